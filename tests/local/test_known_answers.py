"""Answers found by trying every active set, and answers of other solvers, on every preset."""

from fractions import Fraction

import numpy as np
import pytest

import mpcore
from tests.reference import DATA, as_fractions, inequality_rows, optimum, read_json

PRESETS = ["exact", "auto", "lemke", "osqp", "simplex", "ipm"]
ANSWERS = [(name, answer) for name, answers in read_json("small-answers.json").items() for answer in answers]
CASES = [
    pytest.param(name, answer, preset, id=f"{name}-{','.join(answer['theta'])}-{preset}")
    for name, answer in ANSWERS
    for preset in PRESETS
    # Prices that differ by 1e-14 are one price to a float preset.
    if name != "near-tie" or preset in ("exact", "auto")
]


@pytest.mark.parametrize(("name", "answer", "preset"), CASES)
def test_small_problems_match_brute_force(name, answer, preset):
    def key(numbers):
        exact = as_fractions(numbers)
        return exact if preset == "exact" else tuple(round(float(number), 8) for number in exact)

    local = mpcore.regions_at(mpcore.Problem.load(DATA / "small" / f"{name}.json"), answer["theta"], preset)
    assert local.status == answer["status"]
    assert local.complete
    if answer["status"] != "optimal":
        assert (local.value, local.x, list(local.regions)) == (None, None, [])
        return
    assert key([local.value]) == key([answer["value"]])
    assert len(local.regions) == len({region.active for region in local.regions}) == answer["bases"]
    assert sorted(map(key, local.x_vertices)) == sorted(map(key, answer["x_vertices"]))
    laws = {key(np.column_stack([region.T, region.k])) for region in local.regions if region.full_dimensional}
    assert len(laws) == answer["full_dimensional_laws"]
    for region in local.regions:
        assert region.contains(answer["theta"])
        assert key([region.value(answer["theta"])]) == key([answer["value"]])


@pytest.mark.parametrize(
    "path", [*sorted(DATA.glob("reported/*")), *sorted(DATA.glob("speed/*"))], ids=lambda p: p.stem
)
def test_presets_agree_with_another_solver_and_meet_the_kkt_conditions(path):
    problem = mpcore.Problem.load(path)
    rng = np.random.default_rng(0)
    middle, reach = (problem.theta_lb + problem.theta_ub) / 2, (problem.theta_ub - problem.theta_lb) / 2
    for share in (0.05, 0.3, 1.0):
        theta = middle + share * reach * rng.uniform(-1, 1, problem.n_parameters)
        status, value = optimum(problem, theta)
        G, h = inequality_rows(problem, theta)
        for preset in PRESETS:
            local = mpcore.regions_at(problem, theta, preset, limit=10)
            assert local.status == status
            for region in local.regions:
                assert region.contains(theta)
                x, of_rows, of_equalities = (
                    law(theta).astype(float) for law in (region.x, region.multipliers, region.eq_multipliers)
                )
                cost = problem.f + problem.F @ theta
                gradient = problem.H @ x + cost + G.T @ of_rows + problem.Aeq.T @ of_equalities
                assert np.abs(gradient).max() <= 1e-8 * (1 + np.abs(cost).max())
                assert (G @ x <= h + 1e-8).all()
                assert of_rows.min(initial=0) >= -1e-8
                P, g, c = (np.array(part, dtype=float) for part in region.value_function)
                assert theta @ P @ theta / 2 + g @ theta + c == pytest.approx(value, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("preset", PRESETS)
def test_ill_conditioned_hessian_keeps_its_digits(preset):
    problem = mpcore.Problem.load(DATA / "reported" / "ill-conditioned.json")
    exact = mpcore.regions_at(problem, ["3/2"], mpcore.Backend("exact", seeded=False))
    assert sum(as_fractions(exact.x)) == Fraction(3, 2)
    assert mpcore.regions_at(problem, [1.5], preset).x.astype(float) == pytest.approx(exact.x.astype(float), rel=1e-9)


@pytest.mark.parametrize("preset", PRESETS)
def test_pivot_from_an_ill_conditioned_basis_leaves_no_false_slope(preset):
    H = [["91/9", -6, "-937/90"], [-6, 8, 6.2], ["-937/90", 6.2, "9649/900"]]
    problem = mpcore.Problem(
        H=H, f=[-0.1, "1/15", "31/300"], A=[[0, 0, 0.7], [-1, 0, 1]], b=["-37/30", 3], C=[[-1], [3]]
    )
    regions = {region.active: region for region in mpcore.regions_at(problem, [-1], preset).regions}
    # With no row active, x minimises a cost that is free of θ.
    assert not regions[()].T.any()


@pytest.mark.parametrize("preset", PRESETS)
def test_small_pivot_adds_no_row_to_a_region(preset):
    problem = mpcore.Problem(
        H=[[1, 0.5, 2, 1], [0.5, "13/36", "37/30", "1/6"], [2, "37/30", 4.49, 1.3], [1, "1/6", 1.3, 2]],
        f=["-37/12", "-457/360", -3.52, "-319/60"],
        A=[[-2, 0, -1, 0], [0.5, 1, 0.5, "-1/3"], [3, -1, "-1/3", 1], ["-1/3", -1, 3, -1], [0, "-1/3", 0, 3]],
        b=["-53/30", "-41/30", "86/45", -4.5, 9.15],
        C=[[3], [1], [1], [0], [0]],
    )
    regions = {region.active: region for region in mpcore.regions_at(problem, ["7/10"], preset).regions}
    # SymPy gives the multipliers 0 and 1 for these two rows, at every θ.
    assert [facet.name for facet in regions[0, 1].facets] == ["A[2]", "A[3]", "A[4]"]
