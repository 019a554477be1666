import json
import pickle
from dataclasses import replace
from fractions import Fraction

import pytest

import mpcore
from mpcore import InputError, Problem, Status, audit, regions_at
from mpcore.local import Degeneracy
from tests.certificates.planted import planted
from tests.certificates.test_commands import run
from tests.reference import DATA


def small(name):
    return Problem.load(DATA / "small" / f"{name}.json")


def faults(report):
    return {difference.split(":")[0] for difference in report.differences}


def test_decimal_tie_is_real():
    report = audit(regions_at(small("decimal-tie"), [1], "lemke"))
    assert report and report.complete
    assert ("multiplier", True) in [(tie.quantity, tie.real) for tie in report.ties]
    assert all(tie.real for tie in report.ties)


def test_near_tie_is_rounding_and_the_float_result_is_wrong():
    report = audit(regions_at(small("near-tie"), [70], "lemke"))
    (tie,) = report.ties
    assert (tie.real, abs(tie.exact_value)) == (False, Fraction(1, 10**14))
    assert not report
    assert faults(report) >= {"degeneracy", "regions"}
    assert report.exact.x.tolist() == [50, 20, 0, 0]
    assert repr(pickle.loads(pickle.dumps(report))) == repr(report)


def test_auto_gets_the_near_tie_right():
    report = audit(regions_at(small("near-tie"), [70]))
    assert report.agrees
    assert [(tie.name, tie.real) for tie in report.ties] == [("lb(x[2])", False)]


@pytest.mark.parametrize(("theta", "real"), [("1/3", True), (1 / 3, False)])
def test_theta_is_taken_as_typed(theta, real):
    problem = Problem(H=[[1]], F=[[-3]], ub=[1])
    assert [tie.real for tie in audit(regions_at(problem, [theta], "lemke")).ties] == [real]


def test_tolerance_says_what_is_a_tie():
    result = regions_at(mpcore.example("dispatch"), [49.99999])
    assert audit(result).ties == ()
    assert [(tie.name, tie.exact_value) for tie in audit(result, tolerance=1e-6).ties] == [
        ("ub(hydro)", Fraction(1, 10**5))
    ]


def test_no_false_alarm_on_ties_in_whole_numbers():
    reports = [audit(regions_at(*planted(seed), "lemke")) for seed in range(90)]
    assert all(reports)
    assert {tie.real for report in reports for tie in report.ties} == {True}


def test_each_wrong_part_is_named():
    result = regions_at(mpcore.example("dispatch"), [20], "lemke")
    assert faults(audit(replace(result, value=200.001))) == {"value"}
    assert faults(audit(replace(result, x=result.x + 1e-3))) == {"x"}
    assert faults(audit(replace(result, multipliers=2 * result.multipliers))) == {"multipliers"}
    assert faults(audit(replace(result, degeneracy=Degeneracy(primal=True)))) == {"degeneracy"}
    assert faults(audit(replace(result, status=Status.INFEASIBLE))) == {"status"}


def test_feasibility_that_only_rounding_gives():
    report = audit(regions_at(mpcore.example("dispatch"), ["150.00000000000000001"], "lemke"))
    assert faults(report) == {"status", "basis"}
    assert [tie.exact_value for tie in report.ties] == [Fraction(-1, 10**17)]


def test_result_cut_short_misses_no_region():
    report = audit(regions_at(mpcore.example("pyramid"), [0, 0], "lemke", limit=2))
    assert (report.agrees, report.complete) == (True, False)


def test_bad_input():
    with pytest.raises(InputError, match="regions_at"):
        audit(mpcore.example("dispatch"))
    with pytest.raises(InputError, match="tolerance"):
        audit(regions_at(mpcore.example("dispatch"), [1]), tolerance=float("nan"))


def test_command_exits_with_1_on_a_difference():
    arguments = "audit", DATA / "small" / "near-tie.json", "--at", 70
    assert (run(*arguments).exit_code, "1 from rounding" in run(*arguments).output) == (0, True)
    result = run(*arguments, "--backend", "lemke", "--json")
    answer = json.loads(result.output)
    assert (result.exit_code, answer["agrees"], answer["ties"][0]["real"]) == (1, False, False)


def test_answer_beyond_the_range_of_floats_is_a_failed_audit():
    with pytest.raises(mpcore.SolveError, match="range of floats"):
        mpcore.audit(mpcore.regions_at(mpcore.Problem(H=[[1e-300]], f=[1e300]), backend="exact"))
