"""Runs the exploration kernel on a batch of bases, and repeats a basis with more digits when a sign is in doubt."""

import threading
import time
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from mpcore.arithmetic.numbers import floats
from mpcore.explicit.arithmetic.layout import RATIONAL, precision_of
from mpcore.explicit.arithmetic.tables import kernel_for
from mpcore.explicit.walk.basis_queue import BasisQueue, is_open
from mpcore.explicit.walk.exploration import explore_bases
from mpcore.explicit.walk.facets import take_pivot_count
from mpcore.explicit.walk.findings import Buffer, Findings, finished_bases, new_buffer, take_findings
from mpcore.explicit.walk.reduced_lcp import ReducedLCP
from mpcore.explicit.walk.reduction import Reduction
from mpcore.explicit.walk.workspace import Workspace, new_workspace
from mpcore.solver.doubt import UndecidedError

# How many bases' findings a compiled workspace holds.
LARGEST_BATCH = 256
# A batch should take long enough to hide the Python around it, and not so long that Ctrl-C has to wait.
BATCH_SECONDS = 3e-2


class Batch(NamedTuple):
    """The bases from `first` to `last` of a queue."""

    queue: BasisQueue
    first: int
    last: int


@dataclass
class BatchResult:
    """The findings on the first bases of a batch, and the work that they took.

    `raised` counts the bases that were in doubt, by the precision that settled them.
    """

    findings: list[Findings] = field(default_factory=list)
    bases: int = 0
    pivots: int = 0
    raised: Counter[int] = field(default_factory=Counter)
    seconds: float = 0.0


class BatchExplorer(Protocol):
    """What the walk needs of the dense and the sparse explorer. Setting `stop` ends the batches that are under way."""

    precision: int
    stop: threading.Event

    def explore(self, batch: Batch) -> BatchResult: ...


class _Memory(threading.local):
    """A thread's workspaces by precision. Those of floats share one buffer, so their findings stay in order."""

    def __init__(self) -> None:
        self.workspaces: dict[int, Workspace] = {}
        self.float_buffer: Buffer | None = None


class Explorer:
    """Explores bases for any number of threads, each basis at the lowest precision that decides it.

    The first tried is that of `lcp`. With `keeps_rationals`, the findings' rows are not rounded.
    """

    def __init__(self, reduction: Reduction, lcp: ReducedLCP, keeps_rationals: bool) -> None:
        self.precision = precision_of(lcp.table)
        self.stop = threading.Event()
        self._lcp = lcp
        self._reduction = reduction
        self._keeps_rationals = keeps_rationals
        self._memory = _Memory()

    def explore(self, batch: Batch) -> BatchResult:
        """Explore all of a batch of a closed queue, or as much of that of an open one as goes in one run."""
        result = BatchResult()
        started = time.perf_counter()
        while batch.first + result.bases < batch.last and not self.stop.is_set():
            try:
                can_go_on = self._run_kernel(self._lcp, batch._replace(first=batch.first + result.bases), result)
            except UndecidedError:
                if self.precision == RATIONAL:
                    raise
                can_go_on = self._settle(batch.queue, batch.first + result.bases, result)
            if is_open(batch.queue) and (not can_go_on or time.perf_counter() > started + BATCH_SECONDS):
                break
            if not can_go_on:
                self._take_findings(self._memory.float_buffer, result)
        self._take_findings(self._memory.float_buffer, result)
        result.pivots = sum(take_pivot_count(work.geometry.dictionaries) for work in self._memory.workspaces.values())
        result.seconds = time.perf_counter() - started
        return result

    def _settle(self, queue: BasisQueue, basis: int, result: BatchResult) -> bool:
        """Explore one doubtful basis at rising precisions, until one decides it."""

        def attempt(lcp: ReducedLCP) -> bool:
            can_go_on = self._run_kernel(lcp, Batch(queue, basis, basis + 1), result)
            result.raised[precision_of(lcp.table)] += 1
            return can_go_on

        return self._reduction.decide(attempt, above=self.precision)

    def _run_kernel(self, lcp: ReducedLCP, batch: Batch, result: BatchResult) -> bool:
        """One run of `explore_bases`. The bases that it finishes are counted even if it then meets a doubt."""
        work = self._workspace(lcp)
        before = finished_bases(work.buffer)
        try:
            return kernel_for(lcp.table, explore_bases)(lcp, work, *batch)
        finally:
            result.bases += finished_bases(work.buffer) - before
            if work.buffer is not self._memory.float_buffer:
                self._take_findings(self._memory.float_buffer, result)
                self._take_findings(work.buffer, result)

    def _take_findings(self, buffer: Buffer | None, result: BatchResult) -> None:
        if buffer is not None and finished_bases(buffer):
            findings = take_findings(buffer)
            result.findings.append(findings if self._keeps_rationals else findings._replace(rows=floats(findings.rows)))

    def _workspace(self, lcp: ReducedLCP) -> Workspace:
        memory = self._memory
        precision = precision_of(lcp.table)
        if precision not in memory.workspaces:
            if precision == RATIONAL:
                buffer = new_buffer(lcp, 1)
            else:
                buffer = memory.float_buffer = memory.float_buffer or new_buffer(lcp, LARGEST_BATCH)
            memory.workspaces[precision] = new_workspace(lcp, buffer)
        return memory.workspaces[precision]
