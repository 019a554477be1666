"""From a problem's numbers to tables."""

import numpy as np
from gmpy2 import invert, mpq

from mpcore.arithmetic.numbers import Array, Number, is_exact, rational, rationals
from mpcore.explicit.arithmetic.double_double import clear_denominators, read_decimals
from mpcore.explicit.arithmetic.layout import (
    DENOMINATOR,
    ERROR,
    HIGH,
    PLANES,
    PRIME,
    RESIDUE,
    ROUNDING_PER_RESIDUE,
    new_table,
)
from mpcore.explicit.arithmetic.tables import compiled_for_tables
from mpcore.solver.doubt import UndecidedError

# Products of a few numbers between these, and their errors, stay within the range of floats.
_SMALLEST = 1e-100
_LARGEST = 1e100


def table_of(values: Array, exact: bool) -> Array:
    """A table with the entries values[column, row]: rationals, or floats that mean their shortest decimals."""
    table = new_table(len(values), values.shape[1], exact)
    if exact:
        table[:, HIGH, :DENOMINATOR] = values if is_exact(values) else rationals(values)
    elif is_exact(values):
        columns, rows = np.nonzero(values)
        table[columns, :, rows] = _double_doubles(values[columns, rows].tolist())
    elif not compiled_for_tables(read_decimals)(table, np.ascontiguousarray(values)):
        # Decimals of more than 15 digits go through rationals.
        columns, rows = np.nonzero(np.isnan(table[:, RESIDUE]))
        distinct, places = np.unique(values[columns, rows], return_inverse=True)
        table[columns, :, rows] = _double_doubles([rational(value) for value in distinct.tolist()])[places]
    return table


def with_unit_denominators(table: Array) -> Array:
    """The table, changed in place so that entries can move between its columns and those of another such table."""
    if not is_exact(table):
        compiled_for_tables(clear_denominators)(table)
    return table


def _double_doubles(numbers: list[Number]) -> Array:
    """One row of planes for each number."""
    planes = np.array([_planes(mpq(number)) for number in numbers]).reshape(-1, PLANES)
    planes[:, ERROR] *= planes[:, RESIDUE] * ROUNDING_PER_RESIDUE
    return planes


def _planes(number: Number) -> list[float]:
    """HIGH, LOW, the size to which the ERROR is relative, and RESIDUE."""
    if not _SMALLEST < abs(number) < _LARGEST or not number.denominator % PRIME:
        raise UndecidedError("a number does not fit the compiled arithmetic")
    high = float(number)
    low = float(number - mpq(high))
    residue = number.numerator * invert(number.denominator, PRIME)
    return [high, low, high, int((residue + PRIME // 2) % PRIME - PRIME // 2)]
