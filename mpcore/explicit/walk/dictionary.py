"""A polyhedron as a simplex dictionary, with a symbolic ε in its constants.

Row r is the variable table[CONSTANT] + ε·table[EPSILON] + Σ table[c]·(variable of column c), which must not be
negative. The multiples of ε are generic, so no basic variable is ever zero: the polyhedron is simple, the ratio test
has no ties, and the simplex method cannot cycle.
"""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.arithmetic.layout import DENOMINATOR, HIGH
from mpcore.explicit.arithmetic.tables import copy_entry, exchange, minor_sign, new_table
from mpcore.explicit.tolerances import CLOSE_RATIOS, TINY_RATIO
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.kernels import lean_kernel

# The columns of a table. The slopes begin at SLOPES and go on to the end.
CONSTANT, EPSILON, SLOPES = range(3)
# The label of a column whose variable has no sign, as θ has at first.
FREE = -1
# The entries of `Dictionary.counts`. The rows before FIRST are carried along, but constrain nothing.
FIRST, HEIGHT, PIVOTS = range(3)
NO_HINT = np.zeros(0, dtype=np.int32)


class Dictionary(NamedTuple):
    """`rows` and `columns` label the basic and the nonbasic variables. `columns` is as long as the table is wide."""

    table: Array
    rows: Array
    columns: Array
    counts: Array


def new_dictionary(dimension: int, capacity: int, precision: int) -> Dictionary:
    width = SLOPES + dimension
    return Dictionary(
        new_table(width, capacity, precision), np.arange(capacity), np.full(width, FREE), np.zeros(3, int)
    )


@lean_kernel
def load_rows(dictionary: Dictionary, source: Array, height: int) -> None:
    """Fill the dictionary with the rows of `source` that its first `height` labels name."""
    table = dictionary.table
    for column in range(len(dictionary.columns)):
        dictionary.columns[column] = FREE
        copy_entry(table, column, DENOMINATOR, source, column, DENOMINATOR)
        for row in range(height):
            copy_entry(table, column, row, source, column, dictionary.rows[row])
    dictionary.counts[HEIGHT] = height


@lean_kernel
def drop_row(dictionary: Dictionary, row: int) -> None:
    """Forget a row. The last one takes its place."""
    last = dictionary.counts[HEIGHT] - 1
    dictionary.counts[HEIGHT] = last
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
    """Whether a row's constant is negative for every small ε > 0."""
    constant = table[CONSTANT, HIGH, row]
    return constant < 0 or (constant == 0 and table[EPSILON, HIGH, row] < 0)


@lean_kernel
def ratio_test(table: Array, column: int, first: int, height: int) -> int:
    """Of the rows that hold, the first to reach zero as the column's variable grows; −1 if none falls."""
    best = -1
    # A step below `low` is clearly shorter than the best so far, and one above `high` is clearly longer.
    low = high = np.inf
    for row in range(first, height):
        constant = table[CONSTANT, HIGH, row]
        slope = table[column, HIGH, row]
        if constant + slope * high <= 0 and slope < 0 and not is_negative(table, row):
            step = constant / -slope
            if best < 0 or step < low or _blocks_sooner(table, column, row, best):
                best = row
                low = step * (1 - CLOSE_RATIOS) - TINY_RATIO
                high = step * (1 + CLOSE_RATIOS) + TINY_RATIO
    return best


@lean_kernel
def _blocks_sooner(table: Array, column: int, row: int, other: int) -> bool:
    """Compare two ratios exactly: by the constants, and if those tie by the multiples of ε."""
    for level in range(SLOPES):
        sign = minor_sign(table, level, column, row, other)
        if sign != 0:
            return sign > 0
    raise UndecidedError("the perturbation failed to break a tie")


@lean_kernel
def steepest_column(dictionary: Dictionary, row: int, sign: int) -> int:
    """The column along which sign·row rises fastest; −1 if it rises along none."""
    table = dictionary.table
    best = -1
    for column in range(SLOPES, len(dictionary.columns)):
        slope = sign * table[column, HIGH, row]
        if slope > 0 and (best < 0 or slope > sign * table[best, HIGH, row]):
            best = column
    return best


@lean_kernel
def make_tight(dictionary: Dictionary, row: int) -> int:
    """Make a row nonbasic in place of a free variable, which is forgotten. Returns its column, or −1 if it has none."""
    table = dictionary.table
    best = -1
    for column in range(SLOPES, len(dictionary.columns)):
        size = abs(table[column, HIGH, row])
        if dictionary.columns[column] == FREE and size > 0 and (best < 0 or size > abs(table[best, HIGH, row])):
            best = column
    if best >= 0:
        pivot(dictionary, best, row)
        drop_row(dictionary, row)
    return best


@lean_kernel
def phase_one(dictionary: Dictionary, hint: Array) -> bool:
    """Pivot to a vertex, trying first the one where the rows labelled `hint` are tight. False if there is no point.

    A column that stays free is a line in the polyhedron, and is zero in every row.
    """
    reach_vertex(dictionary, hint)
    for row in range(dictionary.counts[FIRST], dictionary.counts[HEIGHT]):
        if is_negative(dictionary.table, row) and not raise_row(dictionary, row):
            return False
    return True


@lean_kernel
def reach_vertex(dictionary: Dictionary, hint: Array) -> None:
    """Make rows tight in place of the free variables. Other rows may be violated there."""
    counts = dictionary.counts
    for label in hint:
        for row in range(counts[FIRST], counts[HEIGHT]):
            if dictionary.rows[row] == label:
                make_tight(dictionary, row)
                break

    # Any other rows take the places of the free variables that are left.
    for column in range(SLOPES, len(dictionary.columns)):
        row = counts[FIRST]
        while dictionary.columns[column] == FREE and row < counts[HEIGHT]:
            if make_tight(dictionary, row) < 0:
                row += 1


@lean_kernel
def raise_row(dictionary: Dictionary, row: int) -> bool:
    """Pivot until a row holds, keeping those that hold. False if it cannot."""
    counts = dictionary.counts
    while is_negative(dictionary.table, row):
        column = steepest_column(dictionary, row, 1)
        if column < 0:
            return False
        blocker = ratio_test(dictionary.table, column, counts[FIRST], counts[HEIGHT])
        pivot(dictionary, column, row if blocker < 0 else blocker)
    return True
