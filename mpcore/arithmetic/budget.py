"""A limit on exact work that every operation on rationals can see without being handed it.

Work is counted in operations on short rationals, of which a processor does one or two million a second. Counting work
instead of time keeps results repeatable.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from mpcore.arithmetic.numbers import Array, Number
from mpcore.deadline import check_time
from mpcore.errors import SolveError

# The work on an array, or in a loop, is estimated from about this many of its entries.
_SAMPLE = 8
# A forecast can be too high by about this factor.
_FORECAST_MARGIN = 1.5

Item = TypeVar("Item")


class OverBudgetError(SolveError):
    """Exact arithmetic has used the work that it was allowed."""

    def __init__(self, message: str = "exact arithmetic would take too long") -> None:
        super().__init__(message)


@dataclass
class _Budget:
    left: float


_budget: ContextVar[_Budget | None] = ContextVar("budget", default=None)


@contextmanager
def work_limited(work: float) -> Iterator[None]:
    """Limit the exact work inside a `with` block, in this thread. It counts against an enclosing limit too."""
    outer = _budget.get()
    allowed = min(work, work_left())
    inner = _Budget(allowed)
    token = _budget.set(inner if allowed < math.inf else None)
    try:
        yield
    finally:
        _budget.reset(token)
        if outer:
            outer.left -= allowed - max(inner.left, 0)


def work_left() -> float:
    budget = _budget.get()
    return budget.left if budget else math.inf


def spend(work: float) -> None:
    """Count work before doing it, and look at the time limit."""
    check_time()
    if budget := _budget.get():
        budget.left -= work
        if budget.left < 0:
            raise OverBudgetError


def spend_on(operations: int, *operands: Array) -> None:
    """Count this many multiplications with an addition, of numbers like the nonzero rationals of these vectors."""
    spend(operations * max(map(_mean_weight, operands)) if _budget.get() else 0)


def forecast(work: float) -> None:
    """Give up now if this much work, which is yet to come, is well beyond what is left."""
    if work > _FORECAST_MARGIN * work_left():
        raise OverBudgetError


def paced(items: Sequence[Item]) -> Iterator[Item]:
    """The items of a loop, which is given up as soon as its first rounds show that the budget will not last."""
    before = work_left()
    for done, item in enumerate(items):
        if done >= _SAMPLE and before < math.inf:
            forecast((before - work_left()) / done * (len(items) - done))
        yield item


def operation_weight(bits: float) -> float:
    """The work in one operation on a rational of this many bits."""
    return 1 + (bits / 400) ** 1.4


def weight_of(number: Number) -> float:
    return operation_weight(number.numerator.bit_length() + number.denominator.bit_length())


def _mean_weight(vector: Array) -> float:
    sample = vector[:: 1 + len(vector) // _SAMPLE].tolist()
    return sum(map(weight_of, sample)) / max(len(sample), 1)
