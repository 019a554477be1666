"""Where the nonzeros of the KKT matrix lie, and the pivots of a basis that follow from that alone.

Rows and columns are both *lines*. Row i is line i, and column j is line order + j.
"""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import Array
from mpcore.solver.kernels import lean_kernel

# In place of a line's partner: it is yet to be pivoted on, or its z is not basic.
OPEN = -1
NONBASIC = -2


class Pattern(NamedTuple):
    """For k from starts[line] to starts[line + 1], the line meets crossings[k] in the matrix's entry entries[k]."""

    starts: Array
    crossings: Array
    entries: Array


class Pivots(NamedTuple):
    """The pivots of K[basic, basic]. Each line has a partner, with which it was pivoted, and a count of open entries.

    `sequence` lists the rows in the order in which they are solved: those that were alone in their row, up to ends[0];
    the nucleus; and those that were alone in their column, from ends[1] to ends[2]. Each row has its place there in
    `turns`, and its pivot in `slots`.
    """

    partners: Array
    counts: Array
    sequence: Array
    ends: Array
    turns: Array
    slots: Array
    stack: Array


def pattern_of(K: Matrix) -> Pattern:
    order = K.shape[0]
    lines = np.concatenate([K.rows, K.columns + order])
    crossings = np.concatenate([K.columns + order, K.rows])
    places = np.lexsort((crossings, lines))
    starts = np.append(0, np.cumsum(np.bincount(lines, minlength=2 * order)))
    entries = np.tile(np.arange(len(K.rows)), 2)
    return Pattern(*(array.astype(np.int32) for array in (starts, crossings[places], entries[places])))


def new_pivots(order: int) -> Pivots:
    partners, counts = np.zeros((2, 2 * order), dtype=np.int32)
    sequence, turns, slots, stack = np.zeros((4, order), dtype=np.int32)
    return Pivots(partners, counts, sequence, np.zeros(3, dtype=int), turns, slots, stack)


def take_singletons(pattern: Pattern, basic: Array, pivots: Pivots) -> None:
    """Pivot on the entries that are alone in their row or their column, which changes no other entry."""
    order = len(basic)
    size = 0
    for index in range(order):
        pivots.partners[index] = pivots.partners[order + index] = OPEN if basic[index] else NONBASIC
        size += basic[index]
    for line in range(2 * order):
        count = 0
        if pivots.partners[line] == OPEN:
            for k in range(pattern.starts[line], pattern.starts[line + 1]):
                count += pivots.partners[pattern.crossings[k]] == OPEN
        pivots.counts[line] = count
    pivots.ends[0] = 0
    pivots.ends[1] = pivots.ends[2] = size
    for first in (0, order):
        _take_lone_entries(pattern, pivots, first)


@lean_kernel
def _take_lone_entries(pattern: Pattern, pivots: Pivots, first: int) -> None:
    """Take those of the rows if `first` is 0, and otherwise those of the columns."""
    partners, counts, sequence, ends, _, slots, stack = pivots
    depth = 0
    for line in range(first, first + len(sequence)):
        if partners[line] == OPEN and counts[line] == 1:
            stack[depth] = line
            depth += 1
    while depth:
        depth -= 1
        line = stack[depth]
        # A line that has lost its last entry stays open, and shows the nucleus to be singular.
        if counts[line] == 0:
            continue
        place = pattern.starts[line]
        while partners[pattern.crossings[place]] != OPEN:
            place += 1
        partner = pattern.crossings[place]
        partners[line] = partner
        partners[partner] = line
        slots[min(line, partner)] = pattern.entries[place]
        if first == 0:
            sequence[ends[0]] = line
            ends[0] += 1
        else:
            ends[1] -= 1
            sequence[ends[1]] = partner
        for k in range(pattern.starts[partner], pattern.starts[partner + 1]):
            other = pattern.crossings[k]
            counts[other] -= 1
            if partners[other] == OPEN and counts[other] == 1:
                stack[depth] = other
                depth += 1
