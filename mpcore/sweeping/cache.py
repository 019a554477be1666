"""The regions and Farkas cuts that a worker keeps, and the compiled search among them."""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.solver.kernels import compiled_lean, kernel_with
from mpcore.sweeping.job import Answers, NoOptimum

# A full cache starts afresh. Beyond these sizes, searching it in vain would take longer than pivoting does.
_MOST_ENTRIES = 4096
_MOST_NUMBERS = 16_000_000
_UNKNOWN = int(NoOptimum.UNKNOWN)
# The columns of the layout.
_LABEL, _CONDITIONS, _VALUE, _OUTPUTS, _END = range(5)


class Entry(NamedTuple):
    """Rows that multiply a point p, which is θ followed by 1. The `label` holds where all `conditions` are positive.

    The value is the product of the last coordinates of p with `value` @ p, and the wanted entries are `outputs` @ p.
    """

    label: int
    conditions: Array
    value: Array
    outputs: Array


class Cache:
    """The rows of all entries lie in one table. The entry that last held a point is tried first."""

    def __init__(self, width: int) -> None:
        self._table = np.empty((0, width))
        self._layout = np.empty((_MOST_ENTRIES, _END + 1), dtype=np.int64)
        self._order = np.empty(_MOST_ENTRIES, dtype=np.int64)
        self._count = 0
        self._height = 0

    def has_room_for(self, entry: Entry) -> bool:
        height = self._height + len(entry.conditions) + len(entry.value) + len(entry.outputs)
        return self._count < _MOST_ENTRIES and height * self._table.shape[1] <= _MOST_NUMBERS

    def add(self, entry: Entry) -> None:
        label, *parts = entry
        ends = self._height + np.cumsum([len(part) for part in parts])
        if ends[-1] > len(self._table):
            table = np.empty((2 * ends[-1], self._table.shape[1]))
            table[: self._height] = self._table[: self._height]
            self._table = table
        self._table[self._height : ends[-1]] = np.vstack(parts)
        self._layout[self._count] = label, self._height, *ends
        self._order[self._count] = self._count
        self._count += 1
        self._height = int(ends[-1])

    def answer(self, points: Array, start: int, answers: Answers) -> int:
        """Answer the unknown points from `start` on. Returns the number of the first that no entry holds."""
        return compiled_lean(_answer)(self._table, self._layout, self._order[: self._count], points, start, *answers)


def _answer(
    table: Array, layout: Array, order: Array, points: Array, start: int, labels: Array, values: Array, outputs: Array
) -> int:
    width = points.shape[1]
    for k in range(start, len(points)):
        if labels[k] != _UNKNOWN:
            continue
        entry = -1
        for place in range(len(order)):
            row = layout[order[place], _CONDITIONS]
            end = layout[order[place], _VALUE]
            while row < end and _dot(table, row, points, k) > 0:
                row += 1
            if row == end:
                entry = order[place]
                for later in range(place, 0, -1):
                    order[later] = order[later - 1]
                order[0] = entry
                break
        if entry < 0:
            return k

        labels[k] = layout[entry, _LABEL]
        first_output = layout[entry, _OUTPUTS]
        if labels[k] >= 0:
            values[k] = 0.0
            for row in range(layout[entry, _VALUE], first_output):
                values[k] += points[k, width + row - first_output] * _dot(table, row, points, k)
            for row in range(first_output, layout[entry, _END]):
                outputs[k, row - first_output] = _dot(table, row, points, k)
    return len(points)


def _row_times_point(table: Array, row: int, points: Array, k: int) -> float:
    total = 0.0
    for j in range(points.shape[1]):
        total += table[row, j] * points[k, j]
    return total


# Adding in any order lets the processor take several terms at once.
_dot = kernel_with(_row_times_point, fastmath={"reassoc", "contract"}, forceinline=True, _nrt=False)(_row_times_point)
