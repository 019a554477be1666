"""What the fuzzer has found, each with an answer derived by hand."""

import pytest

from mpcore import Problem, regions_at
from mpcore_fuzz import Instance, replay


@pytest.mark.parametrize("backend", ["highs", "osqp", "clarabel"])
def test_an_unbounded_semidefinite_qp_is_not_called_optimal(backend):
    # The cost falls along (−1, 2), on which H is zero. A solver that regularises H finds a distant minimum.
    instance = Instance(Problem(H=[[4, 2], [2, 1]], f=[1, 0]))
    assert instance.answer.status == "unbounded"
    assert replay(instance, backend, checks=["qp-backend"]).failures == []


@pytest.mark.parametrize("backend", ["auto", "exact"])
def test_a_multiplier_below_the_rounding_of_the_cost_is_not_a_tie(backend):
    # Without the row, x would be −1/3. The row holds it 10⁻¹⁵ lower, with multiplier 6·10⁻¹⁵.
    local = regions_at(Problem(H=[[6]], f=[2], A=[[1]], b=["-1/3"], C=[[1]]), ["-1e-15"], backend)
    assert [region.active for region in local.regions] == [(0,)]
    assert float(local.multipliers[0]) == pytest.approx(6e-15, rel=1e-9, abs=0)
