"""Keeps exact work within bounds."""

import math
from dataclasses import dataclass

from mpcore.deadline import check_time
from mpcore.errors import SolveError


class OverBudgetError(SolveError):
    """Exact arithmetic has used the work that it was allowed."""


@dataclass
class Budget:
    """Work left, in operations on short rationals. Counting work instead of time keeps results repeatable."""

    left: float = math.inf

    def spend(self, work: float) -> None:
        check_time()
        self.left -= work
        if self.left < 0:
            raise OverBudgetError("exact arithmetic would take too long")
