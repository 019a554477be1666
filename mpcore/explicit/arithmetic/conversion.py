"""From a problem's numbers to tables, and from one precision to a lower."""

from operator import attrgetter

import numpy as np
from gmpy2 import context, invert

from mpcore.arithmetic.numbers import Array, is_exact, rationals
from mpcore.explicit.arithmetic.decimals import read_decimals
from mpcore.explicit.arithmetic.layout import (
    CHECK_PLANES,
    DENOMINATOR,
    DOUBLE_DOUBLE,
    ERROR,
    HIGH,
    PRIME,
    RATIONAL,
    RESIDUE,
    SHARE_PER_RESIDUE,
)
from mpcore.explicit.arithmetic.simd import VECTOR_WIDTH
from mpcore.explicit.arithmetic.tables import compiled_for_tables, new_table
from mpcore.explicit.tolerances import LARGEST_DATA, ROUNDING_PER_PART, SMALLEST_DATA
from mpcore.solver.doubt import UndecidedError

_BITS_PER_PART = 54


def table_of(values: Array, precision: int) -> Array:
    """A table with the entries values[column, row]: rationals, or floats that mean their shortest decimals."""
    width, height = values.shape
    if precision == RATIONAL:
        table = new_table(width, height, precision)
        table[:, HIGH, :DENOMINATOR] = values if is_exact(values) else rationals(values)
    elif precision == DOUBLE_DOUBLE and not is_exact(values):
        table = new_table(width, height, precision)
        if not compiled_for_tables(read_decimals)(table, np.ascontiguousarray(values)):
            columns, rows = np.nonzero(np.isnan(table[:, RESIDUE]))
            table[columns, :, rows] = _expansions(values[columns, rows], precision)
    else:
        # The numbers come first, so that nothing is compiled for a precision that cannot hold them.
        columns, rows = np.nonzero(values)
        entries = _expansions(values[columns, rows], precision)
        table = new_table(width, height, precision)
        table[columns, :, rows] = entries
    return table


def rounded(table: Array, precision: int) -> Array:
    """A copy of a table in fewer floats."""
    if is_exact(table):
        return table_of(table[:, HIGH, :DENOMINATOR], precision)
    shorter = new_table(len(table), table.shape[2] - VECTOR_WIDTH, precision)
    shorter[:, :precision] = table[:, :precision]
    shorter[:, RESIDUE] = table[:, RESIDUE]
    shorter[:, ERROR] = table[:, ERROR] + _sample_of_rounding(table[:, HIGH], table[:, RESIDUE], precision)
    return shorter


def _expansions(values: Array, precision: int) -> Array:
    """One row of planes for each nonzero number."""
    order = np.arange(len(values))
    if not is_exact(values):
        # Problems repeat their numbers, and finding a float's decimal takes longer than all the rest.
        values, order = np.unique(values, return_inverse=True)
        values = rationals(values)
    numerators = np.frompyfunc(attrgetter("numerator"), 1, 1)(values)
    denominators = np.frompyfunc(attrgetter("denominator"), 1, 1)(values)
    planes = np.zeros((len(values), precision + CHECK_PLANES))
    digits = context(precision=_BITS_PER_PART * (precision + 1))
    rest = np.frompyfunc(digits.div, 2, 1)(numerators, denominators)
    for part in range(precision):
        planes[:, part] = rest
        if part + 1 < precision:
            rest = np.frompyfunc(digits.sub, 2, 1)(rest, planes[:, part])

    sizes = np.abs(planes[:, HIGH])
    divisors = (denominators % PRIME).astype(np.int64)
    if not ((sizes > SMALLEST_DATA) & (sizes < LARGEST_DATA) & (divisors != 0)).all():
        raise UndecidedError("a number does not fit the compiled arithmetic")
    residues = (numerators % PRIME).astype(np.int64) * _inverses(divisors)
    planes[:, RESIDUE] = (residues + PRIME // 2) % PRIME - PRIME // 2
    planes[:, ERROR] = _sample_of_rounding(planes[:, HIGH], np.sign(planes[:, HIGH]) * planes[:, RESIDUE], precision)
    return planes[order]


def _sample_of_rounding(values: Array, residues: Array, precision: int) -> Array:
    return values * residues * (ROUNDING_PER_PART**precision * SHARE_PER_RESIDUE)


def _inverses(residues: Array) -> Array:
    """Modulo the prime. Most denominators are the same few powers of ten."""
    distinct, places = np.unique(residues, return_inverse=True)
    return np.array([int(invert(residue, PRIME)) for residue in distinct.tolist()], dtype=np.int64)[places]
