"""Runs the walk: shares the waiting bases among threads, redoes doubtful ones in rationals, and stops when told."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from importlib import import_module
from typing import NamedTuple

from mpcore.algebra.doubt import UndecidedError
from mpcore.explicit.arithmetic.tables import compiled_wide
from mpcore.explicit.walk.atlas import Atlas
from mpcore.explicit.walk.dictionary import PIVOTS
from mpcore.explicit.walk.queue import Queue, closed_queue
from mpcore.explicit.walk.reduction import Reduction
from mpcore.explicit.walk.survey import BLURRED, ROW_COUNT, Findings, Workspace, new_workspace, sharpen, survey
from mpcore.model.numbers import Array, floats

# A share should take long enough to hide the Python around it, and not so long that Ctrl-C has to wait.
_SHARE_SECONDS, _SHARE_BASES = 5e-3, 256
# Less waiting work than this is done before another thread could wake.
_THREAD_SECONDS = 4e-4


class Report(NamedTuple):
    """The findings on the first bases of a share, and the work that they took."""

    findings: list[Findings]
    seconds: float
    pivots: int
    redone: int


class Surveyor:
    """Surveys bases for any number of threads. With `rational`, the findings' rows stay rational."""

    def __init__(self, reduction: Reduction, rational: bool) -> None:
        self.reduction, self.is_exact, self._rational = reduction, reduction.master.table.dtype.hasobject, rational
        self.stop = threading.Event()
        self._memory = threading.local()

    def survey(self, queue: Queue, first: int, last: int) -> Report:
        """Survey the bases from `first` to `last` that the queue has or gains, unless `stop` is set."""
        findings, pivots, redone, start = [], 0, 0, time.perf_counter()
        exact = self.is_exact
        while first < min(last, queue.known[0]) and not self.stop.is_set():
            work, in_doubt = self._workspace(exact), False
            master = self.reduction.exact_master() if exact else self.reduction.master
            try:
                (survey if exact else _compiled_survey())(master, work, queue, first, last)
            except UndecidedError:
                if exact:
                    raise
                in_doubt = True
            bases, rows, links = work.filled.tolist()
            numbers = work.findings.rows[:rows]
            findings.append(
                Findings(
                    work.findings.bases[:bases].copy(),
                    floats(numbers) if exact and not self._rational else numbers.copy(),
                    work.findings.labels[:rows].copy(),
                    work.findings.links[:links].copy(),
                )
            )
            redone += in_doubt + self._sharpen(findings[-1], queue.keys[first:])
            first, pivots = first + bases, pivots + int(work.dictionary.counts[PIVOTS])
            work.dictionary.counts[PIVOTS], exact = 0, self.is_exact or in_doubt
            # An open queue may be full, and Ctrl-C should not wait for many redone bases.
            if len(queue.slots) and not in_doubt:
                break
        return Report(findings, time.perf_counter() - start, pivots, redone)

    def _sharpen(self, findings: Findings, keys: Array) -> int:
        """Replace the rows of the blurred regions, and count those."""
        blurred = findings.bases[:, BLURRED].nonzero()[0]
        for basis in blurred:
            start, end = (findings.bases[:count, ROW_COUNT].sum() for count in (basis, basis + 1))
            findings.rows[start:end] = sharpen(self.reduction.exact_master(), keys[basis], findings.labels[start:end])
        return len(blurred)

    def _workspace(self, exact: bool) -> Workspace:
        name = "exact" if exact else "wide"
        if not hasattr(self._memory, name):
            master = self.reduction.exact_master() if exact else self.reduction.master
            setattr(self._memory, name, new_workspace(master, 1 if exact else _SHARE_BASES))
        return getattr(self._memory, name)


class Crew:
    """Keeps up to `workers` threads surveying the bases that wait in an atlas. Rationals get one: they hold the GIL."""

    def __init__(self, surveyor: Surveyor, atlas: Atlas, workers: int) -> None:
        self.pivots = self.redone = 0
        self._surveyor, self._atlas, self._workers = surveyor, atlas, 1 if surveyor.is_exact else workers
        self._shares: deque[Future[Report]] = deque()
        self._handed_out, self._seconds_a_basis = atlas.surveyed, math.inf

    def run(self, should_stop: Callable[[], bool]) -> None:
        """Work until no basis waits, asking between shares whether to stop."""
        atlas, pool = self._atlas, None
        try:
            while atlas.surveyed < atlas.known and not should_stop():
                waiting = atlas.known - self._handed_out
                is_brief = waiting == 1 or waiting * self._seconds_a_basis < _THREAD_SECONDS
                if not self._shares and (self._workers == 1 or is_brief):
                    self.take(self._surveyor.survey(atlas.queue, atlas.surveyed, atlas.surveyed + self._share_size()))
                    continue
                pool = pool or ThreadPoolExecutor(self._workers, thread_name_prefix="mpcore")
                # Each worker has a second share ready, so that none idles while its first is filed.
                while self._handed_out < atlas.known and len(self._shares) < 2 * self._workers:
                    waiting = atlas.known - self._handed_out
                    least = math.ceil(_THREAD_SECONDS / 2 / self._seconds_a_basis)
                    if waiting < least and len(self._shares) >= self._workers:
                        break
                    size = min(waiting, max(least, math.ceil(waiting / self._workers)))
                    self._shares.append(pool.submit(self._surveyor.survey, *self._hand_out(size)))
                self.take(self._shares.popleft().result())
        finally:
            self._surveyor.stop.set()
            if pool:
                pool.shutdown(cancel_futures=True)

    def take(self, report: Report) -> None:
        """File the findings on the next bases."""
        before = self._atlas.surveyed
        for findings in report.findings:
            self._atlas.add(findings)
        self._handed_out = max(self._handed_out, self._atlas.surveyed)
        self._seconds_a_basis = max(report.seconds / (self._atlas.surveyed - before), 1e-7)
        self.pivots, self.redone = self.pivots + report.pivots, self.redone + report.redone

    def _share_size(self) -> int:
        return min(int(_SHARE_SECONDS / self._seconds_a_basis) + 1, _SHARE_BASES)

    def _hand_out(self, most: int) -> tuple[Queue, int, int]:
        size, queue = min(most, self._share_size()), self._atlas.queue
        share = slice(self._handed_out, self._handed_out + size)
        self._handed_out += size
        return closed_queue(queue.keys[share], queue.hints[share]), 0, size


@cache
def _compiled_survey() -> Callable[..., None]:
    import_module("mpcore.explicit.walk.screen")
    return compiled_wide(survey)
