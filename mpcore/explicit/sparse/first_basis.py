"""The first basis of the sparse walk. The backend suggests it, and exact signs accept or repair it."""

import logging
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, floats, rationals, zeros
from mpcore.errors import SolveError
from mpcore.explicit.arithmetic.layout import RATIONAL
from mpcore.explicit.sparse.factors import KKTMatrix, Sides
from mpcore.explicit.sparse.feasibility import inner_parameter, is_refuted_by_rays, proved_parameter
from mpcore.explicit.sparse.homotopy import make_feasible
from mpcore.explicit.sparse.parameters import RationalParameters
from mpcore.explicit.sparse.redundancy import RedundantEqualitiesError, redundant_equalities
from mpcore.explicit.walk.parameters import Equation, source_of_idle
from mpcore.explicit.walk.perturbation import perturbation
from mpcore.hooks.selection import Engines
from mpcore.hooks.variants import lenient
from mpcore.model.conflict import Loosening, RowKind
from mpcore.model.problem import Problem, form_of
from mpcore.model.status import Status
from mpcore.solver.diagnosis import diagnose_everywhere
from mpcore.solver.doubt import UndecidedError, unless_undecided
from mpcore.solver.point import solve_at
from mpcore.solver.recovery import recover_basis
from mpcore.solver.search import search
from mpcore.solver.system import system_of
from mpcore.tolerances import DOUBT

logger = logging.getLogger(__name__)


class _Suggestion(NamedTuple):
    """A float basis. It may be optimal but for rounding, unless a `ray` shows that there is no optimum."""

    basic: Array
    ray: Array | None = None


class _NoOptimumError(Exception):
    """It is proved that no parameter has an optimum."""


def surely(basic: Array) -> Iterator[Array]:
    """Yield a basis that must have a region. Asking for another is an error, and no proof that there is no optimum."""
    yield basic
    raise SolveError('the first basis has no region after all; try backend="exact"')


