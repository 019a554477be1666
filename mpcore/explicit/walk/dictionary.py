"""A polyhedron as a simplex dictionary, with a symbolic ε in its constants.

Row r is the variable table[CONSTANT] + ε·table[EPSILON] + Σ table[c]·(variable of column c), which must not be
negative. The multiples of ε are generic, so no basic variable is ever zero: the polyhedron is simple, the ratio test
has no ties, and the simplex method cannot cycle.
"""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.arithmetic.tables import copy_entry, exchange, minor_sign, new_table
from mpcore.explicit.compiling import lean_kernel
from mpcore.explicit.tolerances import CLOSE_RATIOS
from mpcore.solver.doubt import UndecidedError

# The columns of a table.
CONSTANT, EPSILON, SLOPES = range(3)
# The label of a column whose variable has no sign, as θ has at first.
FREE = -1
# The entries of `Dictionary.counts`. The rows before FIRST are carried along, but constrain nothing.
FIRST, HEIGHT, PIVOTS = range(3)


class Dictionary(NamedTuple):
    """`rows` and `columns` label the variables. `columns` is as long as the table is wide."""

    table: Array
    rows: Array
    columns: Array
    counts: Array


def new_dictionary(dimension: int, capacity: int, exact: bool) -> Dictionary:
    width = SLOPES + dimension
    return Dictionary(new_table(width, capacity, exact), np.arange(capacity), np.full(width, FREE), np.zeros(3, int))


@lean_kernel
def load_rows(dictionary: Dictionary, source: Array, height: int) -> None:
    """Fill the dictionary with the rows of `source` that its first `height` labels name."""
    table, rows = dictionary.table, dictionary.rows
    for column in range(len(dictionary.columns)):
        dictionary.columns[column] = FREE
        copy_entry(table, column, -1, source, column, -1)
        for row in range(height):
            copy_entry(table, column, row, source, column, rows[row])
    dictionary.counts[HEIGHT] = height


@lean_kernel
def drop_row(dictionary: Dictionary, row: int) -> None:
    """Forget a row. The last one takes its place."""
    last = dictionary.counts[HEIGHT] = dictionary.counts[HEIGHT] - 1
    dictionary.rows[row] = dictionary.rows[last]
    for column in range(len(dictionary.columns)):
        copy_entry(dictionary.table, column, row, dictionary.table, column, last)


@lean_kernel
def pivot(dictionary: Dictionary, column: int, row: int) -> None:
    exchange(dictionary.table, len(dictionary.columns), dictionary.counts[HEIGHT], column, row)
    dictionary.rows[row], dictionary.columns[column] = dictionary.columns[column], dictionary.rows[row]
    dictionary.counts[PIVOTS] += 1


@lean_kernel
def is_negative(table: Array, row: int) -> bool:
    constant = table[CONSTANT, 0, row]
    return constant < 0 or (constant == 0 and table[EPSILON, 0, row] < 0)


@lean_kernel
def blocking_row(table: Array, column: int, first: int, height: int) -> int:
    """Of the rows that hold, the first to reach zero as the column's variable grows; −1 if none falls."""
    best, low, high = -1, np.inf, np.inf
    for row in range(first, height):
        constant, slope = table[CONSTANT, 0, row], table[column, 0, row]
        if constant + slope * high <= 0 and slope < 0 and not is_negative(table, row):
            step = constant / -slope
            if best < 0 or step < low or _blocks_sooner(table, column, row, best):
                best, low, high = row, step * (1 - CLOSE_RATIOS), step * (1 + CLOSE_RATIOS)
    return best


@lean_kernel
def _blocks_sooner(table: Array, column: int, row: int, other: int) -> bool:
    for level in range(SLOPES):
        sign = minor_sign(table, level, column, row, other)
        if sign != 0:
            return sign > 0
    raise UndecidedError("the perturbation failed to break a tie")


@lean_kernel
def steepest_column(dictionary: Dictionary, row: int, sign: int) -> int:
    """The column along which sign·row rises fastest; −1 if it rises along none."""
    table, best = dictionary.table, -1
    for column in range(SLOPES, len(dictionary.columns)):
        slope = sign * table[column, 0, row]
        if slope > 0 and (best < 0 or slope > sign * table[best, 0, row]):
            best = column
    return best


@lean_kernel
def make_tight(dictionary: Dictionary, row: int) -> int:
    """Make a row nonbasic in place of a free variable, which is forgotten. Returns its column, or −1 if it has none."""
    table, best = dictionary.table, -1
    for column in range(SLOPES, len(dictionary.columns)):
        size = abs(table[column, 0, row])
        if dictionary.columns[column] == FREE and size > 0 and (best < 0 or size > abs(table[best, 0, row])):
            best = column
    if best >= 0:
        pivot(dictionary, best, row)
        drop_row(dictionary, row)
    return best


@lean_kernel
def reach_vertex(dictionary: Dictionary, hint: Array) -> bool:
    """Pivot to a vertex, trying first the one where the rows labelled `hint` are tight. False if there is no point.

    A column that stays free is a line in the polyhedron, and is zero in every row.
    """
    table, counts = dictionary.table, dictionary.counts
    for label in hint:
        for row in range(counts[FIRST], counts[HEIGHT]):
            if dictionary.rows[row] == label:
                make_tight(dictionary, row)
                break
    for column in range(SLOPES, len(dictionary.columns)):
        row = counts[FIRST]
        while dictionary.columns[column] == FREE and row < counts[HEIGHT]:
            if make_tight(dictionary, row) < 0:
                row += 1

    # Raise each violated row in turn, keeping those that hold.
    for row in range(counts[FIRST], counts[HEIGHT]):
        while is_negative(table, row):
            column = steepest_column(dictionary, row, 1)
            if column < 0:
                return False
            blocker = blocking_row(table, column, counts[FIRST], counts[HEIGHT])
            pivot(dictionary, column, row if blocker < 0 else blocker)
    return True
