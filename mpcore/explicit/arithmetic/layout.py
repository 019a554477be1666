"""How a table of numbers lies in memory, in either arithmetic.

A table is indexed [column, plane, row]. Plane HIGH has the entry's exact sign and nearly its size, so code above this
package compares `table[column, HIGH, row]` with zero in either arithmetic. A rational table has no other plane.
The row DENOMINATOR is not an entry: it belongs to the arithmetic, and is copied with its column.
"""

import math
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, zeros
from mpcore.explicit.arithmetic.simd import VECTOR_WIDTH
from mpcore.explicit.tolerances import DOUBLE_DOUBLE_ROUNDING

# The planes of a double-double table. The module `double_double` explains them.
HIGH, LOW, ERROR, RESIDUE = range(4)
PLANES = 4
DENOMINATOR = -1
# The modulus of the residues. Twice the square of half of it fits a float's 53 bits, and no person would type it.
PRIME = 117_438_521
# A residue is as good as a random number between −PRIME/2 and PRIME/2. This factor turns it into a random rounding.
ROUNDING_PER_RESIDUE = 4 * DOUBLE_DOUBLE_ROUNDING / PRIME


class Combination(NamedTuple):
    """The column source[base] + Σₖ weights[weight_column][k]·source[terms[k]], where both arrays are tables."""

    source: Array
    base: int
    terms: Array
    weights: Array
    weight_column: int


def new_table(columns: int, rows: int, exact: bool) -> Array:
    """A table of zeros."""
    if exact:
        return zeros((columns, 1, rows + 1), exact)
    # One more vector keeps the row DENOMINATOR out of the reach of vector stores.
    table = aligned_zeros(columns, PLANES, whole_vectors(rows) + VECTOR_WIDTH)
    table[:, RESIDUE, DENOMINATOR] = 1
    return table


def whole_vectors(rows: int) -> int:
    """The number of rows, rounded up to a multiple of the vector width."""
    return (rows + VECTOR_WIDTH - 1) // VECTOR_WIDTH * VECTOR_WIDTH


def aligned_zeros(*shape: int) -> Array:
    """An array of floats that begins on a vector boundary, since loads are slower across cache lines."""
    size = math.prod(shape)
    memory = np.zeros(size + VECTOR_WIDTH)
    offset = -memory.__array_interface__["data"][0] // memory.itemsize % VECTOR_WIDTH
    return memory[offset : offset + size].reshape(shape)
