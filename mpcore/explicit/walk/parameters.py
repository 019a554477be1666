"""The parameters that a walk is in: what is left of θ once the equations on it are solved."""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import GOLDEN_RATIO, Array, is_exact, zeros
from mpcore.explicit.tolerances import UNBOUNDED
from mpcore.explicit.walk.reduced_lcp import SIZE
from mpcore.model.problem import Problem, form_of
from mpcore.model.region import FacetKind


class Equation(NamedTuple):
    """slopes·θ + constant = 0 on the whole feasible set, as a row with the constant last, and where it comes from."""

    row: Array
    kind: FacetKind
    source: int


class Parameters:
    """The walk is in those that are `kept`, and the `equations` give the others, if they are consistent."""

    def __init__(self, problem: Problem) -> None:
        self.count = problem.n_parameters
        self.kept = list(range(self.count))
        self.equations: list[Equation] = []
        self.is_consistent = True
        self._bounds = np.array([problem.theta_lb, problem.theta_ub])

    def eliminate_by(self, equation: Equation) -> int | None:
        """Take in an equation in the kept parameters, and return the one that it gives. None if it has no slope."""
        slopes = equation.row[:-1]
        if not slopes.any():
            self.is_consistent &= not equation.row[-1]
            return None
        self.equations.append(equation._replace(row=self.in_all(equation.row[None])[0]))
        return self.kept.pop(int(np.abs(slopes).argmax()))

    def in_all(self, rows: Array) -> Array:
        """Rows in the kept parameters as rows in all of them."""
        if len(self.kept) == self.count:
            return rows
        full_rows = zeros((len(rows), self.count + 1), is_exact(rows))
        full_rows[:, [*self.kept, -1]] = rows
        return full_rows

    def box(self) -> Array:
        """The bounds on the kept parameters, as in `ReducedLCP`."""
        return np.array([_extent(*bounds) for bounds in self._bounds.T[self.kept].tolist()]).reshape(-1, SIZE + 1)

    def near_middle(self) -> Array:
        """Values of the kept parameters near the middle of their bounds."""
        lower, upper = self._bounds[:, self.kept]
        lower = np.where(np.isfinite(lower), lower, np.minimum(upper, 1) - 2)
        upper = np.where(np.isfinite(upper), upper, np.maximum(lower, -1) + 2)
        # The very middle of a symmetric problem is where many regions meet.
        shares = 0.48 + 0.04 * (GOLDEN_RATIO * np.arange(1, len(lower) + 1) % 1)
        return lower * (1 - shares) + upper * shares


def fixed_parameters(problem: Problem) -> list[Equation]:
    """An equation for each parameter whose bounds meet. The walk would find them, at the price of a second walk."""
    lower = problem.theta_lb
    equations = []
    for k in np.flatnonzero(lower == problem.theta_ub).tolist():
        if problem.exact("theta_lb")[k] == problem.exact("theta_ub")[k]:
            form = form_of(problem, exact=True)
            row = problem.D.shape[0] + int(np.isfinite(lower[:k]).sum())
            equations.append(Equation(np.append(-form.D[row], form.r[row]), FacetKind.PARAMETER, row))
    return equations


def source_of_idle(index: int, n_x: int) -> tuple[FacetKind, int]:
    """Where the equation of a free variable that cannot be basic comes from."""
    return (FacetKind.LINE, index) if index < n_x else (FacetKind.EQUALITY, index - n_x)


def _extent(lower: float, upper: float) -> tuple[float, float, float]:
    """MIDDLE, RADIUS and SIZE."""
    size = max(abs(lower), abs(upper))
    if size < UNBOUNDED:
        return (lower + upper) / 2, (upper - lower) / 2, size
    return 0.0, UNBOUNDED, 1.0
