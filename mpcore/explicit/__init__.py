"""The explicit solution: every critical region of a problem, found by walking from each to its neighbours."""

from mpcore.explicit.solution import Solution
from mpcore.explicit.solving import solve

__all__ = ["Solution", "solve"]
