"""The operations of `tables` on sums of floats, for compiled code, four rows at a time.

A number is an expansion of two or more parts, each good for 16 digits, and two more floats. ERROR is a sample of its
error: every operation adds a random rounding and carries it forward with its sign, so errors cancel in it where they
cancel in the value. RESIDUE is the exact rational modulo PRIME, times a denominator that the column keeps in its row
DENOMINATOR.

A result that is lost in its error is an exact zero if its residue is zero. If not, its sign is unknown, and the
operation raises `UndecidedError`.

Each operation is compiled by itself for each `precision`, which is a constant to the compiler. The helpers learn it
from the length of `zero`, which is the expansion of 0.
"""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.arithmetic.error_free import multiply_add, normalised
from mpcore.explicit.arithmetic.layout import (
    DENOMINATOR,
    DOUBLE_DOUBLE,
    ERROR,
    HIGH,
    LOW,
    PRIME,
    RESIDUE,
    Combination,
    Substitution,
    Unknowns,
)
from mpcore.explicit.arithmetic.simd import (
    VECTOR_WIDTH,
    Mask,
    Parts,
    Vector,
    any_element,
    broadcast,
    element_numbers,
    first_element,
    fma,
    load,
    rint,
    select,
    significand,
    store,
    with_part,
    zero_parts,
)
from mpcore.explicit.tolerances import LARGEST_ZERO, LEAST_ROUNDING, ROUNDING_PER_PART, SAMPLE_BLUR, TRUST
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.kernels import lean_inlined, lean_kernel

# No sum of whole multiples of these is a whole number.
_ROW_STEP, _COLUMN_STEP, _OFFSET, _STRETCH = np.sqrt([2e-4, 3e-4, 0.05, 7e14]).tolist()
# A normalised expansion's first part is at least this many times the rest, which is then a few of its roundings.
_LEAST_LEAD = 2.0**50


class Numbers(NamedTuple):
    """Four numbers, with one vector for each plane."""

    parts: Parts
    error: Vector
    residue: Vector


class _Place(NamedTuple):
    """Where four numbers lie: in a column from the row `start` on. The rows from `end` on are not in use."""

    column: int
    start: int
    end: int


def prepare_pivot(table: Array, column: int, row: int, height: int, precision: int) -> None:
    zero = zero_parts(precision)
    pivot_residue = table[column, RESIDUE, row]
    if pivot_residue == 0:
        raise UndecidedError("a pivot has no residue")
    inverse = _inverse(zero, _entry(zero, table, column, row, 1.0))
    # The pivot becomes 1. Residues are not divided: the pivot's residue becomes the column's denominator.
    clear_entry(table, column, row)
    table[column, HIGH, row] = 1.0
    table[column, RESIDUE, row] = table[column, RESIDUE, DENOMINATOR]
    table[column, RESIDUE, DENOMINATOR] = pivot_residue
    for start in range(0, height, VECTOR_WIDTH):
        product, size = _multiply_add(_load(zero, table, column, start), inverse, Numbers(zero, zero[0], zero[0]))
        _store(table, column, start, _with_exact_signs(product, size, _Place(column, start, height)))


def eliminate(table: Array, last: int, column: int, row: int, height: int, precision: int) -> None:
    zero = zero_parts(precision)
    denominator = broadcast(table[column, RESIDUE, DENOMINATOR])
    for target in range(last):
        if target == column or table[target, HIGH, row] == 0:
            continue
        factor = _entry(zero, table, target, row, -1.0)
        clear_entry(table, target, row)
        common_denominator = _modulo_prime(broadcast(table[target, RESIDUE, DENOMINATOR]) * denominator)
        table[target, RESIDUE, DENOMINATOR] = first_element(common_denominator)
        for start in range(0, height, VECTOR_WIDTH):
            old = _load(zero, table, target, start)
            old = _with_residue(old, old.residue * denominator)
            source = _load(zero, table, column, start)
            if _is_worth_skipping(source, height - start):
                store(_modulo_prime(old.residue), table, target, len(zero) + 1, start)
                continue
            total, size = _multiply_add(source, factor, old)
            _store(table, target, start, _with_exact_signs(total, size, _Place(target, start, height)))


