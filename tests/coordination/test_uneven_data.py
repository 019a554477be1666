"""Data that mixes sizes as users' data does: rounding for zero, stand-ins for no limit, and costs that dwarf others."""

import numpy as np
import pytest

from mpcore import Problem, coordinate
from mpcore.coordination.agents import model
from tests.coordination.claims import assert_honest

METHODS = ["auto", "cre", "benders", "admm", "central"]
every_method = pytest.mark.parametrize("method", METHODS)


def plant_and_town(**changes):
    """The plant makes all 600 at 2 apiece, since the town's own cost 4."""
    plant = Problem(f=[2], Aeq=[[1]], beq=[0], Ceq=[[1]], lb=[0], ub=[1000]).replace(**changes)
    return [plant, Problem(f=[4], Aeq=[[1]], beq=[600], Ceq=[[-1]], lb=[0], ub=[500])]


def trade(limit, margin, sunk):
    """θ is bought at 1 and θ + 3 sold at 1 + margin, beside 100 units that cost `sunk` apiece."""
    buyer = Problem(f=[1, sunk], Aeq=[[1, 1]], beq=[100], Ceq=[[1]], lb=[0, 100], ub=[limit, 200])
    return [buyer, Problem(f=[-1 - margin], Aeq=[[1]], beq=[3], Ceq=[[1]], lb=[0], ub=[limit])]


@every_method
@pytest.mark.parametrize("tiny", [0.1 + 0.2 - 0.3, 1e-9, 1e-6])
@pytest.mark.parametrize("block", ["beq", "lb"])
def test_one_tiny_number_does_not_set_the_scale(method, tiny, block):
    result = coordinate(plant_and_town(**{block: [tiny]}), method)
    assert (result.status, result.value) == ("optimal", pytest.approx(1200, rel=1e-8))


@every_method
@pytest.mark.parametrize("huge", [1e15, 1e20])
def test_stand_in_on_a_coupled_row(method, huge):
    # The second agent needs θ + x ≥ 6, and θ is the cheaper.
    first = Problem(f=[1], A=[[-1], [1]], b=[0, huge], C=[[-1], [1]], lb=[0], ub=[huge])
    second = Problem(f=[4, 0], A=[[-1, 1], [1, 0]], b=[0, huge], C=[[1], [-1]], lb=[0, 6], ub=[huge, huge])
    result = coordinate([first, second], method)
    assert (result.status, result.value) == ("optimal", pytest.approx(6, rel=1e-8))


@every_method
@pytest.mark.parametrize(("margin", "sunk"), [(1e-2, 1e7), (1e-4, 1e6)])
def test_large_sunk_cost_hides_no_gain(method, margin, sunk):
    result = coordinate(trade(1e9, margin, sunk), method, round_limit=300)
    assert_honest(result, 100 * sunk + (1e9 - 3) - (1 + margin) * 1e9)
    assert result.status == "optimal" or method not in ("auto", "central")

    result = coordinate(trade(np.inf, margin, sunk), method, round_limit=300)
    assert result.lower_bound == -np.inf
    assert result.status == "unbounded" or method not in ("auto", "central")


@every_method
@pytest.mark.parametrize("factor", [2.0**-50, 2.0**-25, 2.0**25, 2.0**60])
def test_wrong_typical_sizes_give_no_false_claim(method, factor, monkeypatch):
    def misjudged(data):
        scales = true_scales(data)
        sizes = {name: factor * getattr(scales, name) for name in ("lengths", "unit", "row_sizes")}
        return scales._replace(**sizes) if data.f[0] == 2 else scales

    true_scales = model.scales_of
    monkeypatch.setattr(model, "scales_of", misjudged)
    assert_honest(coordinate(plant_and_town(), method, round_limit=150), 1200)
