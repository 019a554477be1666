"""Equations on θ for the sparse walk, which are solved in rationals and put into the right sides."""

from collections.abc import Sequence

import numpy as np

from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import Array, rationals
from mpcore.explicit.walk.parameters import Equation, Parameters
from mpcore.model.problem import Problem


class RationalParameters(Parameters):
    """All of θ, followed by 1, is `_map` times the kept parameters followed by 1."""

    def __init__(self, problem: Problem, equations: Sequence[Equation]) -> None:
        super().__init__(problem)
        self._map = rationals(np.eye(self.count + 1))
        for equation in equations:
            self.add(equation)

    def add(self, equation: Equation) -> None:
        """Take in an equation in all the parameters."""
        row = equation.row @ self._map
        kept = list(self.kept)
        if (parameter := self.eliminate_by(equation._replace(row=row))) is not None:
            column = kept.index(parameter)
            self._map = np.delete(self._map - np.outer(self._map[:, column], row / row[column]), column, axis=1)

    def in_kept(self, rows: Array) -> Array:
        """Rational rows in all the parameters as rows in the kept ones."""
        return Matrix.from_dense(rows) @ self._map if self.equations else rows

    def theta_at(self, kept: Array) -> Array:
        """All of θ in rationals, for these floats as the kept parameters."""
        return self._map[:-1] @ rationals(np.append(kept, 1))
