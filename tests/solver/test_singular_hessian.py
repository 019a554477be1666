"""Least-squares QPs, whose H = GᵀG is singular only up to rounding. Expected statuses come from G itself."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from mpcore import Problem, Status, certify, regions_at, solve, verify
from mpcore.arithmetic.budget import work_limited
from mpcore.explicit.sparse.feasibility import is_refuted_by_rays
from mpcore.hooks.selection import resolve
from mpcore.model.problem import form_of
from mpcore.solver.crash import cold_basis
from mpcore.solver.float_ray import find_descent_ray, is_descent_ray
from mpcore.solver.repair import Outcome, _with_status
from mpcore.solver.search import search, suited
from mpcore.solver.system import system_of


def random_rows(rng, height, width):
    return rng.standard_normal((height, width)) * (rng.random((height, width)) < 3 / width)


def least_squares(size, seed, all_curved=True):
    """A feasible problem with x ≥ 0, and its G."""
    rng = np.random.default_rng([seed, size])
    G = random_rows(rng, size // 3, size)
    if all_curved:
        G[rng.integers(len(G), size=size), np.arange(size)] = rng.standard_normal(size)
    G = sparse.csr_array(G)
    A = sparse.csr_array(random_rows(rng, size // 2, size))
    b = A @ rng.random(size) + rng.random(size // 2)
    f = rng.standard_normal(size)
    return Problem(H=G.T @ G, f=f, F=np.eye(size, 1), A=A, b=b, lb=0, theta_lb=[-1], theta_ub=[1]), G


def true_status(problem, G, theta=0):
    cost = problem.f + problem.F @ [theta]
    descent = linprog(cost, A_ub=problem.A, b_ub=0 * problem.b, A_eq=G, b_eq=np.zeros(G.shape[0]), bounds=(0, 1))
    assert descent.success
    return Status.UNBOUNDED if descent.fun < -1e-7 else Status.OPTIMAL


def with_conflict(problem):
    """A further row contradicts the sum of the first five."""
    A = sparse.csr_array(problem.A).toarray()
    return problem.replace(A=np.vstack([A, -A[:5].sum(axis=0)]), b=np.append(problem.b, -problem.b[:5].sum() - 0.1))


def in_floats(problem, backend):
    return search(problem, np.zeros(1), suited(resolve(backend), problem))


def test_rounding_along_a_ray_of_descent_is_no_conflict():
    """Minimise ½(x₁ − x₂)² − x₁ for x₁ ≥ 1. The ray (1, 1) comes with a trace of the bound's multiplier."""
    problem = Problem(H=[[1, -1], [-1, 1]], f=[-1, 0], lb=[1, -np.inf])
    basis = cold_basis(problem)
    side = basis.system.at(np.zeros(0))
    refuted = Outcome(Status.INFEASIBLE, basis, basis.values(side).values, np.array([1, 1, 1e-17]))
    assert _with_status(refuted, side, resolve("lemke"), np.inf).status == Status.UNBOUNDED


# On one processor or another, Lemke's ray for each of these has such a trace.
@pytest.mark.parametrize(("size", "seed"), [(60, 60), (90, 30), (90, 244), (120, 14), (120, 225)])
def test_unbounded_problem_is_not_called_infeasible(size, seed):
    problem, G = least_squares(size, seed)
    assert true_status(problem, G) == Status.UNBOUNDED
    assert in_floats(problem, "lemke").status == Status.UNBOUNDED


@pytest.mark.parametrize("backend", ["lemke", "ipm", "simplex"])
@pytest.mark.parametrize(("size", "all_curved"), [(120, True), (300, True), (300, False)])
def test_floats_find_a_ray_of_descent_and_a_feasible_point(size, all_curved, backend):
    problem, G = least_squares(size, 1, all_curved)
    outcome = in_floats(problem, backend)
    assert (outcome.status, outcome.doubtful) == (Status.UNBOUNDED, False)
    ray = outcome.ray[:size] / np.abs(outcome.ray).max()
    assert problem.f @ ray < -1e-3
    assert np.abs(G @ ray).max() < 1e-9
    assert min(ray.min(), -(problem.A @ ray).max()) > -1e-9
    x = outcome.basis.split(outcome.values)[0][:size]
    assert min(x.min(), (problem.b - problem.A @ x).min()) > -1e-7


