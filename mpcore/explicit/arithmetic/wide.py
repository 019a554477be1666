"""The operations of `tables` on wide numbers, compiled, four rows at a time.

A wide number is four floats. HIGH + LOW is its value to 32 digits. DRIFT is a sample of its error: every operation
adds a random rounding and carries it forward with its sign, so errors cancel in it where they cancel in the value.
RESIDUE is the exact rational modulo PRIME, times a denominator that the column keeps in its last row.

A result that is lost in its error is an exact zero if its residue is zero. If not, its sign is unknown, and the
operation raises `UndecidedError`.
"""

from typing import Any

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.arithmetic import tables
from mpcore.explicit.arithmetic.lanes import any_lane, first_lane, fma, lane_numbers, load, rint, select, spread, store
from mpcore.explicit.arithmetic.tables import DRIFT, HIGH, LANES, LOW, PRIME, RESIDUE, ROUNDING_A_RESIDUE
from mpcore.explicit.tolerances import FLUKE, TRUST, WIDE_ROUNDING
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.kernels import Function, kernel_with

Lanes = Any
Wide = tuple[Lanes, Lanes, Lanes, Lanes]

_TENS = 10.0 ** np.arange(23)
_TENTHS = np.array([pow(10, -power, PRIME) for power in range(len(_TENS))])


def _inlined(function: Function) -> Function:
    return kernel_with(function, _nrt=False, forceinline=True)(function)


def _implements(function: Function) -> Function:
    """Compiled code runs this in place of the function of the same name in `tables`."""
    kernel_with(function, _nrt=False)(getattr(tables, function.__name__))
    return function


@_inlined
def _rows(table: Array, column: int, row: int) -> Wide:
    return (
        load(table, column, HIGH, row),
        load(table, column, LOW, row),
        load(table, column, DRIFT, row),
        load(table, column, RESIDUE, row),
    )


@_inlined
def _entry(table: Array, column: int, row: int, sign: float) -> Wide:
    return (
        spread(sign * table[column, HIGH, row]),
        spread(sign * table[column, LOW, row]),
        spread(sign * table[column, DRIFT, row]),
        spread(sign * table[column, RESIDUE, row]),
    )


@_inlined
def _store(table: Array, column: int, row: int, number: Wide) -> None:
    store(table, column, HIGH, row, number[HIGH])
    store(table, column, LOW, row, number[LOW])
    store(table, column, DRIFT, row, number[DRIFT])
    store(table, column, RESIDUE, row, number[RESIDUE])


@_inlined
def _reduced(integer: Lanes) -> Lanes:
    return fma(rint(integer * spread(1 / PRIME)), spread(-PRIME), integer)


