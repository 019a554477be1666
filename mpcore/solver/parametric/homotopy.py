"""An optimal basis that moves with θ, in floats. It checks its tableau against the problem after every stride."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.kernels import compiled
from mpcore.solver.parametric import pivoting, tolerances
from mpcore.solver.parametric.factors import compress, factor
from mpcore.solver.parametric.pivoting import Gauge, Record
from mpcore.solver.parametric.tableau import Tableau, fill_laws
from mpcore.solver.system import System

# Pivots between two checks, and the columns that the tableau has room for before the basis is factored again.
_STRIDE, _COLUMNS = 96, 128
# Strides that may be taken again in one walk.
_MOST_RETRIES = 24
# Near the edge of the feasible set multipliers can grow without bound, over many tiny regions whose bases are
# ill-conditioned. A wary walk stops when they reach this many times their usual size.
_STEEP = 64
# The weights of the constant and of the cover, at a point of the problem itself and at the start of a walk in.
_PLAIN, _COVERED = np.array([1.0, 0.0]), np.array([1.0, 1.0])
_GOLDEN_RATIO = 0.6180339887498949


class Walk(NamedTuple):
    """`cut` is the half-space [D | r] that ended the walk, if one did. Each record comes with its count of bases."""

    arrived: bool
    cut: Array | None
    records: list[tuple[Record, int]]


class Homotopy:
    """Holds a basis of a system, on the coordinates `support` of θ. Where floats fail it raises `UndecidedError`.

    `position` is a point at which the basis is optimal; None if none is known.
    """

    def __init__(self, system: System, support: Array, unit: Array) -> None:
        self.system, self.unit, self.pivots = system, unit, 0
        self.position: Array | None = None
        K, order, n, d = system.K, system.order, system.n_x, len(support)
        sides = np.zeros((d + 1, order + d + 1))
        sides[:d, :order], sides[d, :order] = system.Q.T[support], system.q
        # With no θ in the cost, the gradient is −Qᵀz, and the value is ½(fᵀx − bᵀλ + θᵀgradient).
        self._outputs = -sides[:, :order]
        self._outputs[d, :n] /= -2
        self._outputs[d, n:] /= 2
        rows, columns = self._outputs.nonzero()
        places = np.concatenate([K.rows, order + rows]), np.concatenate([K.columns, columns])
        self._K = compress(*places, np.concatenate([K.values, self._outputs[rows, columns]]), order)
        self._quadratic = bool(len(K.rows) and np.maximum(K.rows, K.columns).min() < n)
        self._columns = np.empty((d + 2 + _COLUMNS, order + d + 1 - system.free))
        reach, cost_size = np.abs(sides[:d, n:]).max(axis=1, initial=0), float(np.abs(system.q[:n]).max())
        self._gauge = Gauge(sides, np.zeros(order), unit, reach, cost_size, n, np.zeros(3))
        self._usual_size, self._no_record = np.inf, self._record(0, 0, 0.0)

    @property
    def basic(self) -> Array:
        return np.concatenate([self._factors.row_of[: self.system.free] >= 0, self._tableau.basic])

    @property
    def laws(self) -> Array:
        """[slopes | constant] of each pair's basic variable, then of the gradient and of the value's constant part."""
        return self._columns[: len(self.unit) + 1].T

    @property
    def solution(self) -> Array:
        """x, the equality multipliers and the multipliers at `position`, in the user's units."""
        return self._z * self.system.scale

    def polished_solution(self) -> Array:
        """Like `solution`, but from a neighbouring basis if a thin region has cost this one's digits."""
        point, gauge, best, basic = self.position, self._gauge, self.solution, self.basic
        assert point is not None
        if (violation := self._violation(point)) <= tolerances.ACCEPTANCE * gauge.sizes[0]:
            return best
        self._gauge = gauge._replace(acceptance=0.0)
        with suppress(UndecidedError):
            self.load(basic)
            if self._walk_in(point, wary=False).arrived and self._violation(point) < violation:
                best = self.solution
        self._gauge = gauge
        self.load(basic)
        return best

    def _violation(self, point: Array) -> float:
        system, sides = self.system, self._gauge.sides[:, : self.system.order]
        w = np.bincount(system.K.rows, system.K.values * self._z[system.K.columns], system.order)
        w = w + point @ sides[:-1] + sides[-1]
        return max(np.abs(w[system.n_x : system.free]).max(initial=0), -w[system.free :].min(initial=0))

    def tangent(self, point: Array) -> tuple[Array, float, float]:
        """This basis's tangent [g | c] and value at a point, both without the constant, and a unit's change in cost."""
        return compiled(pivoting.tangent_at)(self._columns, point, self.unit)

    def ties(self, point: Array) -> tuple[Array, Array, Array]:
        """The pairs' basic variables at a point, how near zero each counts as zero, and which change with θ."""
        laws, (slack, multiplier, _) = self.laws[: len(self._tableau.slot)], pivoting.FLOOR * self._gauge.sizes
        floors, sizes = np.where(self._tableau.basic, multiplier, slack), np.abs(laws[:, :-1])
        allowed = floors + self._gauge.acceptance * (sizes @ (np.abs(point) + self.unit) + np.abs(laws[:, -1]))
        return laws[:, :-1] @ point + laws[:, -1], allowed, sizes @ self.unit > floors

    def load(self, basic: Array, is_sound: bool = False) -> None:
        """Factor a basis, given as a mask over the indices. It `is_sound` if it is known not to be singular."""
        system, laws = self.system, len(self.unit) + 2
        self._factors, self.position, self._is_fresh = factor(self._K, basic, is_sound), None, True
        slots, pair_of = np.full(system.order - system.free, -1), np.empty(len(self._columns), dtype=int)
        self._tableau = Tableau(
            self._columns, slots, pair_of, np.array([laws]), basic[system.free :].copy(), system.free, self._quadratic
        )
        sides = np.zeros((laws, self._gauge.sides.shape[1]))
        sides[:-1], sides[-1, : system.order] = self._gauge.sides, self._gauge.cover
        compiled(fill_laws)(self._factors, self._tableau, sides)

    def reach(self, point: Array, wary: bool) -> Walk:
        """Walk until the basis is optimal at the point, a cut excludes it or, if `wary`, the cost grows steep."""
        if self.position is None:
            return self._walk_in(point, wary)
        if self.position.tobytes() == point.tobytes():
            return Walk(True, None, [])
        return self._walk(np.concatenate([self.position, _PLAIN]), np.concatenate([point, _PLAIN]), wary=wary)

    def follow(self, point: Array, rows: int, ceiling: float) -> Walk:
        """Walk from `position` towards a point, and record each basis with so many rows of its region.

        It stops early once a tangent shows that the cost at the point, less its constant, is above the ceiling.
        """
        assert self.position is not None
        return self._walk(np.concatenate([self.position, _PLAIN]), np.concatenate([point, _PLAIN]), rows, ceiling)

    def get_used_to_size(self) -> None:
        """Let later wary walks pass multipliers like the present ones."""
        self._usual_size = max(self._usual_size, self._gauge.sizes[1] / 16)

    def _walk_in(self, point: Array, wary: bool) -> Walk:
        """Lemke's method: the variables that are negative at the point get a cover, which the walk takes away."""
        self._measure(end := np.concatenate([point, _PLAIN]))
        if not (self._is_fresh or self._gauge.sizes[2] <= tolerances.DRIFT):
            self._refactor(end)
        basic, free = self._tableau.basic, self.system.free
        values, allowed, _ = self.ties(point)
        wrong = np.where(values < -allowed, -values, 0.0)
        cover = np.where(basic, (wrong * basic).max(initial=0), (wrong * ~basic).max(initial=0))
        cover *= 1 + np.arange(1, len(basic) + 1) * _GOLDEN_RATIO % 1
        # Raising a basic w changes the right side alone; raising a basic z is undone through its column of K.
        K, z = self.system.K, np.concatenate([np.zeros(free), cover * basic])
        self._gauge.cover[free:] = cover * ~basic
        self._gauge.cover[:] -= np.bincount(K.rows, K.values * z[K.columns], len(z))
        self._columns[len(point) + 1, : len(basic)] = cover
        self._columns[len(point) + 1, len(basic) :] = self._outputs @ z
        try:
            return self._walk(np.concatenate([point, _COVERED]), end, wary=wary)
        finally:
            self._gauge.cover[:] = self._columns[len(point) + 1] = 0

    def _walk(
        self, start: Array, end: Array, rows: int | None = None, ceiling: float = np.inf, wary: bool = False
    ) -> Walk:
        """Pivot in strides. One that spoils the tableau is taken again, with more care, from fresh factors."""
        progress, length, retries, records, sizes = (0.0, 0), _STRIDE, 0, [], self._gauge.sizes
        allowed, run = self.pivots + 1000 + 10 * self.system.order, compiled(pivoting.stride)
        self.position, self._usual_size = None, min(self._usual_size, sizes[1] or np.inf)
        steep, ending = _STEEP * self._usual_size if wary else np.inf, pivoting.PAUSED
        while self.pivots < allowed and retries <= _MOST_RETRIES:
            before, was_fresh, (x_size, multiplier_size, _) = self._tableau.basic.copy(), self._is_fresh, sizes.tolist()
            record = self._no_record if rows is None else self._record(length + 1, rows, progress[0])
            limits = length, 2 if retries or ending == pivoting.IN_DOUBT else 1, steep, ceiling
            ending, pair, reached, count, made, point, self._z = run(
                self._factors, self._tableau, self._gauge, record, start, end, progress, limits
            )
            self.pivots += max(made, ending == pivoting.IN_DOUBT)
            self._is_fresh, is_spoilt = was_fresh and not made, not sizes[2] <= tolerances.DRIFT
            if is_spoilt and not (was_fresh and made <= 1):
                self._tableau.basic[:] = before
                self._refactor(start + progress[0] * (end - start))
                length, retries = max(1, made // 2) if was_fresh and retries else length, retries + 1
                continue
            progress, length = reached, min(2 * length, _STRIDE)
            records.append((record, count))
            is_full = self._tableau.used[0] + 2 > len(self._columns)
            if (is_spoilt and not self._is_fresh) or is_full or ending == pivoting.IN_DOUBT:
                self._refactor(point)
            elif not sizes[2] <= tolerances.BREAKDOWN:
                break
            # If the solution shrank much on the way, the end is judged once more, by its own size.
            elif ending != pivoting.PAUSED and x_size <= 16 * sizes[0] and multiplier_size <= 16 * sizes[1]:
                return self._end_of_walk(ending, pair, point, records)
        raise UndecidedError("floats cannot follow the optimal basis")

    def _end_of_walk(self, ending: int, pair: int, point: Array, records: list[tuple[Record, int]]) -> Walk:
        cut = None
        if ending == pivoting.BLOCKED:
            if self._tableau.basic[pair]:
                raise UndecidedError("the cost may have no lower bound")
            cut = -self.laws[pair]
            cut[-1] *= -1
        self.position = None if point[-1] else point[:-2]
        return Walk(ending == pivoting.ARRIVED, cut, records)

    def _refactor(self, point: Array) -> None:
        self.load(self.basic)
        self._measure(point)

    def _measure(self, point: Array) -> None:
        """Set the gauge's sizes, by a stride of no pivots."""
        state = self._factors, self._tableau, self._gauge, self._no_record
        compiled(pivoting.stride)(*state, point, point, (0.0, 0), (0, 1, np.inf, np.inf))

    def _record(self, bases: int, rows: int, start: float) -> Record:
        width, room = len(self.unit) + 1, min(rows, self.system.order - self.system.free)
        breaks, offsets = np.empty(bases + 1), np.zeros(bases + 1, dtype=int)
        breaks[0] = start
        return Record(
            breaks, np.empty((bases, width, width)), np.empty((bases * room, width)), offsets, np.empty(bases), room
        )