@pytest.mark.parametrize("size", [120, 300])
@pytest.mark.parametrize("seed", range(6))
def test_conflict_comes_before_a_ray(size, seed):
    problem = with_conflict(least_squares(size, seed)[0])
    assert in_floats(problem, "ipm").status == Status.INFEASIBLE


def test_default_backend_finds_the_problem_unbounded():
    problem, G = least_squares(300, 0)
    local = regions_at(problem, [0])
    assert (local.status, local.complete) == (true_status(problem, G), True)


def test_ray_is_found_exactly_if_there_is_one():
    statuses = set()
    for seed in range(20):
        problem, G = least_squares(45, seed)
        side = system_of(problem).at(np.zeros(1))
        status = true_status(problem, G)
        statuses.add(status)
        assert (find_descent_ray(problem, side) is None) == (status == Status.OPTIMAL)
    assert statuses == {Status.OPTIMAL, Status.UNBOUNDED}


@pytest.mark.parametrize(
    ("changes", "is_ray"),
    [
        ({}, True),
        ({"H": [[1 + 1e-11, -1], [-1, 1]]}, False),
        ({"H": [[1 + 2**-52, -1], [-1, 1]]}, False),
        ({"A": [[1 + 1e-11, -1]], "b": [1]}, False),
        ({"Aeq": [[1 - 1e-11, -1]], "beq": [1]}, False),
        ({"f": [-1 - 1e-11, 1]}, False),
    ],
)
def test_direction_that_is_nearly_a_ray_is_refused(changes, is_ray):
    problem = Problem(H=[[1, -1], [-1, 1]], f=[-1, 0]).replace(**changes)
    system = system_of(problem)
    direction = (np.arange(system.order) < 2) / system.scale
    assert is_descent_ray(problem, system.at(np.zeros(0)), direction) == is_ray


@pytest.mark.parametrize(("size", "stiffness"), [(500, 2e10), (100, 1e13), (100, 1e15)])
def test_stiff_definite_problem_keeps_its_optimum(size, stiffness):
    """A chain of stiff springs hangs on a unit spring, which the unit loads stretch by `size`."""
    differences = np.diff(np.eye(size), axis=0)
    H = stiffness * differences.T @ differences
    H[0, 0] += 1
    problem = Problem(H=H, f=-np.ones(size), F=-np.ones((size, 1)), lb=0, theta_lb=[0], theta_ub=[1])
    assert regions_at(problem, [0]).value == pytest.approx(-(size**2) / 2)
    assert len(solve(problem).regions) == 1


def test_ray_without_curvature_is_certified():
    problem, _ = least_squares(180, 0, all_curved=False)
    certificate = certify(problem, [0])
    assert verify(certificate)
    assert certificate.status == Status.UNBOUNDED


def test_no_parameter_has_an_optimum():
    problem, G = least_squares(180, 0)
    assert {true_status(problem, G, theta) for theta in np.linspace(-1, 1, 9)} == {Status.UNBOUNDED}
    solution = solve(problem)
    assert (solution.complete, len(solution.regions)) == (True, 0)


@pytest.mark.parametrize(("bound", "is_refuted"), [(1e3, False), (np.inf, True)])
def test_float_rays_refute_only_a_problem_without_optimum(bound, is_refuted):
    problem, _ = least_squares(60, 0)
    assert is_refuted_by_rays(problem.replace(ub=bound), exact=False) == is_refuted


def test_rounding_is_removed_from_h_with_little_exact_work():
    problem, _ = least_squares(150, 0)
    with work_limited(2e6):
        H = form_of(problem, exact=True).H
    assert np.abs(H.dense().astype(float) - problem.H).max() < 1e-10