@_inlined
def exact_sum(a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    """a + b as the nearest float and what that leaves out."""
    total = a + b
    absorbed = total - a
    return total, (a - (total - absorbed)) + (b - absorbed)


@_inlined
def _multiply_add(a: Wide, b: Wide, c: Wide) -> tuple[Wide, Lanes]:
    """a·b + c, with its residue not yet reduced, and the size of the product."""
    product = a[HIGH] * b[HIGH]
    product_low = fma(a[HIGH], b[LOW], fma(a[LOW], b[HIGH], fma(a[HIGH], b[HIGH], -product)))
    high, rounding = exact_sum(c[HIGH], product)
    drift = fma(a[HIGH], b[DRIFT], fma(a[DRIFT], b[HIGH], c[DRIFT]))
    return (high, c[LOW] + (product_low + rounding), drift, fma(a[RESIDUE], b[RESIDUE], c[RESIDUE])), abs(product)


@_inlined
def _settled(number: Wide, terms: Lanes) -> tuple[Wide, Lanes]:
    """The sum of terms of this size, with zeros made exact, and a mask of the lanes whose sign is known."""
    zero, rounding, residue = spread(0.0), terms * spread(ROUNDING_A_RESIDUE), _reduced(number[RESIDUE])
    high = number[HIGH] + number[LOW]
    low = number[LOW] - (high - number[HIGH])
    error = fma(terms, spread(WIDE_ROUNDING), abs(number[DRIFT]))
    no_residue = residue == zero
    vanishes = no_residue & (abs(high) <= error * spread(FLUKE))
    drift = fma(residue, rounding, number[DRIFT])
    settled = select(vanishes, zero, high), select(vanishes, zero, low), select(vanishes, zero, drift), residue
    return settled, no_residue | (error * spread(TRUST) < abs(high))


@_inlined
def _demand(known: Lanes, rows_left: int) -> None:
    if any_lane(select(known, spread(np.inf), lane_numbers()) < spread(rows_left)):
        raise UndecidedError("32 digits cannot tell a sign")


@_implements
def prepare_pivot(table: Array, column: int, row: int, height: int) -> None:
    # Residues are not divided: the pivot's residue becomes the column's denominator.
    if table[column, RESIDUE, row] == 0:
        raise UndecidedError("a pivot has no residue")
    pivot, zero, one = _entry(table, column, row, 1.0), spread(0.0), spread(1.0)
    high = one / pivot[HIGH]
    inverse = high, (fma(-pivot[HIGH], high, one) - pivot[LOW] * high) * high, -pivot[DRIFT] * high * high, one
    table[column, HIGH, row], table[column, LOW, row], table[column, DRIFT, row] = 1.0, 0.0, 0.0
    table[column, RESIDUE, row], table[column, RESIDUE, -1] = table[column, RESIDUE, -1], table[column, RESIDUE, row]
    for start in range(0, height, LANES):
        product, terms = _multiply_add(_rows(table, column, start), inverse, (zero, zero, zero, zero))
        product, known = _settled(product, terms)
        _demand(known, height - start)
        _store(table, column, start, product)


@_implements
def eliminate(table: Array, last: int, column: int, row: int, height: int) -> None:
    denominator = spread(table[column, RESIDUE, -1])
    for target in range(last):
        if target == column or table[target, HIGH, row] == 0:
            continue
        factor = _entry(table, target, row, -1.0)
        tables.clear_entry(table, target, row)
        table[target, RESIDUE, -1] = first_lane(_reduced(spread(table[target, RESIDUE, -1]) * denominator))
        for start in range(0, height, LANES):
            high, low, drift, residue = _rows(table, target, start)
            total, terms = _multiply_add(_rows(table, column, start), factor, (high, low, drift, residue * denominator))
            total, known = _settled(total, terms)
            _demand(known, height - start)
            _store(table, target, start, total)


@_implements
def combine(
    table: Array, column: int, source: Array, base: int, terms: Array, weights: Array, at: int, first: int, last: int
) -> None:
    denominator = table[column, RESIDUE, -1] = weights[at, RESIDUE, -1]
    for start in range(first // LANES * LANES, last, LANES):
        high, low, drift, residue = _rows(source, base, start)
        total, sizes, residue = (high, low, drift, spread(0.0)), abs(high), _reduced(residue * spread(denominator))
        for k in range(len(terms)):
            if weights[at, HIGH, k] != 0:
                total, size = _multiply_add(_rows(source, terms[k], start), _entry(weights, at, k, 1.0), total)
                # Reducing each product by itself keeps one step from waiting for the last.
                residue, sizes = residue + _reduced(total[RESIDUE]), sizes + size
                total = total[HIGH], total[LOW], total[DRIFT], spread(0.0)
        total, known = _settled((total[HIGH], total[LOW], total[DRIFT], residue), sizes)
        _demand(known, last - start)
        _store(table, column, start, total)


@_implements
def minor_sign(table: Array, left: int, right: int, top: int, bottom: int) -> int:
    zero = spread(0.0)
    minor, _ = _multiply_add(_entry(table, left, top, 1.0), _entry(table, right, bottom, 1.0), (zero, zero, zero, zero))
    minor, terms = _multiply_add(_entry(table, left, bottom, -1.0), _entry(table, right, top, 1.0), minor)
    minor, known = _settled(minor, terms)
    _demand(known, 1)
    return int(first_lane(minor[HIGH]) > 0) - int(first_lane(minor[HIGH]) < 0)


def _copy_entry(table: Array, column: int, row: int, source: Array, source_column: int, source_row: int) -> None:
    for plane in range(RESIDUE + 1):
        table[column, plane, row] = source[source_column, plane, source_row]


def _clear_entry(table: Array, column: int, row: int) -> None:
    for plane in range(RESIDUE + 1):
        table[column, plane, row] = 0.0


kernel_with(_copy_entry, _nrt=False, forceinline=True)(tables.copy_entry)
kernel_with(_clear_entry, _nrt=False, forceinline=True)(tables.clear_entry)


def read_decimals(table: Array, values: Array) -> bool:
    """Fill a table with the decimals that values[column, row] stand for, and say whether all were read.

    Two decimals of up to 15 digits never round to one float, so one that fits is the one that was typed.
    Any other entry gets a NaN residue.
    """
    all_read = True
    for column in range(values.shape[0]):
        for row in range(values.shape[1]):
            value = values[column, row]
            if value == 0:
                continue
            power = len(_TENS) - 1
            while power > 0 and abs(value) * _TENS[power] >= 1e15:
                power -= 1
            digits = np.rint(value * _TENS[power])
            table[column, HIGH, row], table[column, RESIDUE, row] = value, np.nan
            if abs(digits) >= 1e15 or digits / _TENS[power] != value:
                all_read = False
                continue
            residue = (int(digits) % PRIME * _TENTHS[power] + PRIME // 2) % PRIME - PRIME // 2
            shortfall = first_lane(fma(spread(-value), spread(_TENS[power]), spread(digits)))
            table[column, LOW, row], table[column, RESIDUE, row] = shortfall / _TENS[power], residue
            table[column, DRIFT, row] = value * residue * ROUNDING_A_RESIDUE
    return all_read


def clear_denominators(table: Array) -> None:
    """Bring every column's denominator to 1."""
    for column in range(len(table)):
        inverse, square, exponent = 1, int(table[column, RESIDUE, -1]), PRIME - 2
        while exponent:
            if exponent & 1:
                inverse = inverse * square % PRIME
            square, exponent = square * square % PRIME, exponent >> 1
        factor = _reduced(spread(inverse))
        for start in range(0, table.shape[2], LANES):
            store(table, column, RESIDUE, start, _reduced(load(table, column, RESIDUE, start) * factor))
