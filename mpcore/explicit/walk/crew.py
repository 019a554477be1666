"""Runs the walk: shares the waiting bases among threads, and stops when told."""

import math
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from mpcore.explicit.walk.atlas import Atlas
from mpcore.explicit.walk.queue import Queue, closed_queue
from mpcore.explicit.walk.surveyor import MOST_BASES, Report, Surveyor

# A share should take long enough to hide the Python around it, and not so long that Ctrl-C has to wait.
_SHARE_SECONDS = 3e-2
# Less waiting work than this is not worth waking other threads for.
_THREAD_SECONDS = 1.2e-3
# Shares are filed in order, so the workers need many in hand while a basis in rationals holds up the filing.
_SHARES_A_WORKER = 64


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
                while self._handed_out < atlas.known and len(self._shares) < _SHARES_A_WORKER * self._workers:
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
        # One basis that was redone says little about the next.
        seconds = max(report.seconds / (self._atlas.surveyed - before), 1e-7)
        self._seconds_a_basis = min(seconds, 1.5 * self._seconds_a_basis)
        self.pivots, self.redone = self.pivots + report.pivots, self.redone + report.redone

    def _share_size(self) -> int:
        return min(int(_SHARE_SECONDS / self._seconds_a_basis) + 1, MOST_BASES)

    def _hand_out(self, most: int) -> tuple[Queue, int, int]:
        size, queue = min(most, self._share_size()), self._atlas.queue
        share = slice(self._handed_out, self._handed_out + size)
        self._handed_out += size
        return closed_queue(queue.keys[share], queue.hints[share]), 0, size
