"""From a problem's numbers to tables, and from one precision to a lower."""

import numpy as np
from gmpy2 import invert, mpq

from mpcore.arithmetic.numbers import Array, Number, is_exact, rational, rationals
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


def table_of(values: Array, precision: int) -> Array:
    """A table with the entries values[column, row]: rationals, or floats that mean their shortest decimals."""
    table = new_table(len(values), values.shape[1], precision)
    if precision == RATIONAL:
        table[:, HIGH, :DENOMINATOR] = values if is_exact(values) else rationals(values)
    elif is_exact(values):
        columns, rows = np.nonzero(values)
        table[columns, :, rows] = _expansions(values[columns, rows].tolist(), precision)
    elif precision > DOUBLE_DOUBLE:
        _read_through_rationals(table, values, values != 0, precision)
    elif not compiled_for_tables(read_decimals)(table, np.ascontiguousarray(values)):
        _read_through_rationals(table, values, np.isnan(table[:, RESIDUE]), precision)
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


def _read_through_rationals(table: Array, values: Array, wanted: Array, precision: int) -> None:
    columns, rows = np.nonzero(wanted)
    distinct, places = np.unique(values[columns, rows], return_inverse=True)
    table[columns, :, rows] = _expansions([rational(value) for value in distinct.tolist()], precision)[places]


def _expansions(numbers: list[Number], precision: int) -> Array:
    """One row of planes for each number."""
    planes = np.array([_planes(mpq(number), precision) for number in numbers]).reshape(-1, precision + CHECK_PLANES)
    planes[:, ERROR] = _sample_of_rounding(planes[:, HIGH], planes[:, RESIDUE], precision)
    return planes


def _sample_of_rounding(values: Array, residues: Array, precision: int) -> Array:
    return values * residues * (ROUNDING_PER_PART**precision * SHARE_PER_RESIDUE)


def _planes(number: Number, precision: int) -> list[float]:
    """The parts, a zero for the ERROR, and the RESIDUE."""
    if not SMALLEST_DATA < abs(number) < LARGEST_DATA or not number.denominator % PRIME:
        raise UndecidedError("a number does not fit the compiled arithmetic")
    residue = number.numerator * invert(number.denominator, PRIME)
    parts = []
    for _ in range(precision):
        parts.append(float(number))
        number -= mpq(parts[-1])
    return [*parts, 0, int((residue + PRIME // 2) % PRIME - PRIME // 2)]
