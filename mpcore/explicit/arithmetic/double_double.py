"""The operations of `tables` on double-double numbers, for compiled code, four rows at a time.

A number is four floats. HIGH + LOW is its value to 32 digits. ERROR is a sample of its error: every operation adds a
random rounding and carries it forward with its sign, so errors cancel in it where they cancel in the value.
RESIDUE is the exact rational modulo PRIME, times a denominator that the column keeps in its row DENOMINATOR.

A result that is lost in its error is an exact zero if its residue is zero. If not, its sign is unknown, and the
operation raises `UndecidedError`.
"""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.arithmetic.layout import (
    DENOMINATOR,
    ERROR,
    HIGH,
    LOW,
    PLANES,
    PRIME,
    RESIDUE,
    ROUNDING_PER_RESIDUE,
    Combination,
)
from mpcore.explicit.arithmetic.simd import (
    VECTOR_WIDTH,
    Vector,
    any_element,
    broadcast,
    element_numbers,
    first_element,
    fma,
    load,
    rint,
    select,
    store,
)
from mpcore.explicit.tolerances import DOUBLE_DOUBLE_ROUNDING, LARGEST_ZERO, TRUST
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.kernels import lean_inlined

_POWERS_OF_TEN = 10.0 ** np.arange(23)
_INVERSE_POWERS_OF_TEN = np.array([pow(10, -power, PRIME) for power in range(len(_POWERS_OF_TEN))])


class Numbers(NamedTuple):
    """Four numbers, with one vector for each plane."""

    high: Vector
    low: Vector
    error: Vector
    residue: Vector


def prepare_pivot(table: Array, column: int, row: int, height: int) -> None:
    pivot_residue = table[column, RESIDUE, row]
    if pivot_residue == 0:
        raise UndecidedError("a pivot has no residue")
    inverse = _inverse(_entry(table, column, row, 1.0))
    # The pivot becomes 1. Residues are not divided: the pivot's residue becomes the column's denominator.
    table[column, HIGH, row] = 1.0
    table[column, LOW, row] = 0.0
    table[column, ERROR, row] = 0.0
    table[column, RESIDUE, row] = table[column, RESIDUE, DENOMINATOR]
    table[column, RESIDUE, DENOMINATOR] = pivot_residue
    for start in range(0, height, VECTOR_WIDTH):
        product, size = _multiply_add(_load(table, column, start), inverse, _zeros())
        _store(table, column, start, _with_exact_signs(product, size, height - start))


def eliminate(table: Array, last: int, column: int, row: int, height: int) -> None:
    denominator = broadcast(table[column, RESIDUE, DENOMINATOR])
    for target in range(last):
        if target == column or table[target, HIGH, row] == 0:
            continue
        factor = _entry(table, target, row, -1.0)
        clear_entry(table, target, row)
        common_denominator = _modulo_prime(broadcast(table[target, RESIDUE, DENOMINATOR]) * denominator)
        table[target, RESIDUE, DENOMINATOR] = first_element(common_denominator)
        for start in range(0, height, VECTOR_WIDTH):
            old = _load(table, target, start)
            old = _with_residue(old, old.residue * denominator)
            total, size = _multiply_add(_load(table, column, start), factor, old)
            _store(table, target, start, _with_exact_signs(total, size, height - start))


