"""An agent's problem as one block of rows, in the user's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import Array, Number
from mpcore.model.problem import Problem, derived, form_of


@dataclass(frozen=True, eq=False)
class AgentData:
    """min ½xᵀHx + fᵀx + constant subject to Gx ≤ b + Cθ, with equality in the first `equalities` rows.

    The rows are those of Aeq, of A, of the bounds, and from `parameter_rows` on those of the parameter set. A dual
    solution y has one multiplier for each. C has only the columns `support`. `lower_rows` and `upper_rows` give the
    row of each variable's bound, or −1.
    """

    H: Matrix
    f: Array
    constant: Number
    G: Matrix
    b: Array
    C: Matrix
    support: Array
    equalities: int
    parameter_rows: int
    lower_rows: Array
    upper_rows: Array

    @property
    def exact(self) -> bool:
        return self.G.exact

    @cached_property
    def has_variables(self) -> Array:
        """A mask over the rows."""
        return np.bincount(self.G.rows, minlength=len(self.b)) > 0

    @cached_property
    def has_parameters(self) -> Array:
        """A mask over the rows."""
        return np.bincount(self.C.rows, minlength=len(self.b)) > 0

    def cost(self, x: Array) -> Number:
        return x @ (self.H @ x) / 2 + self.f @ x + self.constant

    def with_signs(self, y: Array) -> Array:
        """A dual solution with zero for each negative multiplier of an inequality."""
        is_wrong = (np.arange(len(y)) >= self.equalities) & (y < 0)
        return np.where(is_wrong, y - y, y)


def data_of(problem: Problem, exact: bool = False) -> AgentData:
    return derived(problem, ("agent data", exact), lambda: _build(problem, exact))


def _build(problem: Problem, exact: bool) -> AgentData:
    form = form_of(problem, exact)
    slopes = np.vstack([form.Ceq, form.C, -form.D])
    support = np.flatnonzero(slopes.astype(bool).any(axis=0))
    equalities = len(form.beq)
    parameter_rows = equalities + len(form.b)

    has_bound = np.isfinite(np.concatenate([problem.lb, problem.ub]))
    bound_rows = np.where(has_bound, parameter_rows - has_bound.sum() + has_bound.cumsum() - 1, -1)
    lower_rows, upper_rows = np.split(bound_rows, 2)
    return AgentData(
        H=form.H,
        f=form.f,
        constant=form.constant,
        G=Matrix.from_blocks((len(slopes), len(form.f)), [(0, 0, form.Aeq), (equalities, 0, form.A)]),
        b=np.concatenate([form.beq, form.b, form.r]),
        C=Matrix.from_dense(slopes[:, support]),
        support=support,
        equalities=equalities,
        parameter_rows=parameter_rows,
        lower_rows=lower_rows,
        upper_rows=upper_rows,
    )
