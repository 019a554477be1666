"""The options that long runs share: workers, limits and progress."""

import os
from numbers import Integral, Real

from mpcore.errors import InputError, excerpt


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_run_options(time_limit: object, progress: object, **counts: object) -> None:
    for name, count in counts.items():
        if count is not None and (not isinstance(count, Integral) or isinstance(count, bool) or count < 1):
            raise InputError(f"{name} must be a whole number of at least 1, or None; got {excerpt(count)}")
    is_number = isinstance(time_limit, Real) and not isinstance(time_limit, bool)
    if time_limit is not None and not (is_number and float(time_limit) >= 0):  # type: ignore[arg-type]
        raise InputError(f"time_limit must be a number of seconds, or None; got {excerpt(time_limit)}")
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError(f"progress must be True, False, None or a function; got {excerpt(progress)}")
