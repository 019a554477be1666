"""Point location, by stepping across violated facets, and the laws at the located points."""

import sys
from collections.abc import Callable, Sized
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from mpcore.arithmetic.numbers import Array, Number, floats, is_exact, zeros
from mpcore.explicit.compiling import lean_kernel, machine_code
from mpcore.explicit.corners import reconsider
from mpcore.explicit.partition import END, FACETS, LAWS, MULTIPLIERS, OUTSIDE, Partition
from mpcore.explicit.tolerances import ON_FACET
from mpcore.explicit.walk.crew import cores
from mpcore.solver.kernels import kernel_with
from mpcore.tolerances import MEMBERSHIP

_LOST = OUTSIDE - 1
# Python handles this many points, times the regions, in less time than numba takes to load.
_UNCOMPILED_WORK = 20_000
# A walk this long may be going round in a circle, and from then on crosses a random violated facet.
_GREEDY_STEPS = 40
# From this many points on, it pays to put them in order. NumPy sorts codes of 16 bits in linear time.
_TOUR_POINTS, _CODE_BITS = 100, 16
# A long tour is cut into legs of about this many points for the cores to share, and its kernel is compiled for its
# number of parameters, up to this many.
_LEG, _UNROLLED = 8000, 16


def locate(partition: Partition, is_complete: bool, points: Array) -> Array:
    """The region of each row of `points`, or OUTSIDE."""
    regions = np.full(len(points), OUTSIDE)
    if not len(partition.layout) or not len(points):
        return regions
    near, far = (0, 0) if is_exact(points) else (ON_FACET, MEMBERSHIP)
    graph = partition.rows, partition.layout, partition.across_starts, partition.across
    # The length of a tuple is part of its type, so numba compiles a version with the loops over θ unrolled.
    is_unrolled = _is_long(points) and 0 < points.shape[1] <= _UNROLLED
    axes = tuple(range(points.shape[1])) if is_unrolled else np.arange(points.shape[1])
    cornered = np.zeros(len(points), dtype=bool)
    arguments = *graph, is_complete, near, far, axes, regions, cornered
    _visit(_locate_all, partition, points, _tour(partition, points), *arguments)
    for k in () if is_exact(points) else cornered.nonzero()[0]:
        regions[k] = reconsider(partition, is_complete, points[k], regions[k])
    if len(partition.equations):
        slopes, constants = partition.equations[:, :-1].T, partition.equations[:, -1]
        allowed = far * (np.abs(points) @ np.abs(slopes) + np.abs(constants))
        regions[(np.abs(points @ slopes + constants) > allowed).any(axis=1)] = OUTSIDE
    return regions


def dense_laws(partition: Partition, points: Array, regions: Array, skip: int, count: int) -> Array:
    """`count` entries of x and the equality multipliers after the first `skip`, at each point."""
    values = np.empty((len(points), count), dtype=points.dtype)
    arguments = partition.rows, partition.layout, skip, regions, values
    _visit(_apply_dense, partition, points, np.arange(len(points)), *arguments)
    return values


def multiplier_laws(partition: Partition, points: Array, regions: Array, count: int) -> Array:
    values = zeros((len(points), count), is_exact(points))
    arguments = partition.rows, partition.layout, partition.labels, regions, values
    _visit(_apply_sparse, partition, points, np.arange(len(points)), *arguments)
    values[regions == OUTSIDE] = np.nan
    return values


def _is_long(points: Array) -> bool:
    return len(points) >= 2 * _LEG and not is_exact(points)


