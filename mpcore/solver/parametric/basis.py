"""A problem's optimum as θ moves: the preset finds the first basis, and the homotopy carries it on."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import Array, floats
from mpcore.hooks.selection import Backend, Engines
from mpcore.model.problem import Problem
from mpcore.model.status import Status
from mpcore.solver.basis import Basis
from mpcore.solver.crash import cold_basis, vertex_basis
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.geometry.halfspaces import excess
from mpcore.solver.parametric import tolerances
from mpcore.solver.parametric.homotopy import Homotopy
from mpcore.solver.point import farkas_cut, solve_at
from mpcore.solver.recovery import recover_basis
from mpcore.solver.system import system_of

# Up to this order, walking in from a basis that knows nothing beats a QP backend's start.
_WALK_IN_ORDER = 20_000


class ParametricBasis:
    """Points have the coordinates `support` of θ. `guess` is a basis to start from, which holds every free index."""

    def __init__(
        self, problem: Problem, support: Array, unit: Array, engines: Engines, guess: Array | None = None
    ) -> None:
        self.problem, self.support, self._engines, self._guess = problem, support, engines, guess
        self.homotopy = Homotopy(system_of(problem), support, unit)
        # A point with an optimum has been met, so no feasible point lacks one.
        self.is_bounded = False
        # What dependent equalities ask of θ, as pairs of half-spaces; None until there is a basis.
        self._equations: Array | None = None

    @property
    def has_basis(self) -> bool:
        return self._equations is not None

    def widen(self, point: Array) -> Array:
        theta = np.zeros(self.problem.n_parameters, dtype=point.dtype)
        theta[self.support] = point
        return theta

    def move(self, point: Array, ceiling: float = np.inf) -> tuple[bool, Array]:
        """Whether the homotopy is now optimal at the point, and the cuts learnt on the way.

        It gives up where the cost is steep, if a tangent puts the cost at the point above the `ceiling`.
        Raises `UndecidedError` if floats fail even from the core's basis, as they do where the cost is unbounded.
        """
        is_new = not self.has_basis
        with suppress(UndecidedError):
            if is_new:
                self._start(point)
            return self._reach(point, ceiling, is_new)
        outcome = solve_at(self.problem, self.widen(point), self._engines)
        if outcome.status == Status.INFEASIBLE:
            # The basis that refutes a point can be a poor one to go on from, so the next point starts afresh.
            self._equations = self.homotopy.position = self._guess = None
            return False, floats(farkas_cut(self.problem, outcome))[None, np.append(self.support, -1)]
        self._adopt(outcome.basis)
        return self._reach(point, ceiling, is_new=True)

    def _start(self, point: Array) -> None:
        system = self.homotopy.system
        walks_in = system.order <= _WALK_IN_ORDER and self._engines.request in (Backend(), Backend("exact"))
        if (basic := self._vertex if self._guess is None and walks_in else self._guess) is not None:
            with suppress(UndecidedError):
                self.homotopy.load(basic, is_sound=True)
                self._equations = np.zeros((0, len(point) + 1))
                return
        self._adopt(
            cold_basis(self.problem) if walks_in else solve_at(self.problem, self.widen(point), self._engines).basis
        )

    @cached_property
    def _vertex(self) -> Array | None:
        return vertex_basis(self.homotopy.system)

    @cached_property
    def _phase_one(self) -> Homotopy:
        """A homotopy on the constraints alone. With no cost to respect it takes firm pivots, and soon finds a cut."""
        system, n = self.homotopy.system, self.homotopy.system.n_x
        K, kept = system.K, (system.K.rows >= n) | (system.K.columns >= n)
        is_constraint = np.arange(system.order) >= n
        costless = replace(
            system,
            K=Matrix(K.shape, K.rows[kept], K.columns[kept], K.values[kept]),
            q=system.q * is_constraint,
            Q=system.Q * is_constraint[:, None],
        )
        phase_one = Homotopy(costless, self.support, self.homotopy.unit)
        no_rows = np.zeros(system.order - system.free, dtype=bool)
        phase_one.load(recover_basis(costless, no_rows).basic if self._vertex is None else self._vertex, is_sound=True)
        return phase_one

    def _adopt(self, basis: Basis) -> None:
        self._equations = None
        self.homotopy.load(basis.basic)
        laws = np.zeros((0, len(self.support) + 1))
        if basis.idle.size:
            laws = floats(basis.laws().values[basis.idle])[:, np.append(self.support, -1)]
            if laws[basis.idle < basis.system.n_x].any():
                raise UndecidedError("the cost falls along a line")
            laws = laws[laws.any(axis=1)]
            laws[:, :-1] *= -1
        self._equations = np.vstack([laws, -laws])

    def _reach(self, point: Array, ceiling: float, is_new: bool) -> tuple[bool, Array]:
        homotopy, equations = self.homotopy, self._equations
        assert equations is not None
        if len(equations) and (excess(equations, point, homotopy.unit) > tolerances.ACCEPTANCE).any():
            return False, equations
        cuts = equations if is_new else equations[:0]
        if not (walk := homotopy.reach(point, wary=True)).arrived and walk.cut is None:
            if homotopy.position is not None and homotopy.tangent(homotopy.position)[0] @ np.append(point, 1) > ceiling:
                return False, cuts
            try:
                walk = self._phase_one.reach(point, wary=False)
            except UndecidedError:
                # The next point gets a new phase_one, from the first basis.
                vars(self).pop("_phase_one", None)
            if walk.cut is None:
                walk = homotopy.reach(point, wary=False)
                homotopy.get_used_to_size()
            if not walk.arrived and walk.cut is None:
                raise UndecidedError("the curvature is too slight for floats to follow")
        self.is_bounded |= homotopy.position is not None
        return (True, cuts) if walk.cut is None else (False, np.concatenate([cuts, walk.cut[None]]))
