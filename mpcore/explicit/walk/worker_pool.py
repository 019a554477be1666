"""Runs the walk: shares the waiting bases among threads in batches, and stops when told."""

import math
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, field

from mpcore.deadline import expire_timer
from mpcore.explicit.arithmetic.layout import RATIONAL
from mpcore.explicit.walk.basis_queue import closed_queue
from mpcore.explicit.walk.explorer import BATCH_SECONDS, LARGEST_BATCH, Batch, BatchExplorer, BatchResult
from mpcore.explicit.walk.region_graph import RegionGraph

# Less waiting work than this is not worth waking other threads for.
_THREAD_SECONDS = 1.2e-3
# The time of fewer bases than this is mostly that of setting up, and would call for threads that do not pay.
_TIMED_BASES = 100
# Results are recorded in order, so the workers need many batches in hand while a basis in rationals holds that up.
_BATCHES_PER_WORKER = 64


@dataclass
class Work:
    """What the walks of a solve have done so far. `raised` is as in `BatchResult`."""

    bases: int = 0
    pivots: int = 0
    raised: Counter[int] = field(default_factory=Counter)

    def add(self, result: BatchResult) -> None:
        self.bases += result.bases
        self.pivots += result.pivots
        if result.raised:
            self.raised.update(result.raised)


class WorkerPool:
    """Keeps up to `workers` threads exploring the bases that wait in a graph. Rationals get one: they hold the GIL."""

    def __init__(self, explorer: BatchExplorer, graph: RegionGraph, workers: int, work: Work) -> None:
        self._graph = graph
        self._work = work
        self._explorer = explorer
        self._workers = 1 if explorer.precision == RATIONAL else workers
        self._threads: ThreadPoolExecutor | None = None
        # Each batch that is under way, after the number of its first basis.
        self._running: deque[tuple[int, Future[BatchResult]]] = deque()
        self._first_unassigned = graph.explored
        self._seconds_per_basis = math.inf

    def run(self, should_stop: Callable[[], bool]) -> None:
        """Work until no basis waits, asking between batches whether to stop."""
        try:
            while self._graph.explored < self._graph.known and not should_stop():
                if self._running or self._threads_would_help():
                    self._submit_batches()
                    self.record(self._running[0][1].result())
                    self._running.popleft()
                else:
                    self.record(self._explore_in_this_thread())
        except KeyboardInterrupt:
            # Only the main thread sees Ctrl-C. The others may be deep in one basis.
            expire_timer()
            raise
        finally:
            self._stop_threads()

    def record(self, result: BatchResult) -> None:
        """Add the findings on the next bases to the graph."""
        for findings in result.findings:
            self._graph.add(findings)
        self._work.add(result)
        self._first_unassigned = max(self._first_unassigned, self._graph.explored)
        # The estimate rises slowly, since one basis that was in doubt says little about the next.
        seconds = max(result.seconds / max(result.bases, 1), 1e-7)
        self._seconds_per_basis = min(seconds, 1.5 * self._seconds_per_basis)

    def _stop_threads(self) -> None:
        """Keep what they have found, up to the first gap."""
        if self._threads is None:
            return
        self._explorer.stop.set()
        self._threads.shutdown(cancel_futures=True)
        self._explorer.stop.clear()
        self._threads = None
        for first, batch in self._running:
            if first == self._graph.explored and not batch.cancelled() and batch.exception() is None:
                self.record(batch.result())
        self._running.clear()
        self._first_unassigned = self._graph.explored

    @property
    def _unassigned(self) -> int:
        return self._graph.known - self._first_unassigned

    @property
    def _batch_size(self) -> int:
        return min(int(BATCH_SECONDS / self._seconds_per_basis) + 1, LARGEST_BATCH)

    def _threads_would_help(self) -> bool:
        is_brief = self._unassigned == 1 or self._unassigned * self._seconds_per_basis < _THREAD_SECONDS
        is_brief |= self._graph.explored < _TIMED_BASES and self._seconds_per_basis < _THREAD_SECONDS
        return self._workers > 1 and not is_brief

    def _explore_in_this_thread(self) -> BatchResult:
        """With no thread running, the kernel can use the graph's own queue, and go on to the bases that it finds."""
        first = self._graph.explored
        size = self._batch_size if self._workers == 1 else min(self._batch_size, max(first, _TIMED_BASES))
        return self._explorer.explore(Batch(self._graph.queue, first, first + size))

    def _submit_batches(self) -> None:
        self._threads = self._threads or ThreadPoolExecutor(self._workers, thread_name_prefix="mpcore")
        smallest = math.ceil(_THREAD_SECONDS / 2 / self._seconds_per_basis)
        while self._unassigned and len(self._running) < _BATCHES_PER_WORKER * self._workers:
            if self._unassigned < smallest and len(self._running) >= self._workers:
                break
            even_share = math.ceil(self._unassigned / self._workers)
            size = min(max(smallest, even_share), self._unassigned, self._batch_size)
            first = self._first_unassigned
            batch = self._threads.submit(copy_context().run, self._explorer.explore, self._assign(size))
            self._running.append((first, batch))

    def _assign(self, size: int) -> Batch:
        bases = slice(self._first_unassigned, self._first_unassigned + size)
        self._first_unassigned += size
        return Batch(closed_queue(self._graph.keys[bases], self._graph.queue.hints[bases]), 0, size)
