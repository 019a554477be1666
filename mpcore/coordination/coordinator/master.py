"""All that the coordinator knows: cuts, tangents, the best point, the bounds and the verdict."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, Number, floats, rationals, zeros
from mpcore.coordination.coordinator.channel import Channel
from mpcore.coordination.messages import Reply
from mpcore.coordination.result import CoordinationStatus
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.geometry import projection
from mpcore.solver.geometry.halfspaces import box, terms
from mpcore.solver.geometry.small_qp import Minimum, minimise
from mpcore.solver.parametric import tolerances

# No step goes further than this many times the point's own distance from the origin, plus a unit.
_TRUST = 8
# A ceiling is above the cut model by this many times the gain that the model promises.
_HEADROOM = 8
# From the first of these many units on, θ may be running away; from the second, floats lose the right sides.
_AWAY, _FAR = 100, 1e12


class Verdict(NamedTuple):
    status: CoordinationStatus
    proof: str


class Master:
    """`rows` are the cuts and tangents together, as half-spaces in θ and one cost an agent.

    A tangent reads gᵀθ − cost ≤ −c. `owners` says which agent sent each row.
    """

    def __init__(self, channel: Channel, tolerance: float, exact: bool = False) -> None:
        self.channel, self.tolerance, self.exact = channel, tolerance, exact
        self.dimension, self.count = channel.dimension, len(channel.supports)
        self.unit = rationals(channel.unit) if exact else channel.unit
        self.rows, self.owners = zeros((0, self.dimension + self.count + 1), exact), np.zeros(0, dtype=int)
        self.is_cut, self.cuts = np.zeros(0, dtype=bool), zeros((0, self.dimension + 1), exact)
        self.best: Array | None = None
        self.values = zeros(self.count, exact)
        self.lower: Number = -np.inf
        self.upper: Number = np.inf
        self.verdict: Verdict | None = None
        # The rows that prove the lower bound, with their weights.
        self.support: Minimum | None = None
        self._variations, self._any_unbounded = np.zeros(self.count), False
        self._pending: list[tuple[int, bool, Array]] = []
        if not exact:
            self._pending = [(k, True, each.cuts) for k, each in enumerate(channel.introductions)]
            self.file()

    @property
    def slope(self) -> float:
        """A typical change of the total cost over a unit of θ."""
        return float(self._variations.sum()) or 1.0

    @property
    def rounding(self) -> Number:
        """A difference of costs that floats cannot be trusted with."""
        if self.exact:
            return 0
        size = np.abs(self.values).sum()
        rounding = tolerances.LEVEL * (self.slope + size / 16)
        # The slope hangs on the units. Should they be far too long, they must not excuse a gap that is plain to see.
        return min(rounding, tolerances.PLAIN_GAP * size) if size > tolerances.CONFLICT * self.slope else rounding

    @property
    def allowed_gap(self) -> Number:
        return 0 if self.exact else self.tolerance * abs(self.values.sum()) + self.rounding

    @property
    def is_running_away(self) -> bool:
        """The best point is far out and nothing bounds the cost: only whole regions can tell if it is unbounded."""
        return self.best is not None and self.lower == -np.inf and bool(any(np.abs(self.best) > _AWAY * self.unit))

    def take(self, replies: Sequence[Reply]) -> bool:
        """Note the cuts and tangents of a round, and return whether every agent was feasible."""
        for agent, reply in enumerate(replies):
            self._pending += [(agent, True, reply.cuts), (agent, False, reply.tangents)]
            self._any_unbounded |= reply.unbounded
        is_feasible = all(reply.value is not None for reply in replies)
        if self.best is None or (is_feasible and sum(reply.value for reply in replies) <= self.upper + self.rounding):
            self._variations = np.array([reply.variation for reply in replies])
        self.file()
        return is_feasible

    def add_tangents(self, agent: int, tangents: Array) -> None:
        """Note tangents in the agent's coordinates. They count once they are filed."""
        self._pending.append((agent, False, tangents))

    def file(self) -> None:
        pending, self._pending, d = [entry for entry in self._pending if len(entry[2])], [], self.dimension
        if not pending:
            return
        agents, kinds, parts = zip(*pending, strict=True)
        lengths = [len(part) for part in parts]
        owners, is_cut = np.repeat(agents, lengths), np.repeat(kinds, lengths)
        rows, top = zeros((len(owners), self.rows.shape[1]), self.exact), 0
        for agent, kind, part in pending:
            share, top = slice(top, top + len(part)), top + len(part)
            rows[share, self.channel.supports[agent]] = part[:, :-1]
            rows[share, -1] = part[:, -1] if kind else -part[:, -1]
            rows[share, d + agent] -= not kind
        if any(kinds):
            self.cuts = np.concatenate([self.cuts, np.concatenate([rows[is_cut, :d], rows[is_cut, -1:]], axis=1)])
        self.rows, self.owners = np.concatenate([self.rows, rows]), np.concatenate([self.owners, owners])
        self.is_cut = np.concatenate([self.is_cut, is_cut])

    def offer(self, point: Array, values: Sequence[Number]) -> None:
        """Note a point that every agent accepts, with each one's cost there."""
        if self._any_unbounded:
            self.verdict = Verdict(CoordinationStatus.UNBOUNDED, "an agent's cost falls without end at a feasible θ")
        elif (total := sum(values)) < self.upper:
            self.best, self.values, self.upper = point, np.array(values, dtype=self.rows.dtype), total
            if np.abs(floats(point / self.unit)).max(initial=0) > _FAR and not self.exact:
                raise UndecidedError("θ has grown beyond what floats can follow")

    def trust_box(self, centre: Array) -> Array:
        """Half-spaces that keep θ near a centre, which may have further entries after it."""
        reach = _TRUST * (1 + np.abs(centre[: self.dimension] / self.unit).max(initial=0))
        return box(centre, reach * self.unit, np.arange(self.dimension))

    def project(self, point: Array) -> Array:
        """The nearest point that no cut excludes. If there is none, the verdict is set."""
        return self._or_refute(projection.project(self.cuts, point, self.unit), point)

    def enter(self, point: Array) -> Array:
        """Like `project`, but some way inside the cuts if they leave room."""
        return self._or_refute(projection.enter(self.cuts, point, self.unit), point)

    def _or_refute(self, found: Array | None, point: Array) -> Array:
        if found is not None:
            return found
        if self.best is not None:
            raise UndecidedError("the cuts exclude a point that every agent accepted")
        self.verdict, self.lower = Verdict(CoordinationStatus.INFEASIBLE, "no θ satisfies all the cuts"), np.inf
        return point

    def floors(self, point: Array) -> Array:
        """The cut model at a point: for each agent, the highest tangent."""
        heights, floors = (
            self.rows[:, : self.dimension] @ point - self.rows[:, -1],
            np.full(self.count, -np.inf, dtype=self.rows.dtype),
        )
        np.maximum.at(floors, self.owners[~self.is_cut], heights[~self.is_cut])
        return floors

    def ceilings(self, point: Array) -> list[float]:
        """For each agent, a cost at a point that rules it out so firmly that the true cost would teach little."""
        if self.best is None:
            return [np.inf] * self.count
        floors = self.floors(point)
        return (floors + _HEADROOM * max(self.upper - floors.sum(), self.allowed_gap)).tolist()

    def bound(self, near: Array) -> Array:
        """Raise the lower bound to the cut model's minimum, and return the minimiser; with no model, a projection."""
        centre, d = self.enter(near) if self.best is None else self.best, self.dimension
        costs = self.floors(centre)
        if self.verdict or np.isinf(costs).any():
            return centre
        start = np.concatenate([centre, costs])
        rows = np.concatenate([self.trust_box(start), self.rows])
        unit, total = np.append(self.unit, np.full(self.count, self.slope)), np.arange(len(start)) >= d
        guess = () if self.support is None else (self.support.tight + 2 * d,)
        if (found := minimise(None, total * 1.0, rows, start, unit, self.slope, *guess)) is None:
            return self._or_refute(None, centre)
        inside = found.tight >= 2 * d
        self.support = Minimum(found.point, found.tight[inside] - 2 * d, found.multipliers[inside])
        leaning = found.multipliers[~inside] @ self.unit[found.tight[~inside] % max(d, 1)]
        if leaning <= tolerances.LEVEL * self.slope and not self._any_unbounded:
            doubt = tolerances.PLACEMENT * found.multipliers @ terms(rows[found.tight], found.point, unit)
            self.raise_bound(found.point[d:].sum() - doubt, "the gap is closed")
        return found.point[:d]

    def raise_bound(self, lower: Number, proof: str) -> None:
        """Note a lower bound. If it closes the gap, the best point is optimal by this proof."""
        self.lower = max(self.lower, lower)
        if self.lower > self.upper + max(self.allowed_gap, 100 * self.rounding):
            self.lower = -np.inf
            raise UndecidedError("rounding has put the lower bound above a cost that was reached")
        if self.best is not None and self.upper - self.lower <= self.allowed_gap:
            self.verdict = Verdict(CoordinationStatus.OPTIMAL, proof)

    def subgradients(self) -> Array:
        """One row an agent: subgradients at the optimum that add up to zero, from the weights of the proof."""
        assert self.support is not None
        _, tight, weights = self.support
        slopes = zeros((self.count, self.dimension), self.exact)
        np.add.at(slopes, self.owners[tight], self.rows[tight, : self.dimension] * weights[:, None])
        return slopes
