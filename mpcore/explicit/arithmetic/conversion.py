"""From a problem's numbers to tables, and from one precision to a lower."""

from typing import Any

import numpy as np
from gmpy2 import context, invert, mpq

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

_BITS_PER_PART = 54
_SMALLEST = mpq(SMALLEST_DATA)
_LARGEST = mpq(LARGEST_DATA)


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
    """One row of planes for each number. Problems repeat their numbers, so each size is converted once."""
    places: dict[Number, int] = {}
    order = [places.setdefault(size, len(places)) for size in np.abs(values).tolist()]
    numbers = map(mpq if is_exact(values) else rational, places)
    digits = context(precision=_BITS_PER_PART * (precision + 1))
    planes = np.array([_planes(number, precision, digits) for number in numbers]).reshape(-1, precision + CHECK_PLANES)
    planes[:, ERROR] = _sample_of_rounding(planes[:, HIGH], planes[:, RESIDUE], precision)
    return planes[order] * np.where(values < 0, -1.0, 1.0)[:, None]


def _sample_of_rounding(values: Array, residues: Array, precision: int) -> Array:
    return values * residues * (ROUNDING_PER_PART**precision * SHARE_PER_RESIDUE)


def _planes(number: Number, precision: int, digits: Any) -> list[float]:
    """The parts of a positive number, a zero for the ERROR, and the RESIDUE. `digits` is a gmpy2 context."""
    if not _SMALLEST < number < _LARGEST or not number.denominator % PRIME:
        raise UndecidedError("a number does not fit the compiled arithmetic")
    residue = number.numerator * invert(number.denominator, PRIME)
    parts = []
    rest = digits.div(number.numerator, number.denominator)
    for _ in range(precision):
        parts.append(float(rest))
        rest = digits.sub(rest, parts[-1])
    return [*parts, 0, int((residue + PRIME // 2) % PRIME - PRIME // 2)]
