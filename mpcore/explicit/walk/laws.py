"""The basic variables of any basis as functions of θ, solved afresh from the master table.

Nothing is carried from one basis to the next, so errors do not add up along the walk, and a region's numbers do not
depend on the way that led to it.
"""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.arithmetic.tables import clear_entry, combine, copy_entry, eliminate, new_table, prepare_pivot
from mpcore.explicit.compiling import lean_kernel
from mpcore.explicit.walk.dictionary import SLOPES

# A basis is named by the pairs in which it differs from the master's, as bits in words of this many.
WORD = 32
# The columns of `Master.box`: each parameter's middle value, how far it can be from that, and its likely size.
MIDDLE, REACH, SIZE = range(3)
# The `form` of a master. In a SYMMETRIC one, as a strictly convex QP has, some of every tableau is known beforehand.
# A SADDLE is a QP at a vertex: its block on the inactive pairs is zero.
GENERAL, SYMMETRIC, SADDLE = range(3)
# A pivot that fills in a saddle's zero block is taken only where there is no other.
_LAST_RESORT = 1e-60


class Master(NamedTuple):
    """The problem as a plain LCP at one basis, in a table with unit denominators.

    Columns: the constant, ε, `dimension` parameters, the nonbasic variable of each pair, and one of zeros.
    Rows: the basic variable of each of the `pairs`; the parameter set's slacks, up to `conditions`; x and the equality
    multipliers, up to `height`; and the user's θ. `active` marks the pairs whose z is basic, and `weights` would
    bring the pairs' rows to like sizes. `box` holds the parameter set.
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
    form: int


class Laws(NamedTuple):
    """Working memory for one basis.

    `table` has the master's rows and its first columns at this basis, and one more column for a response.
    `block` is on the rows of the `swapped` pairs: right sides first, then one pivot column a pair. Column k was
    pivoted in row pivot_rows[k], and holders[r] is the master's column of the variable that row r now gives.
    """

    table: Array
    block: Array
    swapped: Array
    pivot_rows: Array
    holders: Array


def new_laws(master: Master) -> Laws:
    width, exact = SLOPES + master.dimension, master.table.dtype.hasobject
    tables = new_table(width + 1, master.height, exact), new_table(width + master.pairs, master.pairs, exact)
    return Laws(*tables, *np.zeros((3, master.pairs), dtype=int))


def laws_of(master: Master, key: Array) -> Array:
    """The table of one basis's laws, for code that is not compiled."""
    laws = new_laws(master)
    solve_laws(master, laws, key)
    return laws.table


def key_of(swapped: Array) -> Array:
    """The name of the basis that a mask over the pairs describes."""
    bits = np.zeros((len(swapped) // WORD + 1) * WORD, dtype=bool)
    bits[: len(swapped)] = swapped
    return np.packbits(bits, bitorder="little").view("<u4").astype(int)


@lean_kernel
def is_swapped(key: Array, pair: int) -> bool:
    return (key[pair // WORD] >> pair % WORD) & 1 == 1


@lean_kernel
def solve_laws(master: Master, laws: Laws, key: Array) -> int:
    """Fill `laws` for a basis. Returns the number of swapped pairs, or −1 if they make no basis."""
    block, width, order = laws.block, SLOPES + master.dimension, 0
    for pair in range(master.pairs):
        if is_swapped(key, pair):
            laws.swapped[order], laws.holders[order] = pair, -1
            order += 1
    for column in range(width + order):
        _gather(master, laws, order, column, column if column < width else width + laws.swapped[column - width])

    for k in range(order - 1, -1, -1):
        best, largest = -1, 0.0
        for row in range(order):
            if laws.holders[row] < 0 and block[width + k, 0, row] != 0:
                size = abs(block[width + k, 0, row]) * master.weights[laws.swapped[row]]
                if master.form == SADDLE and master.active[laws.swapped[row]] == master.active[laws.swapped[k]]:
                    size *= _LAST_RESORT
                if best < 0 or size > largest:
                    best, largest = row, size
        if best < 0:
            return -1
        laws.pivot_rows[k], laws.holders[best] = best, width + laws.swapped[k]
        prepare_pivot(block, width + k, best, order)
        eliminate(block, width + k, width + k, best, order)
    for column in range(width):
        _expand(master, laws, order, column, column, column, 0, master.height)
    return order


@lean_kernel
def solve_responses(master: Master, laws: Laws, order: int, pairs: Array) -> None:
    """Begin the tableau's columns for some pairs, at most SLOPES + dimension of them. `respond` finishes each."""
    block, width = laws.block, SLOPES + master.dimension
    for slot in range(len(pairs)):
        _gather(master, laws, order, slot, width + pairs[slot])
        for row in range(order):
            if laws.swapped[row] == pairs[slot]:
                # The variable that grows is this row's own, so the right side is minus a unit vector.
                for other in range(order):
                    clear_entry(block, slot, other)
                block[slot, 0, row] = block[slot, -1, row] = -1
    for k in range(order - 1, -1, -1):
        eliminate(block, len(pairs), width + k, laws.pivot_rows[k], order)


@lean_kernel
def respond(master: Master, laws: Laws, order: int, key: Array, slot: int, pair: int, first: int, last: int) -> None:
    """Put in the last column of `laws.table` how some rows change with the nonbasic variable of the slot's pair."""
    width = SLOPES + master.dimension
    _expand(master, laws, order, width, slot, width + (master.pairs if is_swapped(key, pair) else pair), first, last)


@lean_kernel
def respond_on_swapped(master: Master, laws: Laws, order: int, slot: int) -> None:
    """Like `respond` on all the pairs, where only the swapped ones can change."""
    width = SLOPES + master.dimension
    for pair in range(master.pairs):
        laws.table[width, 0, pair] = 0
    copy_entry(laws.table, width, -1, laws.block, slot, -1)
    for k in range(order):
        copy_entry(laws.table, width, laws.swapped[k], laws.block, slot, laws.pivot_rows[k])


@lean_kernel
def _gather(master: Master, laws: Laws, order: int, column: int, source: int) -> None:
    copy_entry(laws.block, column, -1, master.table, source, -1)
    for row in range(order):
        copy_entry(laws.block, column, row, master.table, source, laws.swapped[row])


@lean_kernel
def _expand(master: Master, laws: Laws, order: int, column: int, slot: int, base: int, first: int, last: int) -> None:
    """From the swapped pairs' variables in a column of the block to all the basic variables."""
    combine(laws.table, column, master.table, base, laws.holders[:order], laws.block, slot, first, last)
    for k in range(order):
        if first <= laws.swapped[k] < last:
            copy_entry(laws.table, column, laws.swapped[k], laws.block, slot, laws.pivot_rows[k])
