"""How a table of numbers lies in memory, at any precision.

A table is indexed [column, plane, row]. Plane HIGH has the entry's exact sign and nearly its size, so code above this
package compares `table[column, HIGH, row]` with zero at any precision. A rational table has no other plane.
The row DENOMINATOR is not an entry: it belongs to the arithmetic, and is copied with its column.
"""

import math
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, is_exact
from mpcore.explicit.arithmetic.simd import VECTOR_WIDTH

# A *precision* is the number of floats that add up to one entry, or RATIONAL.
RATIONAL = 0
DOUBLE_DOUBLE = 2
# The precisions in the order in which they are tried. Each costs a few times as much as the one before.
PRECISIONS = (DOUBLE_DOUBLE, 4, 6, 10, 16, RATIONAL)

# A table of floats has one plane for each part of its entries, and then two more. `expansions` explains them.
HIGH, LOW = range(2)
ERROR, RESIDUE = -2, -1
CHECK_PLANES = 2
DENOMINATOR = -1
# The modulus of the residues. Twice the square of half of it fits a float's 53 bits, and no person would type it.
PRIME = 117_438_521
# A residue is as good as a random number between −PRIME/2 and PRIME/2. This factor turns it into a share of a rounding.
SHARE_PER_RESIDUE = 4 / PRIME


class Combination(NamedTuple):
    """The column source[base] + Σₖ weights[weight_column][k]·source[terms[k]], where both arrays are tables."""

    source: Array
    base: int
    terms: Array
    weights: Array
    weight_column: int


class Substitution(NamedTuple):
    """The steps of a sparse solve, on `numbers` that are indexed [slot, plane, 0] and have unit denominators.

    Step k adds Σₜ numbers[weights[t]]·(unknown sources[t]) to the unknown places[k], for t from starts[k] to
    starts[k + 1]. It then multiplies that unknown by numbers[factors[k]], unless factors[k] is negative.
    """

    numbers: Array
    places: Array
    factors: Array
    starts: Array
    sources: Array
    weights: Array


class Unknowns(NamedTuple):
    """The `values` [place, plane, side] for one vector of right sides, with 1 in `doubts` where a sign is unknown.

    A place whose `is_nonzero` is False is zero for every side, whatever the other two arrays hold.
    """

    values: Array
    is_nonzero: Array
    doubts: Array


def precision_of(table: Array) -> int:
    return RATIONAL if is_exact(table) else table.shape[1] - CHECK_PLANES


def precisions_from(lowest: int) -> tuple[int, ...]:
    return PRECISIONS[PRECISIONS.index(lowest) :]


def in_words(precision: int) -> str:
    return "rationals" if precision == RATIONAL else f"{16 * precision} digits"


def whole_vectors(rows: int) -> int:
    """The number of rows, rounded up to a multiple of the vector width."""
    return (rows + VECTOR_WIDTH - 1) // VECTOR_WIDTH * VECTOR_WIDTH


def aligned_zeros(*shape: int) -> Array:
    """An array of floats that begins on a vector boundary, since loads are slower across cache lines."""
    size = math.prod(shape)
    memory = np.zeros(size + VECTOR_WIDTH)
    offset = -memory.ctypes.data // memory.itemsize % VECTOR_WIDTH
    return memory[offset : offset + size].reshape(shape)
