"""A method that goes wrong may fail to finish, but the agents' checks keep it from claiming what is not true."""

import numpy as np
import pytest

from mpcore import Problem, coordinate
from mpcore.coordination.agents.interior import Iterate
from mpcore.coordination.coordinator.channel import Channel
from mpcore.coordination.coordinator.cut_pool import CutPool
from mpcore.coordination.coordinator.master import Master
from mpcore.coordination.methods import auto
from mpcore.solver.parametric.homotopy import Homotopy
from tests.coordination.claims import assert_honest
from tests.coordination.small_agents import market

with_cuts = pytest.mark.parametrize("method", ["auto", "cre", "benders", "admm"])


@pytest.fixture(autouse=True)
def _no_rationals(monkeypatch):
    monkeypatch.setattr(Channel, "is_small", False)


def assert_honest_on_market(result):
    assert_honest(result, 20, share=1e-9)
    if result.value is not None:
        assert result.value == pytest.approx(result.theta[0] ** 2 + 4 * (6 - result.theta[0]))


@with_cuts
@pytest.mark.parametrize("error", [[0, 3], [0, 1e-4], [5, 0], [-5, 0], [1e14, -5e14]])
def test_false_tangents(method, error, monkeypatch):
    add = CutPool.add_tangents
    monkeypatch.setattr(CutPool, "add_tangents", lambda pool, agent, rows, *rest: add(pool, agent, rows + error, *rest))
    assert_honest_on_market(coordinate(market(), method, start=[5], round_limit=150))


@with_cuts
@pytest.mark.parametrize("shift", [3, 100])
def test_false_feasibility_cuts(method, shift, monkeypatch):
    add = CutPool.add_feasibility_cuts

    def add_tightened(pool, agent, cuts):
        rows = cuts.rows.copy()
        rows[:, -1] -= shift * np.abs(rows[:, 0])
        add(pool, agent, cuts._replace(rows=rows))

    monkeypatch.setattr(CutPool, "add_feasibility_cuts", add_tightened)
    assert_honest_on_market(coordinate(market(), method, start=[-20], round_limit=150))


@with_cuts
def test_huge_estimate_of_the_slope_excuses_no_gap(method, monkeypatch):
    monkeypatch.setattr(Master, "rounding", 1e6)
    assert_honest_on_market(coordinate(market(), method, start=[5], round_limit=150))


@with_cuts
def test_solution_that_breaks_a_row(method, monkeypatch):
    solution = Homotopy.solution.fget
    monkeypatch.setattr(Homotopy, "solution", property(lambda homotopy: 0.5 * solution(homotopy)))
    assert_honest_on_market(coordinate(market(), method, round_limit=150))


@pytest.mark.parametrize("part", ["x", "y"])
def test_false_interior_point_iterate(part, monkeypatch):
    solution = Iterate.solution.fget

    def false_solution(iterate):
        point = solution(iterate)
        return point._replace(**{part: 1.5 * getattr(point, part)})

    monkeypatch.setattr(auto, "_MOST_COORDINATES", -1)
    monkeypatch.setattr(Iterate, "solution", property(false_solution))
    assert_honest_on_market(coordinate(market()))


def test_auto_goes_on_when_its_region_steps_are_misled(monkeypatch):
    monkeypatch.setattr(Master, "rounding", 1e6)
    result = coordinate(market(), start=[5.5])
    assert (result.status, result.value) == ("optimal", pytest.approx(20, rel=1e-9))


@with_cuts
@pytest.mark.parametrize("width", [1e-6, 1e-10, 1e-14])
def test_steep_edge_far_from_the_optimum(method, width):
    # The cost of the edge rises by 1 between θ = 5 and θ = 5 + width, where the run starts.
    edge = Problem(f=[1], A=[[-width]], b=[5], C=[[-1]], lb=[0], ub=[1])
    result = coordinate([*market().values(), edge], method, start=[5 + width / 2], round_limit=300)
    assert_honest_on_market(result)
    assert result.status == "optimal" or method != "auto"
