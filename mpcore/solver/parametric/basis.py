"""A problem's optimal basis as θ moves. The homotopy carries it on, and `solve_at` steps in where that fails."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import Array, floats
from mpcore.hooks.selection import Backend, Engines
from mpcore.model.problem import Problem, form_of
from mpcore.model.status import Status
from mpcore.solver.basis import Basis
from mpcore.solver.crash import cold_basis, vertex_basis
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.geometry.halfspaces import excess
from mpcore.solver.parametric import tolerances
from mpcore.solver.parametric.homotopy import Homotopy, Move
from mpcore.solver.parametric.runs import FeasibilityCut
from mpcore.solver.point import solve_at
from mpcore.solver.recovery import recover_basis
from mpcore.solver.repair import Outcome
from mpcore.solver.system import System, system_of

# Up to this order, Lemke's method from a crash basis beats a QP backend's start.
_CRASH_ORDER = 20_000


class Arrival(NamedTuple):
    """Whether the basis is now optimal at the point, and the cuts that were learnt on the way."""

    is_optimal: bool
    cuts: list[FeasibilityCut]


class ParametricBasis:
    """Points have the coordinates `support` of θ, each with its `unit`. The cost must not depend on θ.

    `guess` is a basis to start from, as a mask over the indices.
    """

    def __init__(
        self, problem: Problem, support: Array, unit: Array, engines: Engines, guess: Array | None = None
    ) -> None:
        self.problem = problem
        self.support = support
        self.homotopy = Homotopy(system_of(problem), support, unit)
        # A point with an optimum has been met, so no feasible point lacks one.
        self.is_bounded = False
        self._engines = engines
        self._guess = guess
        # What dependent equalities ask of θ, as pairs of cuts; None until there is a basis.
        self._equations: list[FeasibilityCut] | None = None
        self._phase_one: Homotopy | None = None

    @property
    def has_basis(self) -> bool:
        return self._equations is not None

    @cached_property
    def crash_basis(self) -> Array | None:
        """A well-conditioned basis that holds every equality, if one is easy to find."""
        return vertex_basis(self.homotopy.system)

    def as_guess(self) -> Array | None:
        """The present basis, if it can start a problem that differs only in its cost."""
        if not self.has_basis:
            return None
        basic = self.homotopy.basic
        return basic if basic[: self.homotopy.system.free].all() else None

    def widen(self, point: Array) -> Array:
        theta = np.zeros(self.problem.n_parameters, dtype=point.dtype)
        theta[self.support] = point
        return theta

    def move(self, point: Array, cutoff: float = np.inf) -> Arrival:
        """Go to a point. Where the cost is steep, give up if a tangent puts the cost there above the `cutoff`.

        Raises `UndecidedError` if floats fail even from the basis of `solve_at`, as where the cost is unbounded.
        """
        is_new = not self.has_basis
        try:
            if is_new:
                self._start(point)
            return self._reach(point, cutoff, is_new)
        except UndecidedError as failure:
            self._engines.fall_back(str(failure), "the point was solved afresh")
        outcome = solve_at(self.problem, self.widen(point), self._engines)
        if outcome.status == Status.INFEASIBLE:
            # The basis that refutes a point can be a poor one to go on from, so the next point starts afresh.
            self._equations = self._guess = self.homotopy.position = None
            cut = farkas_cut(self.problem, self.support, outcome, exact=False)
            if excess(cut.row[None], point, self.homotopy.unit)[0] <= tolerances.ACCEPTANCE:
                raise UndecidedError("the point is infeasible only by rounding")
            return Arrival(False, [cut])
        self._adopt(outcome.basis)
        return self._reach(point, cutoff, is_new=True)

    def _start(self, point: Array) -> None:
        """Load a first basis. A backend that the user chose finds it; otherwise a crash basis does."""
        is_default = self._engines.request in (Backend(), Backend("exact"))
        may_crash = is_default and self.homotopy.system.order <= _CRASH_ORDER
        basic = self.crash_basis if self._guess is None and may_crash else self._guess
        if basic is not None:
            self.homotopy.load(basic, is_sound=True)
            self._equations = []
        elif may_crash:
            self._adopt(cold_basis(self.problem))
        else:
            self._adopt(solve_at(self.problem, self.widen(point), self._engines).basis)

    def _adopt(self, basis: Basis) -> None:
        self._equations = None
        self.homotopy.load(basis.basic)
        equations = []
        if basis.idle.size:
            laws = floats(basis.laws().values[basis.idle])[:, np.append(self.support, -1)]
            if laws[basis.idle < basis.system.n_x].any():
                raise UndecidedError("the cost falls along a line")
            if basis.system.exact:
                laws *= self.homotopy.system.scale[basis.idle, None]
            for index, law in zip(basis.idle.tolist(), laws, strict=True):
                if law.any():
                    equations += [self.homotopy.cut(law, index, sign) for sign in (1.0, -1.0)]
        self._equations = equations

    def _reach(self, point: Array, cutoff: float, is_new: bool) -> Arrival:
        homotopy = self.homotopy
        assert self._equations is not None
        if self._equations:
            rows = np.array([cut.row for cut in self._equations])
            if (excess(rows, point, homotopy.unit) > tolerances.ACCEPTANCE).any():
                return Arrival(False, self._equations)
        cuts = self._equations if is_new else []
        move = homotopy.move_to(point, cautious=True)
        if not move.arrived and move.cut is None:
            position = homotopy.position
            if position is not None and homotopy.tangent(position)[0] @ np.append(point, 1) > cutoff:
                return Arrival(False, cuts)
            move = self._cross_steep_regions(point)
        self.is_bounded |= homotopy.position is not None
        return Arrival(True, cuts) if move.cut is None else Arrival(False, [*cuts, move.cut])

    def _cross_steep_regions(self, point: Array) -> Move:
        """Steep regions often lie just before the edge of the feasible set, so phase one goes first."""
        try:
            self._phase_one = self._phase_one or self._new_phase_one()
            move = self._phase_one.move_to(point, cautious=False)
            if move.cut is not None:
                return move
        except UndecidedError as failure:
            self._engines.fall_back(f"phase one failed: {failure}", "the homotopy went on without it")
            self._phase_one = None
        move = self.homotopy.move_to(point, cautious=False)
        self.homotopy.accept_present_multipliers()
        if not move.arrived and move.cut is None:
            raise UndecidedError("the curvature is too slight for floats to follow")
        return move

    def _new_phase_one(self) -> Homotopy:
        """A homotopy on the constraints alone. With no cost to respect it takes firm pivots, and soon finds a cut."""
        system = _without_cost(self.homotopy.system)
        basic = self.crash_basis
        if basic is None:
            basic = recover_basis(system, np.zeros(system.order - system.free, dtype=bool)).basic
        phase_one = Homotopy(system, self.support, self.homotopy.unit)
        phase_one.load(basic, is_sound=True)
        return phase_one


def farkas_cut(problem: Problem, support: Array, outcome: Outcome, exact: bool) -> FeasibilityCut:
    """The cut that an infeasible outcome's ray proves, in floats unless `exact`."""
    assert outcome.ray is not None
    form = form_of(problem, outcome.basis.system.exact)
    weights = outcome.ray[len(form.f) :]
    slopes = np.vstack([form.Ceq, form.C])[:, support]
    row = np.append(-weights @ slopes, weights @ np.concatenate([form.beq, form.b]))
    size = np.abs(row).max()
    output = np.asarray if exact else floats
    ray = output(outcome.ray / size)
    return FeasibilityCut(output(row / size), lambda: ray)


def _without_cost(system: System) -> System:
    K = system.K
    kept = np.maximum(K.rows, K.columns) >= system.n_x
    is_constraint = np.arange(system.order) >= system.n_x
    return replace(
        system,
        K=Matrix(K.shape, K.rows[kept], K.columns[kept], K.values[kept]),
        q=system.q * is_constraint,
        Q=system.Q * is_constraint[:, None],
    )
