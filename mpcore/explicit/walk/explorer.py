"""Runs the exploration kernel on a batch of bases, and repeats a basis with more precision when a sign is in doubt."""

import threading
import time
from dataclasses import dataclass, field
from typing import NamedTuple

from mpcore.arithmetic.numbers import floats, is_exact
from mpcore.explicit.arithmetic.tables import compiled_for_tables
from mpcore.explicit.walk.basis_queue import BasisQueue, closed_queue, is_open
from mpcore.explicit.walk.exploration import explore_bases
from mpcore.explicit.walk.facets import take_pivot_count
from mpcore.explicit.walk.findings import Findings, take_findings
from mpcore.explicit.walk.reduced_lcp import ReducedLCP, key_of
from mpcore.explicit.walk.reduction import Reduction
from mpcore.explicit.walk.workspace import Workspace, new_workspace
from mpcore.solver.doubt import UndecidedError

# How many bases' findings a compiled workspace holds.
LARGEST_BATCH = 256


class Batch(NamedTuple):
    """The bases from `first` to `last` of a queue."""

    queue: BasisQueue
    first: int
    last: int


@dataclass
class BatchResult:
    """The findings on the first bases of a batch, and the work that they took. Some were `redone` in rationals."""

    findings: list[Findings] = field(default_factory=list)
    bases: int = 0
    pivots: int = 0
    redone: int = 0
    seconds: float = 0.0


class Explorer:
    """Explores bases for any number of threads. With `keeps_rationals`, the findings' rows are not rounded."""

    def __init__(self, reduction: Reduction, keeps_rationals: bool) -> None:
        self.is_exact = is_exact(reduction.lcp.table)
        self.stop = threading.Event()
        self._reduction = reduction
        self._keeps_rationals = keeps_rationals
        self._workspaces = threading.local()

    def explore(self, batch: Batch) -> BatchResult:
        """Explore all of a batch of a closed queue, or as much of that of an open one as goes in one run."""
        result = BatchResult()
        started = time.perf_counter()
        while batch.first + result.bases < batch.last and not self.stop.is_set():
            rest = Batch(batch.queue, batch.first + result.bases, batch.last)
            if not self._run_kernel(self._reduction.lcp, rest, result):
                self._repeat_with_more_precision(batch.queue, batch.first + result.bases, result)
            if is_open(batch.queue):
                break
        result.seconds = time.perf_counter() - started
        return result

    def _repeat_with_more_precision(self, queue: BasisQueue, basis: int, result: BatchResult) -> None:
        """Explore one doubtful basis: from the saddle form if there is one, and failing that in rationals."""
        key = queue.keys[basis : basis + 1]
        hint = queue.hints[basis : basis + 1]
        if saddle := self._reduction.saddle_lcp:
            saddle_key = key ^ key_of(saddle.active ^ self._reduction.lcp.active)
            if self._run_kernel(saddle, Batch(closed_queue(saddle_key, hint), 0, 1), result):
                return
        self._run_kernel(self._reduction.exact_lcp(), Batch(closed_queue(key, hint), 0, 1), result)
        result.redone += 1

    def _run_kernel(self, lcp: ReducedLCP, batch: Batch, result: BatchResult) -> bool:
        """Add the findings of one run of the kernel to the result. False if it ended at a sign that is in doubt."""
        exact = is_exact(lcp.table)
        kernel = explore_bases if exact else compiled_for_tables(explore_bases)
        work = self._workspace(lcp)
        is_decided = True
        try:
            kernel(lcp, work, *batch)
        except UndecidedError:
            if exact:
                raise
            is_decided = False
        findings = take_findings(work.buffer)
        if exact and not self._keeps_rationals:
            findings = findings._replace(rows=floats(findings.rows))
        result.findings.append(findings)
        result.bases += len(findings.summaries)
        result.pivots += take_pivot_count(work.dictionaries)
        return is_decided

    def _workspace(self, lcp: ReducedLCP) -> Workspace:
        """This thread's workspace for the arithmetic of the LCP."""
        exact = is_exact(lcp.table)
        name = "rational" if exact else "double_double"
        if not hasattr(self._workspaces, name):
            setattr(self._workspaces, name, new_workspace(lcp, 1 if exact else LARGEST_BATCH))
        return getattr(self._workspaces, name)
