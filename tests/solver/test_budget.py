"""Every kind of exact work sees the budget, and a poor start gives way to a better one."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from mpcore import Backend, Problem, SolveError, regions_at
from mpcore.arithmetic.budget import OverBudgetError, paced, spend, work_left, work_limited
from mpcore.arithmetic.numbers import rationals
from mpcore.hooks import EngineWarning, LCPAnswer
from mpcore.model.problem import form_of
from mpcore.solver import point, search
from mpcore_backends.lemke import Lemke


def at_one_price(count, last_price=20):
    """Generators of 1 MW that share a load, which leaves more bases than any limit."""
    prices = [20] * (count - 1) + [last_price]
    return Problem(f=prices, Aeq=[[1] * count], beq=[count / 2 + 0.5], lb=[0] * count, ub=[1] * count)


def test_an_inner_budget_counts_against_the_outer_one():
    with work_limited(100):
        with pytest.raises(OverBudgetError), work_limited(30):
            spend(50)
        assert work_left() == 70
        with pytest.raises(OverBudgetError), work_limited(1000):
            spend(71)
    assert work_left() == np.inf


def test_a_loop_that_cannot_last_is_given_up_early():
    done = []
    with pytest.raises(OverBudgetError), work_limited(100):
        for item in paced(range(1000)):
            spend(1)
            done.append(item)
    assert len(done) < 10


def test_the_convexity_check_keeps_to_the_budget():
    root = np.random.default_rng(0).integers(-9, 9, (30, 40))
    H = root.T @ root
    with pytest.raises(OverBudgetError), work_limited(5000):
        assert form_of(Problem(H=H), exact=True).H
    assert (form_of(Problem(H=H), exact=True).H.dense() == H).all()


def test_exact_lemke_keeps_to_the_budget():
    M = rationals(np.eye(40) + 1 / 8)
    with pytest.raises(OverBudgetError), work_limited(5000):
        Lemke(exact=True).solve(M, -M[0] - 20)


def test_a_long_listing_is_left_to_floats(monkeypatch):
    monkeypatch.setattr(point, "EXACT_TIES_WORK", 20_000)
    assert regions_at(at_one_price(16), limit=1).arithmetic == "exact"
    local = regions_at(at_one_price(16), limit=200)
    assert (local.arithmetic, len(local.regions), local.value, local.fallbacks) == ("float", 200, 170, ())


def test_a_listing_is_never_left_to_floats_that_are_known_to_be_wrong(monkeypatch):
    problem = at_one_price(16, "20.00000000000001")
    monkeypatch.setattr(point, "EXACT_TIES_WORK", 20_000)
    local = regions_at(problem, limit=200)
    assert local.arithmetic == "exact" and not any(x[-1] for x in local.x_vertices)
    monkeypatch.setattr(point, "DOUBT_WORK", 20_000)
    assert "in doubt" in regions_at(problem, limit=200).reason


def test_a_preset_that_runs_out_of_work_names_a_better_one(monkeypatch):
    monkeypatch.setattr(point, "DOUBT_WORK", 0)
    monkeypatch.setattr(Lemke, "solve", lambda self, M, q: LCPAnswer())
    with pytest.raises(SolveError, match="try the preset 'auto'"):
        regions_at(at_one_price(4), backend="lemke")


def test_a_far_start_gives_way_to_that_of_auto_unless_strict(monkeypatch):
    rng = np.random.default_rng(0)
    A, f = sparse.random(60, 200, 0.05, random_state=rng), -rng.uniform(1, 2, 200)
    problem = Problem(f=f, A=A, b=np.ones(60), lb=np.zeros(200), ub=np.ones(200))
    value = linprog(f, A, np.ones(60), bounds=(0, 1)).fun
    monkeypatch.setattr(search, "_FAR_PAIRS", 50)
    with pytest.warns(EngineWarning, match="'highs' gave a new start"):
        assert regions_at(problem, backend="lemke").value == pytest.approx(value)
    local = regions_at(problem, backend=Backend("lemke", strict=True))
    assert local.value == pytest.approx(value) and local.engines["qp_backend"] is None