def combine(table: Array, column: int, combination: Combination, first: int, last: int, precision: int) -> None:
    zero = zero_parts(precision)
    source, base, terms, weights, weight_column = combination
    denominator = weights[weight_column, RESIDUE, DENOMINATOR]
    table[column, RESIDUE, DENOMINATOR] = denominator
    for start in range(first // VECTOR_WIDTH * VECTOR_WIDTH, last, VECTOR_WIDTH):
        total = _load(zero, source, base, start)
        sizes = abs(total.parts[HIGH])
        residue = _modulo_prime(total.residue * broadcast(denominator))
        for k in range(len(terms)):
            if weights[weight_column, HIGH, k] == 0:
                continue
            term = _load(zero, source, terms[k], start)
            if not _is_worth_skipping(term, last - start):
                # Reducing each product's residue by itself keeps one step from waiting for the last.
                weight = _entry(zero, weights, weight_column, k, 1.0)
                total, _ = _multiply_add(term, weight, _with_residue(total, zero[0]))
                residue = residue + _modulo_prime(total.residue)
                sizes = sizes + abs(term.parts[HIGH] * weight.parts[HIGH])
        total = _with_exact_signs(_with_residue(total, residue), sizes, _Place(column, start, last))
        _store(table, column, start, total)


def minor_sign(table: Array, left: int, right: int, top: int, bottom: int, precision: int) -> int:
    zero = zero_parts(precision)
    top_left = _entry(zero, table, left, top, 1.0)
    top_right = _entry(zero, table, right, top, 1.0)
    bottom_left = _entry(zero, table, left, bottom, -1.0)
    bottom_right = _entry(zero, table, right, bottom, 1.0)
    diagonal, _ = _multiply_add(top_left, bottom_right, Numbers(zero, zero[0], zero[0]))
    minor, size = _multiply_add(bottom_left, top_right, diagonal)
    value = first_element(_with_exact_signs(minor, size, _Place(left, top, top + 1)).parts[HIGH])
    return int(value > 0) - int(value < 0)


def substitute(unknowns: Unknowns, steps: Substitution, precision: int) -> None:
    """Take the steps of a sparse solve, for four right sides at once.

    No step depends on a sign, so one that is in doubt raises nothing, and is marked for the caller to judge.
    """
    zero = zero_parts(precision)
    nothing = Numbers(zero, zero[0], zero[0])
    values, is_nonzero, doubts = unknowns
    for step in range(len(steps.places)):
        place = steps.places[step]
        total = _load(zero, values, place, 0) if is_nonzero[place] else nothing
        size = abs(total.parts[HIGH])
        residue = total.residue
        has_terms = False
        for term in range(steps.starts[step], steps.starts[step + 1]):
            if is_nonzero[steps.sources[term]]:
                has_terms = True
                source = _load(zero, values, steps.sources[term], 0)
                weight = _entry(zero, steps.numbers, steps.weights[term], 0, 1.0)
                total, _ = _multiply_add(source, weight, _with_residue(total, zero[0]))
                residue = residue + _modulo_prime(total.residue)
                size = size + abs(source.parts[HIGH] * weight.parts[HIGH])
        total = _with_residue(total, residue)
        if steps.factors[step] >= 0 and (has_terms or is_nonzero[place]):
            factor = _entry(zero, steps.numbers, steps.factors[step], 0, 1.0)
            total = Numbers(normalised(total.parts), total.error, _modulo_prime(total.residue))
            total, _ = _multiply_add(total, factor, nothing)
            size = size * abs(factor.parts[HIGH])
        elif not has_terms:
            continue
        total, doubt = _with_exact_zeros(total, size, _Place(place, 0, VECTOR_WIDTH))
        _store(values, place, 0, total)
        store(doubt, doubts, place, 0)
        is_nonzero[place] = any_element(zero[0] < abs(total.parts[HIGH]) + abs(total.residue))


def copy_entry(table: Array, column: int, row: int, source: Array, source_column: int, source_row: int) -> None:
    # Double-doubles have just these planes, and so never enter the loop.
    for plane in (0, 1, 2, 3):
        table[column, plane, row] = source[source_column, plane, source_row]
    plane = 4
    while plane < table.shape[1]:
        table[column, plane, row] = source[source_column, plane, source_row]
        plane += 1


@lean_inlined
def clear_entry(table: Array, column: int, row: int) -> None:
    for plane in range(table.shape[1]):
        table[column, plane, row] = 0.0


def clear_denominators(table: Array) -> None:
    """Bring every column's denominator to 1."""
    for column in range(len(table)):
        clear_denominator(table, column, table.shape[2] - VECTOR_WIDTH)


@lean_kernel
def clear_denominator(table: Array, column: int, height: int) -> None:
    """Bring one column's denominator to 1, in its first rows. Euclid's algorithm gives the inverse."""
    above = float(PRIME)
    below = table[column, RESIDUE, DENOMINATOR]
    previous = 0.0
    inverse = 1.0
    while abs(below) > 1:
        quotient = np.rint(above / below)
        above, below = below, above - quotient * below
        previous, inverse = inverse, previous - quotient * inverse
    factor = _modulo_prime(broadcast(inverse * below))
    plane = table.shape[1] + RESIDUE
    for start in range(0, height, VECTOR_WIDTH):
        store(_modulo_prime(load(table, column, plane, start) * factor), table, column, plane, start)
    table[column, RESIDUE, DENOMINATOR] = 1.0


@lean_inlined
def _multiply_add(a: Numbers, b: Numbers, c: Numbers) -> tuple[Numbers, Vector]:
    """a·b + c, neither normalised nor with its residue reduced, and the size of its terms.

    c counts for the size: a product far below it is rounded away, and is missed once c cancels.
    """
    error = fma(a.parts[HIGH], b.error, fma(a.error, b.parts[HIGH], c.error))
    size = abs(a.parts[HIGH] * b.parts[HIGH]) + abs(c.parts[HIGH])
    return Numbers(multiply_add(a.parts, b.parts, c.parts), error, fma(a.residue, b.residue, c.residue)), size


@lean_inlined
def _inverse(zero: Parts, number: Numbers) -> Numbers:
    """1 / number, but for the residue, which is 1. Each step of Newton's method doubles the parts that are right."""
    one = broadcast(1.0)
    high = one / number.parts[HIGH]
    inverse = with_part(zero, HIGH, high)
    right_parts = 1
    while right_parts < len(zero):
        excess = normalised(multiply_add(number.parts, inverse, with_part(zero, HIGH, -one)))
        for part in range(len(zero)):
            excess = with_part(excess, part, -excess[part])
        inverse = normalised(multiply_add(inverse, excess, inverse))
        right_parts *= 2
    return Numbers(inverse, -number.error * high * high, one)


@lean_inlined
def _with_exact_signs(total: Numbers, size: Vector, place: _Place) -> Numbers:
    """A sum of terms of this size, normalised and with its zeros made exact.

    Raises `UndecidedError` if a number that is in use is lost in its error and is not zero.
    """
    numbers, doubt = _with_exact_zeros(total, size, place)
    if any_element((element_numbers() < broadcast(place.end - place.start)) & (broadcast(0.0) < doubt)):
        raise UndecidedError("the digits cannot tell a sign")
    return numbers


@lean_inlined
def _with_exact_zeros(total: Numbers, size: Vector, place: _Place) -> tuple[Numbers, Vector]:
    """The work of `_with_exact_signs`. The vector is 1 where a sign is in doubt, and 0 elsewhere."""
    zero = broadcast(0.0)
    is_in_use = element_numbers() < broadcast(place.end - place.start)
    parts = _fully_normalised(total.parts, is_in_use)
    residue = _modulo_prime(total.residue)
    rounding = fma(size, broadcast(ROUNDING_PER_PART ** len(parts)), broadcast(LEAST_ROUNDING))
    rounding = fma(abs(total.error), broadcast(SAMPLE_BLUR), rounding)
    error_estimate = rounding + abs(total.error)
    if len(parts) > DOUBLE_DOUBLE:
        # Only the first part is ever compared with zero.
        error_estimate = error_estimate + _size_of_rest(parts)

    has_no_residue = residue == zero
    is_known = has_no_residue | (error_estimate * broadcast(TRUST) < abs(parts[HIGH]))
    is_zero = has_no_residue & (abs(parts[HIGH]) <= error_estimate * broadcast(LARGEST_ZERO))
    for part in range(len(parts)):
        parts = with_part(parts, part, select(is_zero, zero, parts[part]))
    error = fma(_random_share(residue, total.error, place), rounding, total.error)
    return Numbers(parts, select(is_zero, zero, error), residue), select(is_known, zero, broadcast(1.0))


@lean_inlined
def _fully_normalised(parts: Parts, is_in_use: Mask) -> Parts:
    """One pass is enough unless the parts have gaps between them, as those of 1 + 1e-40 do, and then cancel late."""
    for _ in range(len(parts) - 1):
        parts = normalised(parts)
        if not any_element(is_in_use & (abs(parts[HIGH]) < _size_of_rest(parts) * broadcast(_LEAST_LEAD))):
            break
    return parts


@lean_inlined
def _size_of_rest(parts: Parts) -> Vector:
    """A bound on what the parts after the first add up to."""
    size = abs(parts[LOW])
    for part in range(LOW + 1, len(parts)):
        size = size + abs(parts[part])
    return size


@lean_inlined
def _random_share(residue: Vector, error: Vector, place: _Place) -> Vector:
    """A number between −2 and 2 that is as good as random.

    It depends on the place and on the error so far, since equal shares could cancel. Two entries of a symmetric problem
    get one value by different roundings, and one entry can get the same value twice.
    """
    first_factor = place.start * _ROW_STEP + place.column * _COLUMN_STEP + _OFFSET
    factor = fma(element_numbers(), broadcast(_ROW_STEP), broadcast(first_factor))
    scrambled = fma(significand(error), broadcast(_STRETCH), residue) * factor
    return (scrambled - rint(scrambled)) * broadcast(4.0)


@lean_inlined
def _is_worth_skipping(factors: Numbers, in_use: int) -> bool:
    """Whether the first `in_use` numbers are zero. For double-doubles, asking costs more than it saves."""
    is_nonzero = (broadcast(0.0) < abs(factors.parts[HIGH])) & (element_numbers() < broadcast(in_use))
    return len(factors.parts) > DOUBLE_DOUBLE and not any_element(is_nonzero)


@lean_inlined
def _modulo_prime(integer: Vector) -> Vector:
    """The residue of least size."""
    return fma(rint(integer * broadcast(1 / PRIME)), broadcast(-PRIME), integer)


@lean_inlined
def _with_residue(numbers: Numbers, residue: Vector) -> Numbers:
    return Numbers(numbers.parts, numbers.error, residue)


@lean_inlined
def _entry(zero: Parts, table: Array, column: int, row: int, sign: float) -> Numbers:
    """One entry times a sign, four times over."""
    parts = zero
    for part in range(len(zero)):
        parts = with_part(parts, part, broadcast(sign * table[column, part, row]))
    return Numbers(parts, broadcast(sign * table[column, ERROR, row]), broadcast(sign * table[column, RESIDUE, row]))


@lean_inlined
def _load(zero: Parts, table: Array, column: int, start: int) -> Numbers:
    parts = zero
    for part in range(len(zero)):
        parts = with_part(parts, part, load(table, column, part, start))
    return Numbers(parts, load(table, column, len(zero), start), load(table, column, len(zero) + 1, start))


@lean_inlined
def _store(table: Array, column: int, start: int, numbers: Numbers) -> None:
    parts = numbers.parts
    for part in range(len(parts)):
        store(parts[part], table, column, part, start)
    store(numbers.error, table, column, len(parts), start)
    store(numbers.residue, table, column, len(parts) + 1, start)