def combine(table: Array, column: int, combination: Combination, first: int, last: int) -> None:
    source, base, terms, weights, weight_column = combination
    denominator = weights[weight_column, RESIDUE, DENOMINATOR]
    table[column, RESIDUE, DENOMINATOR] = denominator
    for start in range(first // VECTOR_WIDTH * VECTOR_WIDTH, last, VECTOR_WIDTH):
        total = _load(source, base, start)
        sizes = abs(total.high)
        residue = _modulo_prime(total.residue * broadcast(denominator))
        for k in range(len(terms)):
            if weights[weight_column, HIGH, k] != 0:
                # Reducing each product's residue by itself keeps one step from waiting for the last.
                total = _with_residue(total, broadcast(0.0))
                weight = _entry(weights, weight_column, k, 1.0)
                total, size = _multiply_add(_load(source, terms[k], start), weight, total)
                residue = residue + _modulo_prime(total.residue)
                sizes = sizes + size
        _store(table, column, start, _with_exact_signs(_with_residue(total, residue), sizes, last - start))


def minor_sign(table: Array, left: int, right: int, top: int, bottom: int) -> int:
    diagonal, _ = _multiply_add(_entry(table, left, top, 1.0), _entry(table, right, bottom, 1.0), _zeros())
    minor, size = _multiply_add(_entry(table, left, bottom, -1.0), _entry(table, right, top, 1.0), diagonal)
    value = first_element(_with_exact_signs(minor, size, 1).high)
    return int(value > 0) - int(value < 0)


def copy_entry(table: Array, column: int, row: int, source: Array, source_column: int, source_row: int) -> None:
    for plane in range(PLANES):
        table[column, plane, row] = source[source_column, plane, source_row]


@lean_inlined
def clear_entry(table: Array, column: int, row: int) -> None:
    for plane in range(PLANES):
        table[column, plane, row] = 0.0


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
            power = len(_POWERS_OF_TEN) - 1
            while power > 0 and abs(value) * _POWERS_OF_TEN[power] >= 1e15:
                power -= 1
            scale = _POWERS_OF_TEN[power]
            digits = np.rint(value * scale)
            table[column, HIGH, row] = value
            if abs(digits) >= 1e15 or digits / scale != value:
                table[column, RESIDUE, row] = np.nan
                all_read = False
                continue
            residue = (int(digits) % PRIME * _INVERSE_POWERS_OF_TEN[power] + PRIME // 2) % PRIME - PRIME // 2
            shortfall = first_element(fma(broadcast(-value), broadcast(scale), broadcast(digits)))
            table[column, LOW, row] = shortfall / scale
            table[column, ERROR, row] = value * residue * ROUNDING_PER_RESIDUE
            table[column, RESIDUE, row] = residue
    return all_read


def clear_denominators(table: Array) -> None:
    """Bring every column's denominator to 1."""
    for column in range(len(table)):
        # By Fermat's little theorem, the power PRIME − 2 is the inverse.
        inverse = 1
        square = int(table[column, RESIDUE, DENOMINATOR])
        exponent = PRIME - 2
        while exponent:
            if exponent & 1:
                inverse = inverse * square % PRIME
            square = square * square % PRIME
            exponent >>= 1
        factor = _modulo_prime(broadcast(inverse))
        for start in range(0, table.shape[2], VECTOR_WIDTH):
            store(_modulo_prime(load(table, column, RESIDUE, start) * factor), table, column, RESIDUE, start)


@lean_inlined
def two_sum(a: Vector, b: Vector) -> tuple[Vector, Vector]:
    """Knuth's TwoSum: a + b as the nearest float, and what that leaves out."""
    total = a + b
    absorbed = total - a
    return total, (a - (total - absorbed)) + (b - absorbed)


@lean_inlined
def _multiply_add(a: Numbers, b: Numbers, c: Numbers) -> tuple[Numbers, Vector]:
    """a·b + c, with its residue not yet reduced, and the size of the product."""
    product = a.high * b.high
    product_low = fma(a.high, b.low, fma(a.low, b.high, fma(a.high, b.high, -product)))
    high, rounding = two_sum(c.high, product)
    low = c.low + (product_low + rounding)
    error = fma(a.high, b.error, fma(a.error, b.high, c.error))
    return Numbers(high, low, error, fma(a.residue, b.residue, c.residue)), abs(product)


@lean_inlined
def _inverse(number: Numbers) -> Numbers:
    """1 / number, but for the residue, which is 1."""
    one = broadcast(1.0)
    high = one / number.high
    low = (fma(-number.high, high, one) - number.low * high) * high
    return Numbers(high, low, -number.error * high * high, one)


@lean_inlined
def _with_exact_signs(total: Numbers, size: Vector, in_use: int) -> Numbers:
    """A sum of terms of this size, normalised and with its zeros made exact.

    Raises `UndecidedError` if one of the first `in_use` numbers is lost in its error and is not zero.
    """
    zero = broadcast(0.0)
    high = total.high + total.low
    low = total.low - (high - total.high)
    residue = _modulo_prime(total.residue)
    error_estimate = fma(size, broadcast(DOUBLE_DOUBLE_ROUNDING), abs(total.error))

    has_no_residue = residue == zero
    is_known = has_no_residue | (error_estimate * broadcast(TRUST) < abs(high))
    if any_element(select(is_known, broadcast(np.inf), element_numbers()) < broadcast(in_use)):
        raise UndecidedError("32 digits cannot tell a sign")

    is_zero = has_no_residue & (abs(high) <= error_estimate * broadcast(LARGEST_ZERO))
    error = fma(residue, size * broadcast(ROUNDING_PER_RESIDUE), total.error)
    return Numbers(select(is_zero, zero, high), select(is_zero, zero, low), select(is_zero, zero, error), residue)


@lean_inlined
def _modulo_prime(integer: Vector) -> Vector:
    """The residue of least size."""
    return fma(rint(integer * broadcast(1 / PRIME)), broadcast(-PRIME), integer)


@lean_inlined
def _zeros() -> Numbers:
    zero = broadcast(0.0)
    return Numbers(zero, zero, zero, zero)


@lean_inlined
def _with_residue(numbers: Numbers, residue: Vector) -> Numbers:
    return Numbers(numbers.high, numbers.low, numbers.error, residue)


@lean_inlined
def _entry(table: Array, column: int, row: int, sign: float) -> Numbers:
    """One entry times a sign, four times over."""
    return Numbers(
        broadcast(sign * table[column, HIGH, row]),
        broadcast(sign * table[column, LOW, row]),
        broadcast(sign * table[column, ERROR, row]),
        broadcast(sign * table[column, RESIDUE, row]),
    )


@lean_inlined
def _load(table: Array, column: int, start: int) -> Numbers:
    return Numbers(
        load(table, column, HIGH, start),
        load(table, column, LOW, start),
        load(table, column, ERROR, start),
        load(table, column, RESIDUE, start),
    )


@lean_inlined
def _store(table: Array, column: int, start: int, numbers: Numbers) -> None:
    store(numbers.high, table, column, HIGH, start)
    store(numbers.low, table, column, LOW, start)
    store(numbers.error, table, column, ERROR, start)
    store(numbers.residue, table, column, RESIDUE, start)
