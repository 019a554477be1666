"""The sparse way, forced on small degenerate problems and chosen by itself for large ones."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from mpcore import Problem, Solution, solve
from mpcore.explicit import loosening, solving
from mpcore.explicit.arithmetic.layout import RATIONAL
from mpcore.explicit.partition import LAWS, MULTIPLIERS
from mpcore.explicit.sparse import first_basis
from mpcore.explicit.sparse.explorer import BasisExplorer
from mpcore.explicit.sparse.feasibility import is_refuted_by_rays
from mpcore.explicit.walk.findings import LEAVES_BY, LINK_COUNT
from mpcore.explicit.walk.reduced_lcp import mask_of
from mpcore.solver import point
from tests.explicit.judging import assert_is_partition, assert_same_regions, ball, kkt_error, split_rows, tied_problem

VERSION_2 = Path(__file__).with_name("solution-v2.npz")


def solve_sparsely(problem, backend="lemke", **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solving, "_is_sparse", lambda problem: True)
        return solve(problem, backend, **options)


def centres(solution):
    rows = [split_rows(solution, region) for region in solution.regions]
    points = [ball(D, r, (E, e))[0] for D, r, E, e in rows]
    return np.array(points).reshape(len(points), solution.problem.n_parameters)


def assert_same_optima(first, second):
    """Ties may be broken in other ways, but each covers the other's regions, with the same cost."""
    assert (first.complete, first.dimension) == (second.complete, second.dimension)
    points = np.vstack([centres(first), centres(second)])
    if first.dimension == first.problem.n_parameters:
        assert (first.locate(points) >= 0).all()
        assert (second.locate(points) >= 0).all()
    if len(points) and not first.problem.is_lcp:
        values = [np.asarray(solution.value(points), dtype=float) for solution in (first, second)]
        np.testing.assert_allclose(*values, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_sparse_way_agrees_with_the_dense_way_on_tied_problems(seed):
    problem = tied_problem(seed)
    solution = solve_sparsely(problem)
    assert_same_optima(solution, solve(problem, "lemke"))
    assert kkt_error(solution, centres(solution)) < 1e-8
    # The judge takes an LP for each two regions.
    if len(solution.regions) <= 8:
        assert_is_partition(solution)


@pytest.mark.parametrize("name", ["pyramid", "flat-parameter-set", "equal-cost-dispatch"])
def test_rationals_give_the_regions_of_floats(name, load):
    exact = solve_sparsely(load(name), "exact")
    assert exact.exact
    assert_same_regions(exact, solve_sparsely(load(name)))


@pytest.mark.parametrize("backend", ["simplex", "ipm"])
def test_without_ties_both_ways_give_the_same_regions(backend, load):
    problem = load("qp-random-8x20x3")
    assert_same_regions(solve_sparsely(problem, backend), solve(problem, "lemke"))


def test_workers_change_no_bit(load):
    one, several = (solve_sparsely(load("lp-integrator3-n3"), workers=count) for count in (1, 3))
    for name, array in one._partition.arrays().items():
        assert array.tobytes() == several._partition.arrays()[name].tobytes()


def test_noise_raises_the_precision_and_changes_no_optimum(load):
    problem = load("helicopter-n3")
    solution = solve_sparsely(problem)
    assert solution.statistics.refined > 0
    assert solution.statistics.redone == 0
    thetas = np.random.default_rng(0).uniform(problem.theta_lb, problem.theta_ub, (200, problem.n_parameters))
    np.testing.assert_allclose(solution.evaluate(thetas), solve(problem).evaluate(thetas), atol=1e-9)


@pytest.mark.parametrize("victim", [5, 6])
def test_facet_that_floats_miss_is_restored_for_the_neighbours_too(victim, monkeypatch):
    """A number that is a multiple of the prime by chance can hide a facet. Here one is hidden on purpose.

    The neighbours of these two regions are found by tests of contact, which must use the restored facets.
    """
    problem = tied_problem(15)
    true = solve_sparsely(problem, workers=1)
    active = set(true.regions[victim].active)
    explore = BasisExplorer.explore

    def without_a_facet(self, key, hint, precision):
        found = explore(self, key, hint, precision)
        if precision == RATIONAL or set(np.flatnonzero(mask_of(key, len(problem.names.rows)))) != active:
            return found
        hidden = found.links[0, LEAVES_BY]
        links = found.links[found.links[:, LEAVES_BY] != hidden]
        found.summary[LINK_COUNT] = len(links)
        kept = found.facets != hidden
        return found._replace(links=links, facets=found.facets[kept], is_persistent=found.is_persistent[kept])

    monkeypatch.setattr(BasisExplorer, "explore", without_a_facet)
    solution = solve_sparsely(problem, workers=1)
    assert solution.statistics.redone > 0
    assert_same_regions(solution, true)
    assert solution.neighbours(victim) == true.neighbours(victim)


def merit_order(costs, least, most):
    """Units of size 1 meet a load θ."""
    ones = sparse.csr_array(np.ones((1, len(costs))))
    return Problem(f=costs, Aeq=ones, beq=[0], Ceq=[[1]], lb=0, ub=1, theta_lb=[least], theta_ub=[most])


def test_large_problem_stores_what_changes(tmp_path):
    solution = solve(merit_order(np.arange(1, 3001), 1000.5, 1020.5))
    solution.save(tmp_path / "law")
    for each in solution, Solution.load(tmp_path / "law"):
        assert (each.complete, len(each.regions)) == (True, 21)
        assert each.value(1003.25) == 1003 * 1004 / 2 + 1004 / 4
        assert each.evaluate(1019.5).tolist() == [1] * 1019 + [0.5] + [0] * 1980
        assert each.eq_multipliers(1000.75).tolist() == [-1001]
        assert kkt_error(each, np.array([[1000.6], [1010.1], [1020.4]])) < 1e-12
        assert [len(region.active) for region in each.regions] == [2999] * 21
    # The 3,000 entries of x are stored once, and a region adds at most the 20 that differ.
    layout = solution._partition.layout
    assert (layout[:, MULTIPLIERS] - layout[:, LAWS]).max() <= 22


@pytest.mark.parametrize("cheaper", [0, 1])
def test_basis_that_floats_take_for_optimal_is_repaired(cheaper):
    costs = ["1.00000000000000000001"] * 2
    costs[cheaper] = "1"
    assert solve_sparsely(merit_order(costs, 0, 2)).evaluate(0.5)[cheaper] == 0.5


def test_feasible_parameters_far_from_the_middle():
    solution = solve_sparsely(merit_order([1, 2, 3], -1, 1000))
    assert (len(solution.regions), solution.value(2.5), solution.locate(3.1)) == (3, 4.5, -1)


def test_no_parameter_has_an_optimum():
    infeasible = solve_sparsely(merit_order([1, 2, 3], 4, 5))
    unbounded = solve_sparsely(merit_order([1, 2, 3], 0, 1).replace(lb=-np.inf, ub=np.inf))
    assert [(each.complete, len(each.regions)) for each in (infeasible, unbounded)] == [(True, 0)] * 2
    assert (infeasible.conflict is None, unbounded.conflict is None) == (False, True)


def rays_in_two_directions(gap):
    """Minimise (θ − gap)x₁ − θx₂ + ½x₃² over x ≥ 0. It is bounded for gap ≤ θ ≤ 0."""
    H = np.diag([0, 0, 1])
    return Problem(H=H, f=[-gap, 0, 0], F=[[1], [-1], [0]], lb=0, theta_lb=[-1], theta_ub=[2])


def test_rays_prove_that_no_parameter_has_an_optimum(monkeypatch):
    monkeypatch.delattr(first_basis, "proved_parameter")
    solution = solve_sparsely(rays_in_two_directions(gap=0.5))
    assert (solution.complete, len(solution.regions), solution.fallbacks) == (True, 0, ())


@pytest.mark.parametrize(("gap", "is_refuted"), [(1e-30, True), (0, False), (-1e-30, False)])
@pytest.mark.parametrize("exact", [False, True])
def test_rays_spare_the_narrowest_set_with_an_optimum(gap, is_refuted, exact):
    assert is_refuted_by_rays(rays_in_two_directions(gap), exact) == is_refuted


@pytest.mark.parametrize("backend", ["auto", "exact"])
def test_unbounded_problem_without_parameters_has_no_region(backend):
    solution = solve_sparsely(Problem(f=[-1, 1], lb=0), backend)
    assert (solution.complete, len(solution.regions)) == (True, 0)


def test_rows_that_conflict_by_rounding_are_loosened():
    problem = merit_order([1, 2, 3], 0.3, 2).replace(A=[[0, 0, -1], [0, 0, 1]], b=[-0.1 * 3, 0.3], C=[[0], [0]])
    solution = solve_sparsely(problem)
    assert (solution.complete, len(solution.loosened)) == (True, 1)
    assert solution.value(1.8) == pytest.approx(0.9 + 1 + 1)


def test_equality_that_is_redundant_but_for_rounding_is_left_out():
    Aeq = np.array([[1, 1, 1], [0.1 * 3, 0.3, 0.3]])
    problem = merit_order([1, 2, 3], 0, 3).replace(Aeq=Aeq, beq=[0, 0], Ceq=[[1], [0.3]])
    solution = solve_sparsely(problem)
    assert solution.value([0.5, 2.5]).tolist() == [0.5, 4.5]
    assert [fallback.remedy for fallback in solution.fallbacks] == [f"left out {problem.names.equalities[1]}"]
    # As typed, the two rows hold together only where x₀ is zero.
    assert solve_sparsely(problem, "exact").value("1/2") == 1


def test_dependent_equality_with_a_rounded_side_is_loosened():
    problem = merit_order([1, 2, 3], 0, 2).replace(Aeq=np.ones((2, 3)), beq=[0.3, 0.1 * 3], Ceq=[[1], [1]])
    solution = solve_sparsely(problem)
    assert [(row.index, row.amount) for row in solution.loosened] == [(1, pytest.approx(-4e-17, abs=1e-30))]
    assert solution.value(1.2) == pytest.approx(2)


def test_conflict_that_floats_miss_is_loosened_in_rationals_or_reported(monkeypatch):
    """Floats diagnose alone beyond some order, which is lowered here."""
    monkeypatch.setattr(point, "EXACT_TIES_ORDER", 0)
    rows = np.outer([-1, 1], np.eye(150)[-1])
    problem = merit_order(np.arange(1, 151), 1.3, 2.3).replace(A=rows, b=[-0.1 * 3, 0.3], C=[[0], [0]])
    solution = solve(problem)
    assert (solution.complete, len(solution.loosened)) == (True, 1)
    assert solution.value(1.8) == pytest.approx(45 + 1 + 1)
    monkeypatch.setattr(loosening, "DOUBT_WORK", 1)
    assert "may be rounding" in solve(problem.replace()).reason


def test_slopes_that_underflow_need_no_rationals():
    """The pull on the first of a chain of springs fades a thousandfold at each link."""
    H = sparse.diags([-1.0, 1000.0, -1.0], [-1, 0, 1], shape=(250, 250))
    solution = solve(Problem(H=H, F=-1000 * np.eye(250, 1), lb=-1, ub=1, theta_lb=[-2], theta_ub=[2]))
    assert (len(solution.regions), solution.statistics.refined, solution.statistics.redone) == (3, 0, 0)
    assert kkt_error(solution, np.array([[-1.5], [0.5], [2]])) < 1e-12


def test_version_2_file():
    """The solution of merit_order([1, 2, 3], 0, 3)."""
    solution = Solution.load(VERSION_2)
    assert solution.evaluate([0.5, 1.5, 2.5]).tolist() == [[0.5, 0, 0], [1, 0.5, 0], [1, 1, 0.5]]
    assert solution.multipliers([0.5, 2.5]).tolist() == [[0, 1, 2, 0, 0, 0], [0, 0, 0, 2, 1, 0]]
    assert sorted(region.active for region in solution.regions) == [(1, 2), (2, 3), (3, 4)]
