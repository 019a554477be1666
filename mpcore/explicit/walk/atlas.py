"""What the walk knows: the bases in the order of their discovery, and the findings on the first of them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mpcore.algebra.kernels import compiled
from mpcore.explicit.arithmetic.tables import lean_kernel
from mpcore.explicit.walk.dictionary import FREE
from mpcore.explicit.walk.laws import WORD
from mpcore.explicit.walk.survey import DIMENSION, ENTERS_BY, HINT, IS_SOLID, LEAVES_BY, LINK_COUNT, ROW_COUNT, Findings
from mpcore.model.numbers import Array

# The columns of `Atlas.links` are those of the findings up to their hints, then the number of the basis across.
TARGET = HINT
# The hash is a polynomial modulo a prime, small enough that no product overflows.
_MODULUS, _MULTIPLIER = 2_147_483_629, 1_013_904_223
# Arrays double until they are this large, and then grow by a quarter.
_DOUBLING_BYTES = 2**22


class Atlas:
    """Bases up to `surveyed` have their findings here; those from there up to `known` wait for theirs.

    Findings are added in order, so the numbering does not depend on who made them. The arrays have spare rows, and
    grow in place: hold no view of them.
    """

    def __init__(self, first_key: Array, dimension: int, rational: bool, is_compiled: bool) -> None:
        self.dimension, self.is_compiled = dimension, is_compiled
        self.known, self.surveyed, self.regions, self.row_count, self.link_count = 1, 0, 0, 0, 0
        self.keys, self.hints = first_key[None].copy(), np.full((1, dimension), FREE, dtype=np.int32)
        self.bases, self.labels = np.zeros((0, LINK_COUNT + 1), dtype=np.int32), np.zeros(0, dtype=np.int32)
        self.rows = np.zeros((0, dimension + 1), dtype=object if rational else float)
        self.links = np.zeros((0, TARGET + 1), dtype=np.int32)
        self._slots = np.zeros(0, dtype=np.int32)

    def kernel(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return compiled(function) if self.is_compiled else function

    def add(self, findings: Findings) -> None:
        """Take the findings on the next bases. An interruption leaves the counts as they were, or all new."""
        bases, rows, labels, links = findings
        for array, start, values in (
            (self.bases, self.surveyed, bases),
            (self.rows, self.row_count, rows),
            (self.labels, self.row_count, labels),
        ):
            _reserve(array, start + len(values))
            array[start : start + len(values)] = values
        _reserve(self.links, self.link_count + len(links))
        _reserve(self.keys, self.known + len(links) + 1)
        _reserve(self.hints, self.known + len(links))
        if is_new := len(self._slots) < 2 * (self.known + len(links)):
            self._slots = np.full(1 << (4 * (self.known + len(links)) + 1000).bit_length(), -1, dtype=np.int32)
        new_links = self.links[self.link_count :]
        known, regions = self.kernel(_follow_links)(
            self.keys, self.hints, self._slots, is_new, self.known, self.surveyed, bases, links, new_links
        )
        self.known, self.surveyed, self.regions, self.row_count, self.link_count = (
            int(known),
            self.surveyed + len(bases),
            self.regions + int(regions),
            self.row_count + len(rows),
            self.link_count + len(links),
        )

    def close(self, region_limit: int | None) -> None:
        """Forget what lies beyond the limit, and give back the spare memory."""
        if region_limit is not None and self.regions > region_limit:
            self.surveyed, self.regions = int(self.region_bases()[region_limit]), region_limit
            self.row_count, self.link_count = self.bases[: self.surveyed, [ROW_COUNT, LINK_COUNT]].sum(axis=0).tolist()
        self._slots = self.hints = np.zeros(0, dtype=np.int32)
        for array, length in (
            (self.keys, self.surveyed),
            (self.bases, self.surveyed),
            (self.rows, self.row_count),
            (self.labels, self.row_count),
            (self.links, self.link_count),
        ):
            array.resize((length, *array.shape[1:]), refcheck=False)

    def region_bases(self) -> Array:
        """The numbers of the bases whose regions have full dimension."""
        return np.flatnonzero(self.bases[: self.surveyed, DIMENSION] == self.dimension)

    def starts(self, column: int) -> Array:
        """Where each basis's rows or links begin, given the column that counts them, and where the last end."""
        return np.concatenate([[0], np.cumsum(self.bases[:, column])])


def _reserve(array: Array, length: int) -> None:
    if length > len(array):
        spare = length if array.nbytes < _DOUBLING_BYTES else length // 4
        array.resize((length + spare, *array.shape[1:]), refcheck=False)


def _follow_links(
    keys: Array, hints: Array, slots: Array, is_new: bool, known: int, first: int, bases: Array, links: Array, to: Array
) -> tuple[int, int]:
    """Number the bases across the links, appending the unknown ones. Returns the counts of known and of new regions."""
    for basis in range(known if is_new else 0):
        slots[_slot(keys, slots, basis)] = basis
    link = regions = 0
    for basis in range(len(bases)):
        regions += bases[basis, DIMENSION] == hints.shape[1]
        for _ in range(bases[basis, LINK_COUNT]):
            pair, partner = int(links[link, LEAVES_BY]), int(links[link, ENTERS_BY])
            for word in range(keys.shape[1]):
                keys[known, word] = keys[first + basis, word]
            keys[known, pair // WORD] ^= 1 << pair % WORD
            if partner != pair:
                keys[known, partner // WORD] ^= 1 << partner % WORD
            slot = _slot(keys, slots, known)
            if slots[slot] < 0:
                for k in range(hints.shape[1]):
                    hints[known, k] = links[link, HINT + k]
                slots[slot] = known
                known += 1
            to[link, LEAVES_BY], to[link, ENTERS_BY] = pair, partner
            to[link, IS_SOLID], to[link, TARGET] = links[link, IS_SOLID], slots[slot]
            link += 1
    return known, regions


@lean_kernel
def _slot(keys: Array, slots: Array, basis: int) -> int:
    """The slot of the hash table that holds this key, or the empty one where it belongs."""
    code = 0
    for word in range(keys.shape[1]):
        code = (code + keys[basis, word]) * _MULTIPLIER % _MODULUS
    slot = code & (len(slots) - 1)
    while slots[slot] >= 0:
        differences = 0
        for word in range(keys.shape[1]):
            differences |= keys[basis, word] ^ keys[slots[slot], word]
        if differences == 0:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return slot
