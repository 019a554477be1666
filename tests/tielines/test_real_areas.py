"""Stock cases cut into areas, whose feasible sets of angles are thin. Cutting a case does not change its optimum."""

import json
from pathlib import Path

import numpy as np
import pytest

from mpcore import coordinate
from mpcore_grid import dispatch, read_case, read_system, schedule
from mpcore_grid.tielines.scheduling import area_sources
from tests.coordination.claims import assert_honest
from tests.tielines.random_splits import random_split

GRIDS = Path(__file__).parents[1] / "data" / "grids"
SPLITS = json.loads((GRIDS / "splits.json").read_text())
METHODS = ["auto", "cre", "benders", "admm", "central"]
REPORTED = {
    "false_optimal_2_areas": 70791.7112,
    "activsg500_6_areas": 70791.7112,
    "activsg200_5_areas": 27479.6433,
    "case300_4_areas": 706292.3242,
}


def assert_solved(result, optimum):
    assert_honest(result, optimum)
    assert (result.status, result.value) == ("optimal", pytest.approx(optimum, rel=1e-8))
    assert result.rounds <= 90 or result.method != "auto"


def assert_generators_keep_their_limits(result, case):
    generators = read_case(case).gen
    for area in result.areas:
        most, least = generators[area.generators - 1, 8:10].T
        assert (least - 1e-7 <= area.outputs).all() and (area.outputs <= most + 1e-7).all()
    assert sum(area.export_mw for area in result.areas) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("method", ["auto", "cre", "central"])
@pytest.mark.parametrize("name", REPORTED)
def test_reported_split_reaches_its_optimum(name, method):
    path = GRIDS / "reported" / f"{name}.m"
    result = schedule(path, method=method)
    assert_solved(result.coordination, REPORTED[name])
    assert_generators_keep_their_limits(result, path)


@pytest.mark.parametrize("method", ["benders", "admm"])
@pytest.mark.parametrize("name", REPORTED)
def test_baselines_claim_nothing_false_on_a_reported_split(name, method):
    result = schedule(GRIDS / "reported" / f"{name}.m", method=method, round_limit=40).coordination
    assert_honest(result, REPORTED[name])
    assert result.status != "optimal" or result.value == pytest.approx(REPORTED[name], rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_reported_tight_angles_are_infeasible(method):
    result = schedule(GRIDS / "reported" / "case24_tight_angles.m", method=method).coordination
    assert (result.status, result.value) == ("infeasible", None)
    assert result.rounds <= 90


@pytest.mark.parametrize(
    ("case", "method"),
    [
        *((case, method) for case in ("case145", "case_RTS_GMLC", "pglib_opf_case588_sdet") for method in METHODS[:2]),
        ("case2383wp", "auto"),
        ("case2383wp", "cre"),
        ("case_ACTIVSg2000", "auto"),
    ],
)
def test_case_in_its_own_areas(case, method):
    result = schedule(case, method=method)
    assert_solved(result.coordination, SPLITS["own_areas"][case])
    assert_generators_keep_their_limits(result, case)


@pytest.mark.parametrize("case", ["pglib_opf_case500_goc__sad", "pglib_opf_case588_sdet__sad"])
def test_small_angle_differences_leave_no_schedule(case, tmp_path):
    # PGLib's own baseline lists the DC model of these cases as infeasible.
    result = schedule(random_split(case, 4, 1, tmp_path)).coordination
    assert (result.status, result.fallbacks) == ("infeasible", ())
    assert result.rounds <= 90


@pytest.mark.parametrize("areas", [3, 6])
@pytest.mark.parametrize("case", SPLITS["grown_areas"])
def test_random_split_from_any_start(case, areas, tmp_path):
    optimum = SPLITS["grown_areas"][case]
    system = read_system(random_split(case, areas, 0, tmp_path))
    agents = [build() for build in area_sources(system, "given").values()]
    first = coordinate(agents)
    assert_solved(first, optimum)
    far = np.random.default_rng(0).uniform(-np.pi, np.pi, len(first.theta))
    for method, start in (("auto", first.theta), ("auto", far), ("cre", first.theta)):
        assert_solved(coordinate(agents, method, start=start), optimum)


@pytest.mark.parametrize(
    "edit",
    [
        "mpc.gen(1, 10) = 1e-6;",
        "mpc.bus(2, 3) = 1e-9;",
        "mpc.gen(1:2:end, 9) = 1e6;",
        "mpc.gen(:, 9) = 1e20;",
        "mpc.branch(1:12:end, 4) = 1e-4;",
    ],
)
@pytest.mark.parametrize("case", ["case39", "case118"])
def test_tiny_numbers_and_stand_ins(case, edit, tmp_path):
    path = random_split(case, 4, 1, tmp_path)
    path.write_text(path.read_text() + edit)
    assert_solved(schedule(path).coordination, dispatch(path, ranges=False).cost)
