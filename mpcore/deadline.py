"""A time limit that deep loops and library solvers can see without being handed it."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from mpcore.errors import SolveError

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTimeError(SolveError):
    """The time limit has passed. Whoever set the limit catches this, and returns what it has."""


@contextmanager
def time_limited(seconds: float) -> Iterator[None]:
    """Limit the work inside a `with` block, in this thread. An enclosing limit that ends sooner still holds."""
    token = _deadline.set(min(_deadline.get(), time.monotonic() + seconds))
    try:
        yield
    finally:
        _deadline.reset(token)


def seconds_left() -> float:
    """The time to give a library solver. It is infinite without a limit, and never negative."""
    return max(_deadline.get() - time.monotonic(), 0.0)


def check_time() -> None:
    if time.monotonic() >= _deadline.get():
        raise OutOfTimeError("the limit on time was reached")
