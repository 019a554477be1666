"""The region graph: the bases in the order of their discovery, with the regions and links of the explored ones."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.walk.basis_queue import BasisQueue, closed_queue, enlarged_queue, enqueue_adjacent, rehash
from mpcore.explicit.walk.dictionary import FREE
from mpcore.explicit.walk.findings import DIMENSION, HINT, LINK_COUNT, ROW_COUNT, SUMMARY_LENGTH, Findings
from mpcore.explicit.walk.polyhedron import EMPTY
from mpcore.solver.kernels import compiled_lean

# Arrays double until they are this large, and then grow by a quarter.
_DOUBLING_BYTES = 2**22
_FIRST_CAPACITY = 1000


class _Counts(NamedTuple):
    """How much of the graph's arrays is in use, and how many of the bases have regions of full dimension."""

    bases: int = 0
    regions: int = 0
    rows: int = 0
    links: int = 0


class RegionGraph:
    """Bases up to `explored` have their findings here; those from there up to `known` wait in the `queue`.

    Findings are added in order, so the numbering does not depend on which thread made them. The arrays are those of
    `Findings`. They have spare rows until `close`, and grow in place: hold no view of them.
    """

    def __init__(self, first_key: Array, dimension: int, keeps_rationals: bool, is_compiled: bool) -> None:
        self.dimension = dimension
        self.summaries = np.zeros((0, SUMMARY_LENGTH), dtype=np.int32)
        self.rows = np.zeros((0, dimension + 1), dtype=object if keeps_rationals else float)
        self.labels = np.zeros(0, dtype=np.int32)
        self.links = np.zeros((0, HINT), dtype=np.int32)
        self.queue = closed_queue(first_key[None].copy(), np.full((1, dimension), FREE, dtype=np.int32))
        self._counts = _Counts()
        self.is_compiled = is_compiled

    @property
    def explored(self) -> int:
        return self._counts.bases

    @property
    def known(self) -> int:
        return int(self.queue.known[0])

    @property
    def regions(self) -> int:
        """The number of regions of full dimension."""
        return self._counts.regions

    @property
    def keys(self) -> Array:
        return self.queue.keys

    def kernel(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """A kernel on the graph's arrays, compiled if the walk is."""
        return compiled_lean(function) if self.is_compiled else function

    def add(self, findings: Findings) -> None:
        """Take the findings on the next bases, and queue the bases that they link to."""
        counts = self._counts
        self._make_room(len(findings.links))
        regions = self.kernel(_follow_links)(self.queue, counts.bases, findings.summaries, findings.links)
        _write_growing(self.summaries, counts.bases, findings.summaries)
        _write_growing(self.rows, counts.rows, findings.rows)
        _write_growing(self.labels, counts.rows, findings.labels)
        _write_growing(self.links, counts.links, findings.links[:, :HINT])
        # One assignment, so that Ctrl-C leaves the counts as they were or all new.
        self._counts = _Counts(
            bases=counts.bases + len(findings.summaries),
            regions=counts.regions + int(regions),
            rows=counts.rows + len(findings.rows),
            links=counts.links + len(findings.links),
        )

    def replace(self, basis: int, findings: Findings) -> None:
        """Put new findings on one explored basis in the place of the old, and queue the bases that they link to."""
        self._make_room(len(findings.links))
        regions = self.kernel(_follow_links)(self.queue, basis, findings.summaries, findings.links)
        old = self.summaries[basis].tolist()
        row = self.starts(ROW_COUNT)[basis]
        link = self.starts(LINK_COUNT)[basis]
        summaries = _spliced(self.summaries, basis, 1, findings.summaries)
        rows = _spliced(self.rows, row, old[ROW_COUNT], findings.rows)
        labels = _spliced(self.labels, row, old[ROW_COUNT], findings.labels)
        links = _spliced(self.links, link, old[LINK_COUNT], findings.links[:, :HINT])
        counts = self._counts._replace(
            regions=self.regions + int(regions) - (old[DIMENSION] == self.dimension),
            rows=self._counts.rows + len(findings.rows) - old[ROW_COUNT],
            links=self._counts.links + len(findings.links) - old[LINK_COUNT],
        )
        self.summaries, self.rows, self.labels, self.links, self._counts = summaries, rows, labels, links, counts

    def forget(self, basis: int) -> None:
        """Leave an explored basis without a region and without links."""
        summaries = np.zeros_like(self.summaries[:1])
        summaries[0, DIMENSION] = EMPTY
        links = np.zeros((0, HINT + self.dimension), dtype=np.int32)
        self.replace(basis, Findings(summaries, self.rows[:0], self.labels[:0], links))

    def _make_room(self, links: int) -> None:
        """Enlarge the queue if the bases across this many links may not fit."""
        most_known = self.known + links
        if most_known >= len(self.keys):
            queue = enlarged_queue(self.queue, 2 * most_known + _FIRST_CAPACITY)
            self.kernel(rehash)(queue)
            self.queue = queue

    def close(self, region_limit: int | None) -> None:
        """Forget what lies beyond the limit, and give back the spare memory."""
        if region_limit is not None and self.regions > region_limit:
            bases = int(np.flatnonzero(self.summaries[:, DIMENSION] == self.dimension)[region_limit])
            totals = self.summaries[:bases].sum(axis=0).tolist()
            self._counts = _Counts(bases, region_limit, totals[ROW_COUNT], totals[LINK_COUNT])
        self.queue = closed_queue(self.keys[: self.explored].copy(), self.queue.hints[:0].copy())
        _resize(self.summaries, self._counts.bases)
        _resize(self.rows, self._counts.rows)
        _resize(self.labels, self._counts.rows)
        _resize(self.links, self._counts.links)

    def sorted_bases(self, dimension: int) -> Array:
        """The bases whose regions have this dimension, in an order in which the start of the walk leaves no trace."""
        bases = np.flatnonzero(self.summaries[:, DIMENSION] == dimension)
        return bases[np.lexsort(self.keys[bases].T)]

    def starts(self, count_column: int) -> Array:
        """Where each basis's rows or links begin, given ROW_COUNT or LINK_COUNT, and where the last end."""
        return np.concatenate([[0], np.cumsum(self.summaries[: self.explored, count_column])])


def _write_growing(array: Array, start: int, values: Array) -> None:
    end = start + len(values)
    if end > len(array):
        spare = end if array.nbytes < _DOUBLING_BYTES else end // 4
        _resize(array, end + spare)
    array[start:end] = values


def _spliced(array: Array, start: int, count: int, values: Array) -> Array:
    return np.concatenate([array[:start], values, array[start + count :]])


def _resize(array: Array, length: int) -> None:
    array.resize((length, *array.shape[1:]), refcheck=False)


def _follow_links(queue: BasisQueue, first: int, summaries: Array, links: Array) -> int:
    """Queue the bases across the links of the bases from `first` on, and count the regions of full dimension."""
    full_dimension = queue.hints.shape[1]
    regions = 0
    start = 0
    for place in range(len(summaries)):
        end = start + int(summaries[place, LINK_COUNT])
        enqueue_adjacent(queue, first + place, links[start:end])
        regions += summaries[place, DIMENSION] == full_dimension
        start = end
    return regions
