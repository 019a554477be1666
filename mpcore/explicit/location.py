"""Point location, by stepping across violated facets, and the laws at the located points."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from mpcore.algebra.kernels import compiled
from mpcore.explicit.arithmetic.tables import lean_kernel
from mpcore.explicit.partition import END, FACETS, LAWS, MULTIPLIERS, Partition
from mpcore.explicit.tolerances import ON_FACET
from mpcore.model.numbers import Array, Number, floats, is_exact, zeros
from mpcore.tolerances import MEMBERSHIP

OUTSIDE, _LOST = -1, -2
# Python handles this many points, times the regions, in less time than numba takes to load.
_UNCOMPILED_WORK = 20_000
# A walk this long may be going round in a circle, and from then on crosses a random violated facet.
_GREEDY_STEPS = 40
# From this many points on, it pays to put them in order. NumPy sorts codes of 16 bits in linear time.
_TOUR_POINTS, _CODE_BITS = 100, 16


def locate(partition: Partition, is_complete: bool, points: Array) -> Array:
    """The region of each row of `points`, or OUTSIDE."""
    regions = np.full(len(points), OUTSIDE)
    if not len(partition.layout) or not len(points):
        return regions
    near, far = (0, 0) if is_exact(points) else (ON_FACET, MEMBERSHIP)
    graph = partition.rows, partition.layout, partition.across_starts, partition.across
    _kernel(_locate_all, partition, points)(*graph, is_complete, near, far, points, _tour(partition, points), regions)
    if len(partition.equations):
        slopes, constants = partition.equations[:, :-1].T, partition.equations[:, -1]
        allowed = far * (np.abs(points) @ np.abs(slopes) + np.abs(constants))
        regions[(np.abs(points @ slopes + constants) > allowed).any(axis=1)] = OUTSIDE
    return regions


def dense_laws(partition: Partition, points: Array, regions: Array, skip: int, count: int) -> Array:
    """`count` entries of x and the equality multipliers after the first `skip`, at each point."""
    values = np.empty((len(points), count), dtype=points.dtype)
    _kernel(_apply_dense, partition, points)(partition.rows, partition.layout, skip, points, regions, values)
    return values


def multiplier_laws(partition: Partition, points: Array, regions: Array, count: int) -> Array:
    values = zeros((len(points), count), is_exact(points))
    _kernel(_apply_sparse, partition, points)(
        partition.rows, partition.layout, partition.labels, points, regions, values
    )
    values[regions == OUTSIDE] = np.nan
    return values


def _kernel(function: Callable[..., Any], partition: Partition, points: Array) -> Callable[..., Any]:
    is_little = len(points) * len(partition.layout) <= _UNCOMPILED_WORK and "numba" not in sys.modules
    return function if is_exact(points) or is_little else compiled(function)


def _tour(partition: Partition, points: Array) -> Array:
    """An order of the points in which each is near the last: along a Z-curve through the box around them."""
    if len(points) < _TOUR_POINTS or not points.shape[1]:
        return np.arange(len(points))
    coordinates, codes = floats(points), np.zeros(len(points), dtype=np.uint16)
    _kernel(_z_codes, partition, points)(coordinates, coordinates[0].copy(), coordinates[0].copy(), codes)
    return np.argsort(codes, kind="stable")


def _z_codes(points: Array, low: Array, high: Array, codes: Array) -> None:
    d = points.shape[1]
    for k in range(len(points)):
        for axis in range(d):
            low[axis], high[axis] = min(low[axis], points[k, axis]), max(high[axis], points[k, axis])
    for axis in range(min(d, _CODE_BITS)):
        bits = (_CODE_BITS - axis + d - 1) // d
        scale = 2.0**bits / (high[axis] - low[axis] + 1e-300)
        for k in range(len(points)):
            cell, code = int(min(2.0**bits - 1, (points[k, axis] - low[axis]) * scale)), 0
            for bit in range(bits):
                code |= (cell >> (bits - 1 - bit) & 1) << (_CODE_BITS - 1 - axis - bit * d)
            codes[k] |= code


def _locate_all(
    rows: Array,
    layout: Array,
    across_starts: Array,
    across: Array,
    is_complete: bool,
    near: Number,
    far: Number,
    points: Array,
    tour: Array,
    regions: Array,
) -> None:
    start = 0
    for k in tour:
        region = _walk(rows, layout, across_starts, across, near, far, points[k], start)
        if region == _LOST or (region == OUTSIDE and not is_complete):
            region = _scan(rows, layout, far, points[k])
        regions[k], start = region, start if region == OUTSIDE else region


@lean_kernel
def _value(rows: Array, row: int, point: Array) -> Number:
    total = rows[row, len(point)]
    for k in range(len(point)):
        total += rows[row, k] * point[k]
    return total


@lean_kernel
def _terms(rows: Array, row: int, point: Array) -> Number:
    total = abs(rows[row, len(point)])
    for k in range(len(point)):
        total += abs(rows[row, k] * point[k])
    return total


@lean_kernel
def _walk(
    rows: Array, layout: Array, starts: Array, across: Array, near: Number, far: Number, point: Array, region: int
) -> int:
    """Cross the most violated facet until there is none. OUTSIDE if one that is violated has nothing across it."""
    chance = 1
    for step in range(_GREEDY_STEPS + 2 * len(layout)):
        first, end = int(layout[region, FACETS]), int(layout[region, LAWS])
        worst, depth, chance = -1, near * 0, chance * 48271 % 2147483647
        for row in range(first, end):
            value = _value(rows, row, point)
            worst, depth = row if value < depth else worst, min(value, depth)
        if worst >= 0 and (step >= _GREEDY_STEPS or -depth <= far * _terms(rows, worst, point)):
            worst = -1
            for offset in range(end - first):
                row = first + (offset + chance) % (end - first)
                allowed = (far if starts[row] == starts[row + 1] else near) * _terms(rows, row, point)
                if -_value(rows, row, point) > allowed:
                    worst = row
        if worst < 0:
            return region
        choices = int(starts[worst + 1] - starts[worst])
        if choices == 0:
            return OUTSIDE
        region = int(across[starts[worst] + (chance % choices if choices > 1 else 0)])
    return _LOST


@lean_kernel
def _scan(rows: Array, layout: Array, far: Number, point: Array) -> int:
    """The region that the point misses by least, if that is within `far`."""
    best, least = OUTSIDE, far
    for region in range(len(layout)):
        miss = far * 0
        for row in range(layout[region, FACETS], layout[region, LAWS]):
            value = _value(rows, row, point)
            if value < 0:
                miss = max(miss, -value / _terms(rows, row, point))
                if miss > least:
                    break
        if miss == 0:
            return region
        if miss <= least:
            best, least = region, miss
    return best


def _apply_dense(rows: Array, layout: Array, skip: int, points: Array, regions: Array, values: Array) -> None:
    for k in range(len(points)):
        for entry in range(values.shape[1]):
            if regions[k] == OUTSIDE:
                values[k, entry] = np.nan
            else:
                values[k, entry] = _value(rows, layout[regions[k], LAWS] + skip + entry, points[k])


def _apply_sparse(rows: Array, layout: Array, labels: Array, points: Array, regions: Array, values: Array) -> None:
    for k in range(len(points)):
        if regions[k] != OUTSIDE:
            for row in range(layout[regions[k], MULTIPLIERS], layout[regions[k], END]):
                values[k, labels[row]] = _value(rows, row, points[k])
