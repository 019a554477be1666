"""An optimal basis that moves with θ, and keeps its laws in θ."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import GOLDEN_RATIO, Array
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.kernels import for_floats
from mpcore.solver.parametric import tolerances
from mpcore.solver.parametric.accuracy import Parametrisation, allowance_at
from mpcore.solver.parametric.pivoting import tangent_at
from mpcore.solver.parametric.ratio_tests import ARRIVED, BLOCKED
from mpcore.solver.parametric.runs import COVERED, PLAIN, FeasibilityCut, PivotingBasis
from mpcore.solver.parametric.trace import Trace
from mpcore.solver.system import System

# A tableau with no more error than this is as good as a fresh one.
_CLEAN = 1e-14


class Move(NamedTuple):
    """Whether a move reached its end, the cut that blocked it if one did, and its regions if they were asked for."""

    arrived: bool
    cut: FeasibilityCut | None = None
    trace: Trace | None = None


class Margins(NamedTuple):
    """For each pair: its basic variable at a point, how near zero that counts as zero, and whether θ changes it."""

    values: Array
    allowed: Array
    varies: Array


class Homotopy(PivotingBasis):
    """Holds a basis of a system, on the coordinates `support` of θ. Where floats fail it raises `UndecidedError`.

    `position` is a point at which the basis is optimal; None if none is known. Solutions are in the user's units.
    """

    def __init__(self, system: System, support: Array, unit: Array) -> None:
        problem = _parametrisation(system, support, unit)
        self._outputs = _output_rows(problem, system.order)
        super().__init__(system, problem, self._outputs)
        self.unit = unit
        self.position: Array | None = None

    @property
    def solution(self) -> Array:
        """x, the equality multipliers and the multipliers at `position`."""
        return self._z * self.system.scale

    def solution_law(self, pairs: Array | None = None) -> Callable[[Array], Array]:
        """z as a function of the point, for the present basis or the one with this mask over the pairs.

        It keeps one bit an index, and factors the basis afresh when it is called.
        """
        basic = self.basic
        if pairs is not None:
            basic[self.system.free :] = pairs
        return partial(self._solution_at, np.packbits(basic))

    def tangent(self, point: Array) -> tuple[Array, float, float]:
        """This basis's tangent [g | c] and value at a point, both without the constant, and a unit's change in cost."""
        return for_floats(tangent_at)(self._columns, point, self.unit)

    def margins(self, point: Array) -> Margins:
        laws = self.laws[: self._pairs]
        sizes = np.abs(laws)
        allowance = allowance_at(point, self.unit, self._sizes)
        floors = np.where(self._tableau.basic, allowance.multiplier_floor, allowance.slack_floor)
        return Margins(
            values=laws[:, :-1] @ point + laws[:, -1],
            allowed=floors + sizes @ allowance.weights,
            varies=sizes[:, :-1] @ self.unit > floors,
        )

    def load(self, basic: Array, is_sound: bool = False) -> None:
        self.position = None
        super().load(basic, is_sound)

    def move_to(self, point: Array, cautious: bool) -> Move:
        """Pivot until the basis is optimal at the point, a cut excludes it or, if `cautious`, the cost grows steep."""
        if self.position is None:
            return self._lemke(point, cautious)
        if self.position.tobytes() == point.tobytes():
            return Move(arrived=True)
        return self._move(np.append(self.position, PLAIN), np.append(point, PLAIN), cautious=cautious)

    def follow(self, point: Array, rows: int, cutoff: float) -> Move:
        """Move from `position` towards a point, and trace the regions on the way with so many rows each.

        It stops early once a tangent shows that the cost at the point, less its constant, is above the cutoff.
        """
        assert self.position is not None
        return self._move(np.append(self.position, PLAIN), np.append(point, PLAIN), rows, cutoff)

    def refresh(self) -> None:
        """Factor the basis again if it has changed, which clears the rounding that pivots have left in its laws."""
        position = self.position
        if position is not None and not self._is_fresh and self._sizes.error > _CLEAN:
            self._refactor(np.append(position, PLAIN))
            self.position = position

    def _solution_at(self, packed: Array, point: Array) -> Array:
        return self._solve(packed, np.append(point, 1) @ self._problem.sides) * self.system.scale

    def _lemke(self, point: Array, cautious: bool) -> Move:
        """Lemke's method: a covering vector lifts the variables that are negative, and the homotopy takes it away."""
        end = np.append(point, PLAIN)
        self._measure(end)
        if not (self._is_fresh or self._sizes.error <= tolerances.DRIFT):
            self._refactor(end)
        self._set_cover(self.margins(point))
        try:
            return self._move(np.append(point, COVERED), end, cautious=cautious)
        finally:
            self._problem.cover[:] = 0
            self._columns[len(point) + 1] = 0

    def _set_cover(self, margins: Margins) -> None:
        basic = self._tableau.basic
        shortfalls = np.where(margins.values < -margins.allowed, -margins.values, 0.0)
        cover = np.where(basic, shortfalls[basic].max(initial=0), shortfalls[~basic].max(initial=0))
        cover *= 1 + np.arange(1, len(basic) + 1) * GOLDEN_RATIO % 1
        # Raising a basic w changes the right side alone; raising a basic z is undone through its column of K.
        K = self.system.K
        z = np.concatenate([np.zeros(self.system.free), cover * basic])
        self._problem.cover[self.system.free :] = cover * ~basic
        self._problem.cover[:] -= np.bincount(K.rows, K.values * z[K.columns], len(z))
        self._columns[len(self.unit) + 1] = np.concatenate([cover, self._outputs @ z])

    def _move(
        self, start: Array, end: Array, rows: int | None = None, cutoff: float = np.inf, cautious: bool = False
    ) -> Move:
        self.position = None
        run, trace = self._pivot(start, end, rows, cutoff, cautious)
        cut = None
        if run.ending == BLOCKED:
            if self._tableau.basic[run.pair]:
                raise UndecidedError("the cost may have no lower bound")
            cut = self.cut(self.laws[run.pair], self.system.free + run.pair)
        is_covered = run.point[-1] != 0
        self.position = None if is_covered else run.point[:-2]
        return Move(run.ending == ARRIVED, cut, trace)


def _parametrisation(system: System, support: Array, unit: Array) -> Parametrisation:
    sides = np.zeros((len(support) + 1, system.order + len(support) + 1))
    sides[:-1, : system.order] = system.Q.T[support]
    sides[-1, : system.order] = system.q
    effects = np.abs(sides[:-1, system.n_x :]).max(axis=1, initial=0)
    cost_size = float(np.abs(system.q[: system.n_x]).max())
    return Parametrisation(sides, np.zeros(system.order), unit, effects, cost_size, system.n_x)


def _output_rows(problem: Parametrisation, order: int) -> Array:
    """With no θ in the cost, the gradient is −Qᵀz, and the value is ½(fᵀx − bᵀλ + θᵀgradient)."""
    outputs = -problem.sides[:, :order]
    outputs[-1, : problem.n_x] /= -2
    outputs[-1, problem.n_x :] /= 2
    return outputs
