"""MATPOWER's DC conventions, each on a case small enough to work out by hand."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

import mpcore
from mpcore_grid import dispatch, dispatch_problem, read_case
from tests.grid.cases import branch, bus, case, gen, piecewise, polynomial


def two_buses(*branches, load=90, **more):
    """Power costs 10 at bus 1 and 40 at bus 2, which has the load."""
    return case([bus(1, kind=3), bus(2, load)], [gen(1, 500), gen(2, 500)], list(branches), [10, 40], **more)


def one_bus(cost, load=50):
    return case([bus(1, load)], [gen(1, 200)], [], [cost])


def test_a_tap_multiplies_the_reactance():
    assert dispatch(two_buses(branch(1, 2), branch(1, 2, tap=2))).flows == approx([60, 30])


def test_a_phase_shift_drives_a_loop_flow():
    loop = math.radians(3) * 1000 / 2
    assert dispatch(two_buses(branch(1, 2), branch(1, 2, shift=3))).flows == approx([45 + loop, 45 - loop])


def test_a_rating_applies_to_the_flow_with_its_shift():
    assert dispatch(two_buses(branch(1, 2, rating=50, shift=10))).outputs == approx([50, 40])


@pytest.mark.parametrize("rating", [0, np.inf, 1e10])
def test_ratings_that_mean_no_limit(rating):
    assert dispatch(two_buses(branch(1, 2, rating=rating))).outputs == approx([90, 0])


@pytest.mark.parametrize(
    ("line", "flow"),
    [
        (branch(1, 2, angles=(0, 0)), 90),
        (branch(1, 2, angles=(-30, 2)), 1000 * math.radians(2)),
        (branch(2, 1, angles=(-2, 360)), 1000 * math.radians(2)),
        (branch(1, 2, angles=(-360, 0)), 0),
        (branch(1, 2, rating=20, angles=(-2, 2)), 20),
        (branch(1, 2, rating=80, angles=(-2, 2)), 1000 * math.radians(2)),
        (branch(1, 2, shift=1, angles=(-2, 2)), 1000 * math.radians(1)),
        (branch(1, 2, -0.1, rating=80, angles=(-1, 2)), 1000 * math.radians(1)),
        (branch(1, 2, -0.1, rating=30, angles=(-20, 1)), 30),
        (branch(1, 2, 0, rating=30, angles=(-20, 20)), 30),
    ],
)
def test_angle_limits(line, flow):
    assert dispatch(two_buses(line)).outputs == approx([flow, 90 - flow])


def test_an_angle_limit_in_conflict_is_named_in_degrees():
    data = case([bus(1), bus(2, 90)], [gen(1, 500)], [branch(1, 2, angles=(-2, 2))], [10])
    assert dispatch(data).conflict.limits == (("branch 1 (1-2)", "angle max", 2, "degrees"),)


def test_a_branch_without_reactance_takes_all_the_flow():
    assert dispatch(two_buses(branch(1, 2), branch(1, 2, 0))).flows == approx([0, 90])
    assert dispatch(two_buses(branch(1, 2, 0, 20), branch(1, 2, 0, 30))).outputs == approx([50, 40])


def test_shunts_consume_and_negative_loads_supply():
    result = dispatch(case([bus(1, 50, shunt=7), bus(2, -20)], [gen(1, 100)], [branch(1, 2)], [10]))
    assert (result.outputs[0], result.flows[0], result.load_mw) == approx((37, -20, 30))


def test_a_dispatchable_load_buys_below_its_bid():
    result = dispatch(case([bus(1)], [gen(1, 30), gen(1, 0, -50)], [], [10, 25]))
    assert result.outputs == approx([30, -30])
    assert (result.cost, result.prices[0]) == approx((-450, 25))


def test_what_is_out_of_service_keeps_its_row():
    data = two_buses(branch(1, 2, status=0), branch(1, 2), branch(2, 7))
    data["bus"].insert(0, bus(7, 15, kind=4))
    data["gen"] += [gen(2, 500, status=0), gen(2, 500, status=-1), gen(7, 500)]
    data["gencost"] += [polynomial(1, 1000)] * 3
    result = dispatch(data)
    assert (result.cost, result.load_mw) == approx((900, 90))
    assert result.outputs == approx([90, 0, 0, 0, 0])
    assert result.flows == approx([0, 90, 0])
    assert result.prices == approx([np.nan, 10, 10], nan_ok=True)
    assert "15 MW of load is out of service" in result.notices[0]


def test_each_island_has_its_own_reference_and_price():
    buses = [bus(10, 5), bus(200, 10, kind=3), bus(3), bus(4000, 20), bus(5)]
    result = dispatch(case(buses, [gen(10, 99), gen(3, 99)], [branch(10, 200), branch(3, 4000)], [10, 30]))
    assert result.outputs == approx([15, 20])
    assert result.prices == approx([10, 10, 30, 30, np.nan], nan_ok=True)
    assert result.price_ranges[4].tolist() == [-np.inf, np.inf]


def test_load_on_an_island_without_generators_is_infeasible():
    result = dispatch(case([bus(1), bus(2, 5)], [gen(1, 99)], [branch(1, 2, status=0)], [10]))
    assert result.status == "infeasible"
    assert result.conflict.summary == "the island of bus 2 has 5 MW of load and 0 MW of capacity"


def test_two_references_in_one_island_are_both_held():
    data = two_buses(branch(1, 2))
    data["bus"] = [bus(1, kind=3, angle=31), bus(2, 90, kind=3, angle=30)]
    result = dispatch(data)
    assert result.flows == approx([1000 * math.radians(1)])
    assert "references of one island" in result.notices[0]


def test_contradictory_equations_are_named():
    data = two_buses(branch(1, 2, 0), branch(1, 2, 0, shift=1))
    assert "angles across branch 2 (1-2)" in dispatch(data).conflict.summary


def test_a_grid_in_which_nothing_can_move():
    result = dispatch(case([bus(1, 50)], [gen(1, 50, 50)], [], [polynomial(1, 2, 3)]))
    assert (result.cost, result.outputs[0]) == approx((2603, 50))


def test_unbounded_dispatch_is_a_status():
    assert dispatch(case([bus(1)], [gen(1, np.inf), gen(1, 0, -np.inf)], [], [10, 20])).status == "unbounded"


@pytest.mark.parametrize(
    ("cost", "given", "linear"),
    [
        (polynomial(0.1, 2, 3), 353, 103),
        (polynomial(0, 0, 0.1, 2, 3), 353, 103),
        ([*polynomial(2, 3), 77, 88], 103, 103),
        (polynomial(3), 3, 3),
        (piecewise((0, 5), (20, 205), (100, 1805)), 805, 805),
        (piecewise((0, 0), (10, 100), (20, 300)), 900, 900),
        (piecewise((0, 0), (10, 100), (10, 100), (20, 200), (60, 600)), 500, 500),
        (piecewise((0, 0), (30, 100.001), (60, 200), (90, 400)), 100.001 * 50 / 30, 100.001 * 50 / 30),
    ],
    ids=["quadratic", "leading zeros", "surplus", "constant", "kink", "extrapolated", "collinear", "rounded"],
)
def test_costs(cost, given, linear):
    assert dispatch(one_bus(cost)).cost == approx(given, rel=1e-12)
    assert dispatch(one_bus(cost), costs="linear").cost == approx(linear, rel=1e-12)


def test_reactive_cost_rows_are_ignored():
    data = one_bus(10)
    data["gencost"].append(polynomial(-1, 5, 5, 5))
    assert dispatch(data).cost == approx(500)


def dc_line(start, end, least, most, fixed_loss=0, loss=0):
    return [start, end, 1, 0, 0, 0, 0, 1, 1, least, most, 0, 0, 0, 0, fixed_loss, loss]


def test_dc_lines_are_off_unless_asked_for():
    data = two_buses(dcline=[dc_line(1, 2, 0, 50, 1, 0.1)], dclinecost=[polynomial(2, 0)])
    assert dispatch(data).outputs == approx([0, 90])
    assert "1 DC line is left out" in dispatch(data).notices[0]
    with pytest.warns(UserWarning, match="DC line"):
        dispatch_problem(data)
    result = dispatch(data, dc_lines=True)
    assert (*result.outputs, *result.dc_flows, result.cost) == approx((50, 46, 50, 500 + 1840 + 100))
    assert not result.notices


def test_a_negative_dc_limit_holds_at_the_end_that_sends():
    assert dispatch(two_buses(dcline=[dc_line(2, 1, -30, 30, 2, 0.2)]), dc_lines=True).outputs == approx([30, 55])


@pytest.mark.parametrize(
    ("table", "rows", "message"),
    [
        ("bus", [bus(1), bus(1)], "bus row 2: the bus number 1 is used twice"),
        ("bus", [bus(1), bus(2, np.nan)], "bus row 2: PD cannot be nan"),
        ("bus", [bus(1), bus(2, kind=7)], "bus row 2: BUS_TYPE is 7"),
        ("bus", [bus(1), bus(2, "x")], "bus row 2, column 3: 'x' is not a number"),
        ("bus", [bus(1), bus(2)[:-1]], "bus row 2 has 12 entries"),
        ("gen", [gen(1, 5), gen(9, 5)], "gen row 2: there is no bus 9"),
        ("gen", [gen(1, 5), gen(2, 5, 6)], "gen row 2: no power lies between"),
        ("gen", [gen(1, 5)[:9]] * 2, "gen has 9 columns"),
        ("branch", [branch(1, 2, np.inf)], "branch row 1: BR_X cannot be inf"),
        ("branch", [branch(1, 2, rating=-5)], "branch row 1: RATE_A is negative"),
        ("gencost", [polynomial(1, 0)], "1 rows for 2 generators"),
        ("gencost", [polynomial(1, 0), polynomial(1, 0, 0, 0)], "gencost row 2: .*above the second degree"),
        ("gencost", [polynomial(-1, 0, 0)] * 2, "not convex"),
        ("gencost", [piecewise((0, 0), (10, 200), (20, 300))] * 2, "not convex"),
        ("gencost", [piecewise((10, 0), (5, 200))] * 2, "ascending"),
        ("gencost", [polynomial(1, 2, 3), polynomial(1, 2, 3)[:-1]], "gencost row 2: NCOST is 3"),
        ("A", [[1, 0, 0, 0]], "user constraints"),
        ("baseMVA", 0, "baseMVA must be"),
    ],
)
def test_bad_data_is_named(table, rows, message):
    with pytest.raises(mpcore.InputError, match=message):
        dispatch(two_buses(branch(1, 2)) | {table: rows})


def test_the_exact_model_has_the_decimals_as_typed():
    data = two_buses(branch(1, 2, 0.3, tap=1.1), load=0.1)
    local = mpcore.regions_at(dispatch_problem(data), backend="exact")
    angle = local.x[local.problem.names.x.index("angle 2")]
    assert Fraction(str(angle)) == -Fraction("0.1") * Fraction("0.3") * Fraction("1.1") / 100


def test_loads_as_parameters_give_the_price_map():
    data = two_buses(branch(1, 2, rating=50))
    data["bus"][1] = bus(2, 90, shunt=5)
    problem = dispatch_problem(data, loads={2: (0, 200)})
    assert problem.names.theta == ("load 2",)
    regions = mpcore.regions_at(problem, [45]).regions
    row = problem.names.equalities.index("balance 2")
    patterns = {tuple(problem.names.rows[k] for k in r.active): r.eq_multipliers([45])[row] for r in regions}
    assert patterns == approx({("lb(gen 2)",): 10, ("branch 1 (1-2) forward",): 40})
    assert mpcore.solve(problem).eq_multipliers([[20], [120]])[:, row] == approx([10, 40])
    assert not mpcore.certify(problem, [45]).multipliers_unique


@pytest.mark.parametrize("loads", [[9], [2, 2], "2", 2, {2: 5}, {2: (5, 1)}, [[2]]])
def test_bad_loads_are_refused(loads):
    with pytest.raises(mpcore.InputError):
        dispatch_problem(two_buses(branch(1, 2)), loads=loads)


def test_results_pickle_and_print():
    result = pickle.loads(pickle.dumps(dispatch("two_area")))
    assert "3 of 6 not unique" in repr(result)
    assert repr(result.case) == repr(read_case("two_area")) == "<Case two_area: buses 6, generators 4, branches 7>"
