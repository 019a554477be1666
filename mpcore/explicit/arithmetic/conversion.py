"""From a problem's numbers to tables."""

import numpy as np
from gmpy2 import invert, mpq

from mpcore.arithmetic.numbers import Array, Number, is_exact, rational, rationals
from mpcore.explicit.arithmetic.tables import DRIFT, PRIME, RESIDUE, ROUNDING_A_RESIDUE, compiled_wide, new_table
from mpcore.solver.doubt import UndecidedError

# Products of a few such numbers, and their errors, stay within the range of floats.
_SMALLEST, _LARGEST = 1e-100, 1e100


def table_of(values: Array, exact: bool) -> Array:
    """A table with the entries values[column, row]: rationals, or floats that mean their shortest decimals."""
    table = new_table(len(values), values.shape[1], exact)
    if exact:
        table[:, 0, :-1] = values if is_exact(values) else rationals(values)
        return table
    if is_exact(values):
        columns, rows = np.nonzero(values)
        table[columns, :, rows] = _wide_numbers(values[columns, rows].tolist())
        return table

    from mpcore.explicit.arithmetic.wide import read_decimals

    if not compiled_wide(read_decimals)(table, np.ascontiguousarray(values)):
        columns, rows = np.nonzero(np.isnan(table[:, RESIDUE]))
        distinct, places = np.unique(values[columns, rows], return_inverse=True)
        table[columns, :, rows] = _wide_numbers([rational(value) for value in distinct.tolist()])[places]
    return table


def with_unit_denominators(table: Array) -> Array:
    """The table, changed in place so that entries can move between its columns and those of another such table."""
    if not is_exact(table):
        from mpcore.explicit.arithmetic.wide import clear_denominators

        compiled_wide(clear_denominators)(table)
    return table


def _wide_numbers(numbers: list[Number]) -> Array:
    wide = np.array([_wide_number(mpq(number)) for number in numbers]).reshape(-1, 4)
    wide[:, DRIFT] *= wide[:, RESIDUE] * ROUNDING_A_RESIDUE
    return wide


def _wide_number(number: Number) -> tuple[float, float, float, int]:
    if not _SMALLEST < abs(number) < _LARGEST or not number.denominator % PRIME:
        raise UndecidedError("a number does not fit the compiled arithmetic")
    high, residue = float(number), number.numerator * invert(number.denominator, PRIME)
    return high, float(number - mpq(high)), high, int((residue + PRIME // 2) % PRIME - PRIME // 2)
