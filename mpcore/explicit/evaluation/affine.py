"""The affine laws of a partition at points whose regions are known."""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, Number, is_exact, zeros
from mpcore.explicit.evaluation.batches import run_on_points
from mpcore.explicit.partition import LAWS, MULTIPLIERS, OUTSIDE, Partition
from mpcore.solver.kernels import lean_kernel


class _Laws(NamedTuple):
    """The arrays of a `Partition` that hold its laws."""

    rows: Array
    layout: Array
    labels: Array


class _Part(NamedTuple):
    """The rows of each region from one column of the layout to the next, and the label that the values begin with."""

    column: int
    first_label: int


def dense_laws(partition: Partition, points: Array, regions: Array, skip: int, count: int) -> Array:
    """`count` entries of x and the equality multipliers after the first `skip`, at each point."""
    if len(partition.shared_rows):
        values = _shared_values(partition.shared_rows[skip : skip + count], points)
        return _with_labelled_rows(values, partition, points, regions, _Part(LAWS, skip))
    values = np.empty((len(points), count), dtype=points.dtype)
    laws = _Laws(partition.rows, partition.layout, partition.labels)
    run_on_points(_apply_dense, partition, points, np.arange(len(points)), laws, skip, regions, values)
    return values


def multiplier_laws(partition: Partition, points: Array, regions: Array, count: int) -> Array:
    """All `count` multipliers of the inequalities, at each point."""
    if len(partition.shared_basic):
        values = _shared_values(partition.shared_rows[-count:], points)
    else:
        values = zeros((len(points), count), is_exact(points))
    return _with_labelled_rows(values, partition, points, regions, _Part(MULTIPLIERS, 0))


def _shared_values(rows: Array, points: Array) -> Array:
    values = points @ rows[:, :-1].T
    values += rows[:, -1]
    return values


def _with_labelled_rows(values: Array, partition: Partition, points: Array, regions: Array, part: _Part) -> Array:
    """Overwrite the values for which each point's region has a row."""
    laws = _Laws(partition.rows, partition.layout, partition.labels)
    run_on_points(_apply_labelled, partition, points, np.arange(len(points)), laws, part, regions, values)
    values[regions == OUTSIDE] = np.nan
    return values


@lean_kernel
def row_value(rows: Array, row: int, point: Array) -> Number:
    total = rows[row, len(point)]
    for k in range(len(point)):
        total += rows[row, k] * point[k]
    return total


@lean_kernel
def row_terms(rows: Array, row: int, point: Array) -> Number:
    """The size of what `row_value` adds up."""
    total = abs(rows[row, len(point)])
    for k in range(len(point)):
        total += abs(rows[row, k] * point[k])
    return total


def _apply_dense(points: Array, order: Array, laws: _Laws, skip: int, regions: Array, values: Array) -> None:
    rows, layout, _ = laws
    for k in order:
        for entry in range(values.shape[1]):
            if regions[k] == OUTSIDE:
                values[k, entry] = np.nan
            else:
                values[k, entry] = row_value(rows, layout[regions[k], LAWS] + skip + entry, points[k])


def _apply_labelled(points: Array, order: Array, laws: _Laws, part: _Part, regions: Array, values: Array) -> None:
    rows, layout, labels = laws
    for k in order:
        if regions[k] != OUTSIDE:
            for row in range(layout[regions[k], part.column], layout[regions[k], part.column + 1]):
                entry = max(labels[row], ~labels[row]) - part.first_label
                if 0 <= entry < values.shape[1]:
                    values[k, entry] = row_value(rows, row, points[k])
