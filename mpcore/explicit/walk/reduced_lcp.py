"""The problem as a plain LCP at one reference basis, and the keys that name other bases by how they differ from it."""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.solver.kernels import lean_kernel

# A key has one bit for each pair, in words of this many. A pair whose bit is set is *swapped*: its other variable is
# basic than at the reference basis.
WORD = 32
# The columns of `ReducedLCP.box`: each parameter's middle value, how far it can be from that, and its likely size.
MIDDLE, RADIUS, SIZE = range(3)
# The `structure` of the LCP's matrix. If it is SYMMETRIC, as for a strictly convex QP, some of every tableau is known
# beforehand.
GENERAL, SYMMETRIC = range(2)


class ReducedLCP(NamedTuple):
    """The tableau at the reference basis, in a table with unit denominators.

    Columns: the constant, ε, `dimension` parameters, the nonbasic variable of each pair, and one of zeros.
    Rows: the basic variable of each of the `pairs`; the parameter set's slacks, up to `conditions`; x and the equality
    multipliers, up to `height`; and the user's θ.

    `active` marks the pairs whose z is basic, and `weights` would bring the pairs' rows to like sizes. `box` holds the
    parameter set. `is_lcp` says that the user's problem is itself an LCP.
    """

    table: Array
    active: Array
    weights: Array
    box: Array
    dimension: int
    pairs: int
    conditions: int
    height: int
    is_lcp: bool
    structure: int


def key_of(swapped: Array) -> Array:
    """The key of the basis that a mask over the pairs describes."""
    bits = np.zeros((len(swapped) // WORD + 1) * WORD, dtype=bool)
    bits[: len(swapped)] = swapped
    return np.packbits(bits, bitorder="little").view("<u4").astype(int)


def mask_of(key: Array, pairs: int) -> Array:
    """The inverse of `key_of`."""
    return np.unpackbits(key.astype("<u4").view(np.uint8), count=pairs, bitorder="little").view(bool)


@lean_kernel
def is_swapped(key: Array, pair: int) -> bool:
    return (key[pair // WORD] >> pair % WORD) & 1 == 1


@lean_kernel
def is_active(active: Array, key: Array, pair: int) -> bool:
    """Whether a pair's z is basic at this key, given the pairs that are `active` at the reference basis."""
    return active[pair] != is_swapped(key, pair)
