"""One line on standard error that says how a long solve is doing."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Called with the number of regions found, and the number of bases that wait to be surveyed.
Progress = Callable[[int, int], object]

_QUIET_SECONDS = 1.0
# A terminal rewrites its line, and a log gains one.
_TERMINAL_SECONDS, _LOG_SECONDS = 0.2, 10.0


@contextmanager
def progress_display(wanted: bool | Progress | None) -> Iterator[Progress]:
    """The function to report to. By default it writes to a terminal or a notebook, and nowhere else."""
    if callable(wanted):
        yield wanted
        return
    can_rewrite = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    if not (can_rewrite if wanted is None else wanted):
        yield lambda regions, waiting: None
        return
    started = time.monotonic()
    due, width = started + _QUIET_SECONDS, 0

    def show(regions: int, waiting: int) -> None:
        nonlocal due, width
        if (now := time.monotonic()) >= due:
            line = f"{regions:,} regions found, {waiting:,} bases waiting, {now - started:.0f} s (Ctrl-C keeps them)"
            due, width = now + (_TERMINAL_SECONDS if can_rewrite else _LOG_SECONDS), max(width, len(line))
            print(f"\r{line:{width}}" if can_rewrite else f"{line}\n", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if width and can_rewrite:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
