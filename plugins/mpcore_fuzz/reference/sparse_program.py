"""What is true of a large LP or QP, from SciPy's `linprog` on the problem's own matrices.

The optimality conditions prove an optimum, whoever found it. Small LPs on the cones around it then give the degeneracy.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from mpcore import Problem, Status
from mpcore.local import Degeneracy
from mpcore.toolkit import Array
from mpcore_fuzz import tolerances

_SOLVED, _INFEASIBLE = 0, 2


class SparseProgram:
    """In floats, with the bounds as rows of A. The `costs`, `sides` and `eq_sides` have the constant last."""

    def __init__(self, problem: Problem, theta: Array) -> None:
        self.point = np.append(theta, 1)
        self.H = sparse.csr_array(problem.H)
        self.Aeq = sparse.csr_array(problem.Aeq)
        unit = sparse.identity(problem.n_variables, format="csr")
        lower, upper = np.isfinite(problem.lb), np.isfinite(problem.ub)
        self.A = sparse.csr_array(sparse.vstack([sparse.csr_array(problem.A), -unit[lower], unit[upper]]))
        self.sides = np.zeros((self.A.shape[0], len(self.point)))
        self.sides[: len(problem.b), :-1] = _dense(problem.C)
        self.sides[:, -1] = np.concatenate([problem.b, -problem.lb[lower], problem.ub[upper]])
        self.eq_sides = np.column_stack([_dense(problem.Ceq), problem.beq])
        self.costs = np.column_stack([_dense(problem.F), problem.f])

    @cached_property
    def status(self) -> Status:
        """A conflict below HiGHS's tolerance of 1e-7 passes for none."""
        n = self.A.shape[1]
        rows = self.A, self.sides @ self.point, self.Aeq, self.eq_sides @ self.point
        if _minimum(np.zeros(n), *rows, bounds=(None, None)) is None:
            return Status.INFEASIBLE
        slope = _least_on_cone(self.costs @ self.point, -self.A, sparse.vstack([self.Aeq, self.H]))
        return Status.UNBOUNDED if slope < -tolerances.SPARSE_ZERO else Status.OPTIMAL

    @cached_property
    def has_short_numbers(self) -> bool:
        """Whether the right sides have few digits, so that a slack is clearly zero or clearly not."""
        numbers = np.concatenate([sides.ravel() for sides in (self.costs, self.sides, self.eq_sides)])
        return bool((np.round(numbers, 6) == numbers).all())

    def degeneracy(self, x: Array, multipliers: Array) -> Degeneracy:
        """From the cones of the moves that keep this solution optimal."""
        is_tight = self.sides @ self.point - self.A @ x < tolerances.SPARSE_ZERO
        is_tie = multipliers[is_tight] < tolerances.SPARSE_ZERO
        tight = self.A[np.flatnonzero(is_tight)]
        primal = -tight[np.flatnonzero(is_tie)], sparse.vstack([self.Aeq, self.H, tight[np.flatnonzero(~is_tie)]])
        gradients = sparse.vstack([tight, self.Aeq]).T
        dual = sparse.identity(gradients.shape[1], format="csr")[np.flatnonzero(is_tie)], gradients
        is_stuck = ~(_can_be_positive(*primal) | _can_be_positive(*dual))
        weakly_active = tuple(np.flatnonzero(is_tight)[is_tie][is_stuck].tolist())
        return Degeneracy(primal=_has_direction(*dual), dual=_has_direction(*primal), weakly_active=weakly_active)


def _dense(block: Any) -> Array:
    return block.toarray() if sparse.issparse(block) else block


def _minimum(cost: Array, *rows: Any, bounds: Any) -> Any:
    """SciPy's result, or None for an infeasible LP."""
    result = linprog(cost, *rows, bounds=bounds)
    if result.status not in (_SOLVED, _INFEASIBLE):
        raise RuntimeError(f"the reference's LP failed: {result.message}")
    return result if result.status == _SOLVED else None


def _least_on_cone(cost: Array, rows: Any, equations: Any) -> float:
    """The least cost over the part of {y : rows @ y ≥ 0, equations @ y = 0} in the unit box."""
    levels = np.zeros(rows.shape[0]), np.zeros(equations.shape[0])
    return _minimum(cost, -rows, levels[0], equations, levels[1], bounds=(-1, 1)).fun


def _has_direction(rows: Any, equations: Any) -> bool:
    generic = np.random.default_rng(0).uniform(1, 2, rows.shape[1])
    return any(_least_on_cone(sign * generic, rows, equations) < -tolerances.SPARSE_MOVE for sign in (1, -1))


def _can_be_positive(rows: Any, equations: Any) -> Array:
    """Maximise Σt with t ≤ rows @ y and 0 ≤ t ≤ 1. On a cone each t is then 0 or 1."""
    count, width = rows.shape
    capped = sparse.hstack([-rows, sparse.identity(count)])
    level = sparse.hstack([equations, sparse.csr_array((equations.shape[0], count))])
    cost = np.append(np.zeros(width), -np.ones(count))
    bounds = [(None, None)] * width + [(0, 1)] * count
    return _minimum(cost, capped, np.zeros(count), level, np.zeros(level.shape[0]), bounds=bounds).x[width:] > 0.5
