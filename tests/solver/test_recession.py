"""Large QPs that are unbounded, with an H that is singular only up to rounding."""

import numpy as np
import pytest
from scipy import sparse

from mpcore import Problem, Status, regions_at, solve
from mpcore.hooks.selection import resolve
from mpcore.solver.search import search, suited

SIZE = 600


def least_squares(seed):
    """x = 0 is feasible. The first variable has the cost θ − 2, and neither H nor any row holds it back."""
    rng = np.random.default_rng(seed)
    is_held = np.arange(SIZE) > 0
    G = rng.random((200, SIZE)) * (rng.random((200, SIZE)) < 0.005) * is_held
    A = rng.standard_normal((300, SIZE)) * (rng.random((300, SIZE)) < 0.005) * is_held
    return Problem(
        H=sparse.csr_array(G.T @ G),
        f=np.where(is_held, rng.standard_normal(SIZE), -2),
        F=np.eye(SIZE, 1),
        A=sparse.csr_array(A),
        b=1 + rng.random(300),
        lb=0,
        theta_lb=[-1],
        theta_ub=[1],
    )


@pytest.mark.parametrize(("seed", "lb"), [(0, 0), (1, 0), (2, -np.inf)])
def test_floats_find_a_ray_of_descent_and_a_feasible_point(seed, lb):
    problem = least_squares(seed).replace(lb=lb)
    outcome = search(problem, np.zeros(1), suited(resolve("ipm"), problem))
    assert (outcome.status, outcome.doubtful) == (Status.UNBOUNDED, False)
    ray = outcome.ray[:SIZE] / np.abs(outcome.ray).max()
    assert problem.f @ ray < -1e-3
    assert not (problem.H @ ray).any()
    assert min((ray - lb).min(), -(problem.A @ ray).max()) > -1e-9
    x = outcome.basis.split(outcome.values)[0][:SIZE]
    assert min((x - lb).min(), (problem.b - problem.A @ x).min()) > -1e-9


def test_conflict_comes_before_a_ray():
    problem = least_squares(0)
    second = sparse.csr_array(np.eye(1, SIZE, 1))
    assert regions_at(problem.replace(Aeq=second, beq=[-1]), [0]).status == Status.INFEASIBLE


def test_no_parameter_has_an_optimum():
    solution = solve(least_squares(0))
    assert (solution.complete, len(solution.regions)) == (True, 0)