def _visit(function: Callable[..., None], partition: Partition, points: Array, tour: Array, *arguments: Any) -> None:
    """Run a kernel on the points in the order of the tour. The legs do not depend on the number of cores."""
    kernel = _kernel(function, partition, points)
    if not _is_long(points):
        kernel(points, tour, *arguments)
        return
    with ThreadPoolExecutor(cores(), thread_name_prefix="mpcore") as pool:
        list(pool.map(lambda leg: kernel(points, leg, *arguments), np.array_split(tour, len(tour) // _LEG)))


def _kernel(function: Callable[..., Any], partition: Partition, points: Array) -> Callable[..., Any]:
    is_little = len(points) * len(partition.layout) <= _UNCOMPILED_WORK and "numba" not in sys.modules
    return function if is_exact(points) or is_little else machine_code(function)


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
    points: Array,
    tour: Array,
    rows: Array,
    layout: Array,
    across_starts: Array,
    across: Array,
    is_complete: bool,
    near: Number,
    far: Number,
    axes: Sized,
    regions: Array,
    cornered: Array,
) -> None:
    """`cornered` marks the points that are on several facets of their regions."""
    start = 0
    for k in tour:
        region, tight = _walk(rows, layout, across_starts, across, near, far, points[k], axes, start)
        if region == _LOST or (region == OUTSIDE and not is_complete):
            region, tight = _scan(rows, layout, far, points[k]), 2
        regions[k] = region
        if region != OUTSIDE:
            start, cornered[k] = region, tight > 1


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


def _lowest(rows: Array, first: int, end: int, point: Array, axes: Sized, least: Number) -> tuple[int, Number]:
    """Of a range of rows, the one with the least value if that is below `least`, and the value."""
    lowest = -1
    for row in range(max(first, 0), end):
        value = rows[row, len(axes)]
        for k in range(len(axes)):
            value += rows[row, k] * point[k]
        if value < least:
            lowest, least = row, value
    return lowest, least


kernel_with(_lowest, _nrt=False, fastmath={"contract", "reassoc"})(_lowest)


@lean_kernel
def _walk(
    rows: Array,
    layout: Array,
    starts: Array,
    across: Array,
    near: Number,
    far: Number,
    point: Array,
    axes: Sized,
    region: int,
) -> tuple[int, int]:
    """Cross the most violated facet until there is none, and return the region and how many of its facets are tight.

    The region is OUTSIDE if a violated facet has nothing across it.
    """
    chance, band = 1, far * 0
    # With slopes of unit length, a facet that is near the point has terms of at most twice the point's size.
    for coordinate in point:
        band += 3 * far * abs(coordinate)
    for step in range(_GREEDY_STEPS + 2 * len(layout)):
        first, end = int(layout[region, FACETS]), int(layout[region, LAWS])
        (worst, depth), chance = _lowest(rows, first, end, point, axes, 2 * band), chance * 48271 % 2147483647
        if depth > band:
            return region, 0
        if step >= _GREEDY_STEPS or depth >= -band:
            worst, tight = -1, 0
            for offset in range(end - first):
                row = first + (offset + chance) % (end - first)
                value, terms = _value(rows, row, point), _terms(rows, row, point)
                tight += value <= near * terms
                if -value > (far if starts[row] == starts[row + 1] else near) * terms:
                    worst = row
            if worst < 0:
                return region, tight
        choices = int(starts[worst + 1] - starts[worst])
        if choices == 0:
            return OUTSIDE, 0
        region = int(across[starts[worst] + (chance % choices if choices > 1 else 0)])
    return _LOST, 0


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


def _apply_dense(
    points: Array, tour: Array, rows: Array, layout: Array, skip: int, regions: Array, values: Array
) -> None:
    for k in tour:
        for entry in range(values.shape[1]):
            if regions[k] == OUTSIDE:
                values[k, entry] = np.nan
            else:
                values[k, entry] = _value(rows, layout[regions[k], LAWS] + skip + entry, points[k])


def _apply_sparse(
    points: Array, tour: Array, rows: Array, layout: Array, labels: Array, regions: Array, values: Array
) -> None:
    for k in tour:
        if regions[k] != OUTSIDE:
            for row in range(layout[regions[k], MULTIPLIERS], layout[regions[k], END]):
                values[k, labels[row]] = _value(rows, row, points[k])
