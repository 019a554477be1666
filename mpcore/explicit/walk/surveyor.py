"""Calls the survey kernel, and tries a basis again with more care when a sign is in doubt."""

import threading
import time
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import NamedTuple

from mpcore.arithmetic.numbers import floats, is_exact
from mpcore.explicit.arithmetic.tables import compiled_wide
from mpcore.explicit.walk.dictionary import PIVOTS
from mpcore.explicit.walk.laws import Master, key_of
from mpcore.explicit.walk.queue import Queue, closed_queue
from mpcore.explicit.walk.reduction import Reduction
from mpcore.explicit.walk.survey import Findings, Workspace, new_workspace, survey
from mpcore.solver.doubt import UndecidedError

# How many bases' findings a workspace holds.
MOST_BASES = 256


class Report(NamedTuple):
    """The findings on the first bases of a share, and the work that they took."""

    findings: list[Findings]
    seconds: float
    pivots: int
    redone: int


class Surveyor:
    """Surveys bases for any number of threads. With `rational`, the findings' rows stay rational."""

    def __init__(self, reduction: Reduction, rational: bool) -> None:
        self.is_exact, self.stop = is_exact(reduction.master.table), threading.Event()
        self._reduction, self._rational, self._memory = reduction, rational, threading.local()

    def survey(self, queue: Queue, first: int, last: int) -> Report:
        """Survey the bases from `first` to `last` of a closed queue, or as many of an open one as go in one run."""
        findings, redone, start = [], 0, time.perf_counter()
        self._memory.pivots = 0
        while first < last and not self.stop.is_set():
            found, in_doubt = self._attempt(self._reduction.master, queue, first, last)
            findings.append(found)
            first += len(found.bases)
            if in_doubt:
                found, in_rationals = self._retry(queue, first)
                findings.append(found)
                first, redone = first + 1, redone + in_rationals
            if len(queue.slots):
                break
        return Report(findings, time.perf_counter() - start, self._memory.pivots, redone)

    def _retry(self, queue: Queue, basis: int) -> tuple[Findings, bool]:
        """The findings on one doubtful basis, and whether it took rationals."""
        key, hint = queue.keys[basis : basis + 1], queue.hints[basis : basis + 1]
        if saddle := self._reduction.saddle_master:
            shift = key_of(saddle.active ^ self._reduction.master.active)
            found, in_doubt = self._attempt(saddle, closed_queue(key ^ shift, hint), 0, 1)
            if not in_doubt:
                return found, False
        return self._attempt(self._reduction.exact_master(), closed_queue(key, hint), 0, 1)[0], True

    def _attempt(self, master: Master, queue: Queue, first: int, last: int) -> tuple[Findings, bool]:
        """The findings of one run of the kernel, and whether it ended on a doubt."""
        exact, work, in_doubt = is_exact(master.table), self._workspace(master), False
        try:
            (survey if exact else _compiled_survey())(master, work, queue, first, last)
        except UndecidedError:
            if exact:
                raise
            in_doubt = True
        self._memory.pivots += int(work.dictionary.counts[PIVOTS])
        work.dictionary.counts[PIVOTS] = 0
        (bases, rows, labels, links), (basis_count, row_count, link_count) = work.findings, work.filled.tolist()
        numbers = floats(rows[:row_count]) if exact and not self._rational else rows[:row_count].copy()
        findings = Findings(bases[:basis_count].copy(), numbers, labels[:row_count].copy(), links[:link_count].copy())
        return findings, in_doubt

    def _workspace(self, master: Master) -> Workspace:
        name = "exact" if is_exact(master.table) else "wide"
        if not hasattr(self._memory, name):
            setattr(self._memory, name, new_workspace(master, 1 if is_exact(master.table) else MOST_BASES))
        return getattr(self._memory, name)


@cache
def _compiled_survey() -> Callable[..., None]:
    import_module("mpcore.explicit.walk.screen")
    return compiled_wide(survey)
