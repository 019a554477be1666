"""Everything that passes between the coordinator and an agent.

Vectors have one entry for each coordinate of θ that the agent depends on. A set of half-spaces Dθ ≤ r is the array
[D | r], and a set of affine functions gᵀθ + c is the array [g | c]. Every request stands alone, so an agent that was
lost can be built again and asked the same thing.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, Number


class Introduce(NamedTuple):
    """Asks for an `Introduction`. Every other request is answered by a `Reply`."""


class Evaluate(NamedTuple):
    """Asks for the value and a tangent at a point. A tangent that is above the `ceiling` there will do instead."""

    point: Array
    ceiling: float


class Follow(NamedTuple):
    """Asks for the pieces along a segment. Unless `whole`, a large region is cut down to its nearest rows.

    The agent may stop once a piece's tangent puts its cost at the end above the `ceiling`.
    """

    start: Array
    end: Array
    ceiling: float
    whole: bool = False


class Explore(NamedTuple):
    """Asks for up to `limit` regions at a point, in the arithmetic of the point."""

    point: Array
    limit: int


class Approach(NamedTuple):
    """Asks for the point that minimises the agent's cost plus ½ Σ penalty·(θ − target)²."""

    target: Array
    penalty: Array


class Finish(NamedTuple):
    """Asks for the agent's solution. With a `slope`, also for multipliers that give its cost that subgradient."""

    point: Array
    slope: Array | None = None


Request = Introduce | Evaluate | Follow | Explore | Approach | Finish


class Introduction(NamedTuple):
    """`support` lists the coordinates that the agent depends on, and `unit` is a typical length along each.

    `cuts` are its constraints on θ alone.
    """

    n_parameters: int
    support: Array
    unit: Array
    cuts: Array


class Piece(NamedTuple):
    """The cost is ½θᵀPθ + gᵀθ + c wherever θ satisfies `rows` and is within `radius` units of where it was found."""

    P: Array
    g: Array
    c: Number
    rows: Array
    radius: float = np.inf

    def value(self, point: Array) -> Number:
        return (self.P @ point / 2 + self.g) @ point + self.c

    def tangent(self, point: Array) -> Array:
        bend = self.P @ point
        return np.concatenate([self.g + bend, [self.c - point @ (bend / 2)]])


class Path(NamedTuple):
    """The pieces along a segment, stacked. Piece k holds from the fraction `breaks[k]` of it to `breaks[k + 1]`.

    `costs[k]` has [P | g] above a last row that ends in c, and the piece's rows start at `offsets[k]`.
    """

    breaks: Array
    costs: Array
    rows: Array
    offsets: Array
    radii: Array

    def piece(self, k: int) -> Piece:
        cost, rows = self.costs[k], self.rows[self.offsets[k] : self.offsets[k + 1]]
        return Piece(cost[:-1, :-1], cost[:-1, -1], cost[-1, -1], rows, self.radii[k])


@dataclass(frozen=True, eq=False, repr=False)
class AgentSolution:
    """One agent's share of the result. The multipliers are None unless they were asked for.

    `report` is what the agent's model made of the solution, if the model has a method of that name.
    """

    value: Number
    x: Array
    multipliers: Array | None = None
    eq_multipliers: Array | None = None
    report: Any = None

    def __repr__(self) -> str:
        return f"<AgentSolution: value {float(self.value):.10g}, {len(self.x):,} variables>"


@dataclass(eq=False)
class Reply:
    """What an agent found. `cuts` hold on its whole feasible set, and `tangents` lie under its whole cost."""

    cuts: Array
    tangents: Array
    # The cost at the point that was asked for, or None if that point is infeasible or above the ceiling.
    value: Number = None
    # How much the cost changes over a unit of θ, which sets the coordinator's tolerances.
    variation: float = 0.0
    # The cost is −∞ wherever the agent is feasible; it then answers as if it had no cost.
    unbounded: bool = False
    path: Path | None = None
    pieces: tuple[Piece, ...] = ()
    point: Array | None = None
    solution: AgentSolution | None = None
    vertices: int = 1
    bases: int = 1
    pivots: int = 0
    degeneracy_seconds: float = 0.0


def size_of(parts: Iterable[Any]) -> int:
    """The bytes of the numbers in messages: eight for each, or the digits of a rational. Framing is not counted."""
    size = 0
    for part in parts:
        if type(part) is np.ndarray:
            size += size_of(part.flat) if part.dtype.hasobject else part.nbytes
        elif isinstance(part, float | int | np.generic):
            size += 8
        elif isinstance(part, tuple | Reply):
            size += size_of(part if isinstance(part, tuple) else vars(part).values())
        elif part is not None:
            size += sum(whole.bit_length() // 8 + 1 for whole in part.as_integer_ratio())
    return size
