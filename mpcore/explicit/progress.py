"""One line on standard error that says how a long solve is doing."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Called with the number of regions found, and the number of bases that wait to be surveyed.
Progress = Callable[[int, int], object]

_QUIET_SECONDS = 2.0
# A terminal rewrites its line, and a log gains one.
_TERMINAL_SECONDS, _LOG_SECONDS = 0.25, 10.0


@contextmanager
def progress_display(wanted: bool | Progress | None) -> Iterator[Progress]:
    """The function to report to. By default the report goes to a terminal or a notebook, and nowhere else."""
    can_rewrite = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    if callable(wanted) or not (can_rewrite if wanted is None else wanted):
        yield wanted if callable(wanted) else lambda regions, waiting: None
        return
    # A thread of its own keeps the clock running through compilation and long exact steps.
    display = _Display(can_rewrite)
    display.start()
    try:
        yield display.note
    finally:
        display.finished.set()
        display.join()


class _Display(threading.Thread):
    def __init__(self, can_rewrite: bool) -> None:
        super().__init__(name="mpcore progress", daemon=True)
        self.finished, self._can_rewrite = threading.Event(), can_rewrite
        self._counts: tuple[int, int] | None = None

    def note(self, regions: int, waiting: int) -> None:
        self._counts = regions, waiting

    def run(self) -> None:
        started, pause, width = time.monotonic(), _QUIET_SECONDS, 0
        while not self.finished.wait(pause):
            state = "starting; the first solve after installing also compiles the kernels"
            if counts := self._counts:
                state = f"{counts[0]:,} regions found, {counts[1]:,} bases waiting; Ctrl-C keeps what was found"
            line = f"{time.monotonic() - started:.0f} s: {state}"
            pause, width = _TERMINAL_SECONDS if self._can_rewrite else _LOG_SECONDS, max(width, len(line))
            print(f"\r{line:{width}}" if self._can_rewrite else f"{line}\n", end="", file=sys.stderr, flush=True)
        if width and self._can_rewrite:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
