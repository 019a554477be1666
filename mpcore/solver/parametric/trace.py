"""The regions that a homotopy crosses, with their costs and their nearest rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.solver.kernels import kernel
from mpcore.solver.parametric.accuracy import Allowance
from mpcore.solver.parametric.tableau import Tableau


class Trace(NamedTuple):
    """Region k holds from the fraction `breaks[k]` of a segment to `breaks[k + 1]`, and `bases[k]` masks its pairs.

    `costs[k]` has [P | g] above a last row that ends in c. The region's rows [D | r] start at `offsets[k]`, and those
    left out hold within `radii[k]` units of its part of the segment. A region gets at most `room` rows.
    """

    breaks: Array
    bases: Array
    costs: Array
    rows: Array
    offsets: Array
    radii: Array
    room: int


def empty_trace(regions: int, pairs: int, dimension: int, room: int) -> Trace:
    room = min(room, pairs)
    return Trace(
        breaks=np.zeros(regions + 1),
        bases=np.empty((regions, pairs), dtype=bool),
        costs=np.empty((regions, dimension + 1, dimension + 1)),
        rows=np.empty((regions * room, dimension + 1)),
        offsets=np.zeros(regions + 1, dtype=int),
        radii=np.empty(regions),
        room=room,
    )


def shortened(trace: Trace, regions: int) -> Trace:
    return Trace(
        breaks=trace.breaks[: regions + 1],
        bases=trace.bases[:regions],
        costs=trace.costs[:regions],
        rows=trace.rows[: trace.offsets[regions]],
        offsets=trace.offsets[: regions + 1],
        radii=trace.radii[:regions],
        room=trace.room,
    )


def joined(traces: Sequence[Trace]) -> Trace:
    """Traces of which each begins where the one before ends, as one."""
    if len(traces) == 1:
        return traces[0]
    row_counts = np.concatenate([np.diff(trace.offsets) for trace in traces])
    return Trace(
        breaks=np.concatenate([traces[0].breaks[:1], *(trace.breaks[1:] for trace in traces)]),
        bases=np.concatenate([trace.bases for trace in traces]),
        costs=np.concatenate([trace.costs for trace in traces]),
        rows=np.concatenate([trace.rows for trace in traces]),
        offsets=np.append(0, row_counts.cumsum()),
        radii=np.concatenate([trace.radii for trace in traces]),
        room=traces[0].room,
    )


@kernel
def add_region(trace: Trace, place: int, tableau: Tableau, distances: Array) -> None:
    """Record the tableau's basis as the region at this place, with the rows at the least `distances`."""
    columns = tableau.columns
    pairs = len(distances)
    dimension = trace.rows.shape[1] - 1
    for i in range(pairs):
        trace.bases[place, i] = tableau.basic[i]
    for k in range(dimension + 1):
        for j in range(dimension + 1):
            trace.costs[place, j, k] = columns[k, pairs + j]

    nearest = _least(distances, trace.room + 1)
    count = min(len(nearest), trace.room)
    top = trace.offsets[place]
    trace.offsets[place + 1] = top + count
    trace.radii[place] = distances[nearest[count]] if count < len(nearest) else np.inf
    for j in range(count):
        for k in range(dimension):
            trace.rows[top + j, k] = -columns[k, nearest[j]]
        trace.rows[top + j, dimension] = columns[dimension, nearest[j]]


@kernel
def row_distances(tableau: Tableau, unit: Array, allowance: Allowance, before: Array, after: Array) -> Array:
    """For each pair, the units from the nearer of two points to where its basic variable is zero.

    `before` and `after` are the basic variables at those points. The distance is infinite if θ has no effect.
    """
    distances = np.zeros(len(before))
    for k in range(len(unit)):
        law = tableau.columns[k]
        length = unit[k]
        for i in range(len(distances)):
            distances[i] += abs(law[i]) * length
    basic = tableau.basic
    for i in range(len(distances)):
        change = distances[i]
        floor = allowance.multiplier_floor if basic[i] else allowance.slack_floor
        distances[i] = max(min(before[i], after[i]), 0.0) / change if change > floor else np.inf
    return distances


@kernel
def _least(values: Array, most: int) -> Array:
    """The positions of at most so many least finite values. They are in ascending order if any had to be left out."""
    chosen = np.empty(most, dtype=np.int64)
    count = 0
    limit = np.inf
    for i in range(len(values)):
        if values[i] < limit:
            count = min(count + 1, most)
            j = count - 1
            while most <= len(values) and j > 0 and values[chosen[j - 1]] > values[i]:
                chosen[j] = chosen[j - 1]
                j -= 1
            chosen[j] = i
            if count == most:
                limit = values[chosen[most - 1]]
    return chosen[:count]
