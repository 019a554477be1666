"""The explicit solution: every critical region of a problem, found by walking from each to its neighbours."""

from mpcore.explicit.solution import Solution
from mpcore.explicit.solving import solve
from mpcore.explicit.statistics import Statistics

__all__ = ["Solution", "Statistics", "solve"]
