"""What the walk knows: the bases in the order of their discovery, and the findings on the first of them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.compiling import machine_code
from mpcore.explicit.walk.dictionary import FREE
from mpcore.explicit.walk.queue import HINT, Queue, closed_queue, enlist, rehash
from mpcore.explicit.walk.survey import DIMENSION, LINK_COUNT, ROW_COUNT, Findings

# Arrays double until they are this large, and then grow by a quarter.
_DOUBLING_BYTES = 2**22
_FIRST_CAPACITY = 1000


class Atlas:
    """Bases up to `surveyed` have their findings here; those from there up to `known` wait for theirs.

    Findings are added in order, so the numbering does not depend on who made them. The arrays have spare rows, and
    grow in place: hold no view of them.
    """

    def __init__(self, first_key: Array, dimension: int, rational: bool, is_compiled: bool) -> None:
        self.dimension, self.is_compiled = dimension, is_compiled
        self.surveyed = self.regions = self.row_count = self.link_count = 0
        self.bases, self.labels = np.zeros((0, LINK_COUNT + 1), dtype=np.int32), np.zeros(0, dtype=np.int32)
        self.rows = np.zeros((0, dimension + 1), dtype=object if rational else float)
        self.links = np.zeros((0, HINT), dtype=np.int32)
        self.queue = closed_queue(first_key[None].copy(), np.full((1, dimension), FREE, dtype=np.int32))

    @property
    def known(self) -> int:
        return int(self.queue.known[0])

    @property
    def keys(self) -> Array:
        return self.queue.keys

    def kernel(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return machine_code(function) if self.is_compiled else function

    def add(self, findings: Findings) -> None:
        """Take the findings on the next bases. An interruption leaves the counts as they were, or all new."""
        bases, rows, labels, links = findings
        if is_new := self.known + len(links) >= len(self.keys):
            self._widen_queue(2 * (self.known + len(links)) + _FIRST_CAPACITY)
        regions = self.kernel(_follow_links)(self.queue, is_new, self.surveyed, bases, links)
        for array, start, values in (
            (self.bases, self.surveyed, bases),
            (self.rows, self.row_count, rows),
            (self.labels, self.row_count, labels),
            (self.links, self.link_count, links[:, :HINT]),
        ):
            if (end := start + len(values)) > len(array):
                spare = end if array.nbytes < _DOUBLING_BYTES else end // 4
                array.resize((end + spare, *array.shape[1:]), refcheck=False)
            array[start:end] = values
        self.surveyed, self.regions, self.row_count, self.link_count = (
            self.surveyed + len(bases),
            self.regions + int(regions),
            self.row_count + len(rows),
            self.link_count + len(links),
        )

    def _widen_queue(self, capacity: int) -> None:
        keys, hints = (np.zeros((capacity, old.shape[1]), dtype=old.dtype) for old in self.queue[:2])
        keys[: self.known], hints[: self.known] = self.keys[: self.known], self.queue.hints[: self.known]
        self.queue = Queue(keys, hints, np.full(2 << capacity.bit_length(), -1, dtype=np.int32), self.queue.known)

    def close(self, region_limit: int | None) -> None:
        """Forget what lies beyond the limit, and give back the spare memory."""
        if region_limit is not None and self.regions > region_limit:
            self.surveyed = int(np.flatnonzero(self.bases[:, DIMENSION] == self.dimension)[region_limit])
            self.regions = region_limit
            self.row_count, self.link_count = self.bases[: self.surveyed, [ROW_COUNT, LINK_COUNT]].sum(axis=0).tolist()
        self.queue = closed_queue(self.keys[: self.surveyed].copy(), self.queue.hints[:0].copy())
        for array, length in (
            (self.bases, self.surveyed),
            (self.rows, self.row_count),
            (self.labels, self.row_count),
            (self.links, self.link_count),
        ):
            array.resize((length, *array.shape[1:]), refcheck=False)

    def sorted_bases(self, dimension: int) -> Array:
        """The bases whose regions have this dimension, in an order in which the start of the walk leaves no trace."""
        bases = np.flatnonzero(self.bases[:, DIMENSION] == dimension)
        return bases[np.lexsort(self.keys[bases].T)]

    def starts(self, column: int) -> Array:
        """Where each basis's rows or links begin, given the column that counts them, and where the last end."""
        return np.concatenate([[0], np.cumsum(self.bases[:, column])])


def _follow_links(queue: Queue, is_new: bool, first: int, bases: Array, links: Array) -> int:
    """Enlist the bases across the links, and count the regions of full dimension."""
    if is_new:
        rehash(queue)
    start = regions = 0
    for basis in range(len(bases)):
        enlist(queue, first + basis, links[start : start + bases[basis, LINK_COUNT]])
        start += int(bases[basis, LINK_COUNT])
        regions += bases[basis, DIMENSION] == queue.hints.shape[1]
    return regions