class FirstBases:
    """Bases to try in turn, until one has a region. If none has, no parameter has an optimum.

    A free variable that cannot be basic is *idle*, and leaves an equation on θ. Those equations are in `parameters` by
    the time a basis is given.
    """

    def __init__(
        self, problem: Problem, matrix: KKTMatrix, parameters: RationalParameters, engines: Engines, lowest: int
    ) -> None:
        self._problem = problem
        self._matrix = matrix
        self._parameters = parameters
        self._engines = engines
        self._lowest = lowest
        self._is_exact = engines.choice.arithmetic == "exact"
        system = matrix.system
        self._laws = Sides(np.column_stack([system.Q, system.q]))
        self._knows_equations = False

    def __iter__(self) -> Iterator[Array]:
        parameters = self._parameters
        try:
            theta = floats(parameters.theta_at(parameters.near_middle()))
            is_refuted = yield from self._from_backend(theta)
            logger.info("The middle of the bounds on θ gave no region, so a parameter with an optimum is sought")
            if (inner := inner_parameter(self._problem)) is not None:
                theta = inner
                is_refuted = yield from self._from_backend(theta)
            self._stop_if_infeasible()
            if inner is None and is_refuted_by_rays(self._problem, self._is_exact):
                return
            yield from surely(self._from_rationals(theta, is_refuted))
        except _NoOptimumError:
            return

    def _from_backend(self, theta: Array) -> Generator[Array, None, bool]:
        """Yield the backend's basis at θ, and then its repair. Returns whether floats found θ to have no optimum."""
        suggestion = self._suggestion(theta)
        if suggestion is None:
            return False
        if suggestion.ray is not None:
            self._learn_from_ray(suggestion.basic, suggestion.ray)
            return True
        if self._adopt(suggestion.basic):
            yield suggestion.basic
            yield from self._repaired(suggestion.basic, theta)
        return False

    def _learn_from_ray(self, basic: Array, ray: Array) -> None:
        """The ray may refute every parameter, and the basis beside it may show equations on θ."""
        if self._is_free_of_theta(ray):
            self._stop_if_infeasible()
        # A ray can come without a basis, and then no variable is basic.
        if basic.any():
            self._adopt(basic)

    def _repaired(self, suggested: Array, theta: Array) -> Iterator[Array]:
        """Yield a basis that is exactly feasible at θ, if there is one."""
        logger.info("The suggested basis has no region, so pivots with exact signs repair it")
        system = self._matrix.system
        side = system.at(self._parameters.theta_at(theta[self._parameters.kept])).values
        basic, blocked = make_feasible(self._matrix, suggested, side, self._lowest)
        if blocked is None:
            yield basic
        elif not self._matrix.basic_values(basic, self._laws, np.array([blocked]), self._lowest)[:-1].any():
            # The blocked row is negative at every parameter.
            raise _NoOptimumError

    def _suggestion(self, theta: Array) -> _Suggestion | None:
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                outcome = search(self._problem, theta, self._engines)
        except UndecidedError as failure:
            self._engines.fall_back(str(failure), "the walk found its own first basis", failure.hook)
            with unless_undecided("the backend's answer gives no basis"):
                if failure.start is not None:
                    return _Suggestion(recover_basis(system_of(self._problem), failure.start).basic)
            return None
        return _Suggestion(outcome.basis.basic, outcome.ray)

    def _is_free_of_theta(self, ray: Array) -> bool:
        """Whether a ray seems to refute every parameter, so that a search for a better one would be wasted."""
        system = system_of(self._problem)
        weights = ray / system.scale
        return bool((np.abs(weights @ system.Q) <= DOUBT * np.abs(weights).max() * np.abs(system.Q).max(axis=0)).all())

    def _stop_if_infeasible(self) -> None:
        if diagnose_everywhere(self._problem, self._is_exact) is not None:
            raise _NoOptimumError

    def _redundant_rows(self, basic: Array) -> Array:
        """The rows of Aeq that may be left out. The backend `exact` takes them all as typed."""
        with unless_undecided("the equalities are taken as typed"):
            if not self._is_exact:
                return redundant_equalities(self._problem, basic)
        return np.zeros(0, dtype=int)

    def _stop_if_dependent_by_rounding(self, basic: Array, idle: Array, laws: Array) -> None:
        """`laws` are the w of these idle variables, which should be zero and are not."""
        n_x = self._matrix.system.n_x
        is_redundant = np.isin(idle - n_x, self._redundant_rows(basic))
        rows = idle[is_redundant] - n_x
        if laws[:-1, is_redundant].any():
            raise RedundantEqualitiesError(rows)
        if rows.size:
            names = self._problem.names.equalities
            amounts = zip(rows.tolist(), floats(-laws[-1, is_redundant]).tolist(), strict=True)
            loosened = tuple(Loosening(RowKind.EQUALITY, row, names[row], amount) for row, amount in amounts)
            raise RedundantEqualitiesError(rows, loosened)

    def _from_rationals(self, theta: Array, is_refuted: bool) -> Array:
        """A basis that surely has a region. θ is tried first, unless floats have found it to have no optimum."""
        problem = self._problem
        lenient(self._engines).fall_back("floats found no first basis", "the search went on in rationals")
        form = form_of(problem, exact=True)
        point = self._parameters.theta_at(theta[self._parameters.kept])
        is_worth_trying = not is_refuted and (form.D @ point <= form.r).all()
        outcome = solve_at(problem, point, self._engines) if is_worth_trying else None
        if outcome is None or outcome.status != Status.OPTIMAL:
            if (proved := proved_parameter(problem, self._is_exact)) is None:
                raise _NoOptimumError
            outcome = solve_at(problem, proved, self._engines)
        self._adopt(outcome.basis.basic)
        return outcome.basis.basic

    def _adopt(self, basic: Array) -> bool:
        """Whether this is a basis with all the free variables that one can hold. If so, learn the others' equations."""
        idle = np.flatnonzero(~basic[: self._matrix.system.free])
        if not self._matrix.is_basis(basic, self._lowest):
            return False
        if idle.size and self._can_enter(basic, idle):
            if (rows := self._redundant_rows(basic)).size:
                raise RedundantEqualitiesError(rows)
            return False
        if idle.size and not self._knows_equations:
            self._knows_equations = True
            self._add_equations(basic, idle)
        if not self._parameters.is_consistent:
            raise _NoOptimumError
        return True

    def _can_enter(self, basic: Array, idle: Array) -> bool:
        """Whether a pivot could make an idle variable basic. If so, a random move of them all changes some row."""
        system = self._matrix.system
        move = zeros(system.order, exact=True)
        move[idle] = rationals(perturbation(self._matrix.scale[idle]))
        rows = np.concatenate([idle, np.arange(system.free, system.order)])
        return bool(self._matrix.basic_values(basic, Sides((system.K @ move)[:, None]), rows, self._lowest).any())

    def _add_equations(self, basic: Array, idle: Array) -> None:
        """The w of an idle variable must be zero. Rationals are needed only where that depends on θ."""
        laws = self._matrix.basic_values(basic, self._laws, idle, self._lowest)
        is_nonzero = laws.astype(bool).any(axis=0)
        if is_nonzero.any():
            self._stop_if_dependent_by_rounding(basic, idle[is_nonzero], laws[:, is_nonzero])
        if not laws[:-1].any():
            self._parameters.is_consistent &= not laws.any()
            return
        laws = self._matrix.basic_values(basic, self._laws, idle, RATIONAL)
        for index, law in zip(idle.tolist(), laws.T, strict=True):
            self._parameters.add(Equation(law, *source_of_idle(index, self._matrix.system.n_x)))
