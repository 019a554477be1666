"""Runs the walk: shares the waiting bases among threads in batches, and stops when told."""

import math
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from mpcore.explicit.walk.basis_queue import closed_queue
from mpcore.explicit.walk.explorer import LARGEST_BATCH, Batch, BatchResult, Explorer
from mpcore.explicit.walk.region_graph import RegionGraph

# A batch should take long enough to hide the Python around it, and not so long that Ctrl-C has to wait.
_BATCH_SECONDS = 3e-2
# Less waiting work than this is not worth waking other threads for.
_THREAD_SECONDS = 1.2e-3
# Results are recorded in order, so the workers need many batches in hand while a basis in rationals holds that up.
_BATCHES_PER_WORKER = 64


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class WorkerPool:
    """Keeps up to `workers` threads exploring the bases that wait in a graph. Rationals get one: they hold the GIL."""

    def __init__(self, explorer: Explorer, graph: RegionGraph, workers: int) -> None:
        self.graph = graph
        self.pivots = 0
        self.redone = 0
        self._explorer = explorer
        self._workers = 1 if explorer.is_exact else workers
        self._threads: ThreadPoolExecutor | None = None
        self._running: deque[Future[BatchResult]] = deque()
        self._first_unassigned = graph.explored
        self._seconds_per_basis = math.inf

    def run(self, should_stop: Callable[[], bool]) -> None:
        """Work until no basis waits, asking between batches whether to stop."""
        try:
            while self.graph.explored < self.graph.known and not should_stop():
                if self._running or self._threads_would_help():
                    self._submit_batches()
                    self.record(self._running.popleft().result())
                else:
                    self.record(self._explore_in_this_thread())
        finally:
            self._explorer.stop.set()
            if self._threads:
                self._threads.shutdown(cancel_futures=True)

    def record(self, result: BatchResult) -> None:
        """Add the findings on the next bases to the graph."""
        for findings in result.findings:
            self.graph.add(findings)
        self.pivots += result.pivots
        self.redone += result.redone
        self._first_unassigned = max(self._first_unassigned, self.graph.explored)
        # The estimate rises slowly, since one basis that was redone says little about the next.
        seconds = max(result.seconds / result.bases, 1e-7)
        self._seconds_per_basis = min(seconds, 1.5 * self._seconds_per_basis)

    @property
    def _unassigned(self) -> int:
        return self.graph.known - self._first_unassigned

    @property
    def _batch_size(self) -> int:
        return min(int(_BATCH_SECONDS / self._seconds_per_basis) + 1, LARGEST_BATCH)

    def _threads_would_help(self) -> bool:
        is_brief = self._unassigned == 1 or self._unassigned * self._seconds_per_basis < _THREAD_SECONDS
        return self._workers > 1 and not is_brief

    def _explore_in_this_thread(self) -> BatchResult:
        """With no thread running, the kernel can use the graph's own queue, and go on to the bases that it finds."""
        first = self.graph.explored
        return self._explorer.explore(Batch(self.graph.queue, first, first + self._batch_size))

    def _submit_batches(self) -> None:
        self._threads = self._threads or ThreadPoolExecutor(self._workers, thread_name_prefix="mpcore")
        smallest = math.ceil(_THREAD_SECONDS / 2 / self._seconds_per_basis)
        while self._unassigned and len(self._running) < _BATCHES_PER_WORKER * self._workers:
            if self._unassigned < smallest and len(self._running) >= self._workers:
                break
            even_share = math.ceil(self._unassigned / self._workers)
            size = min(max(smallest, even_share), self._unassigned, self._batch_size)
            self._running.append(self._threads.submit(self._explorer.explore, self._assign(size)))

    def _assign(self, size: int) -> Batch:
        bases = slice(self._first_unassigned, self._first_unassigned + size)
        self._first_unassigned += size
        return Batch(closed_queue(self.graph.keys[bases], self.graph.queue.hints[bases]), 0, size)
