"""The policy for going from floats to rationals, through each of its callers."""

from pathlib import Path

import numpy as np
import pytest

from mpcore import Problem, SolveError, regions_at
from mpcore.hooks.selection import resolve
from mpcore.solver import point
from mpcore.solver.point import has_descent_ray, solution_of, solve_at
from mpcore_grid import dispatch, dispatch_problem

PRESETS = ["auto", "lemke", "osqp", "simplex", "ipm", "exact"]
TINY_REACTANCE = Path(__file__).parents[1] / "data" / "grids" / "reported" / "tiny_reactance.m"


def with_jumper(folder, reactance):
    path = folder / "jumper.m"
    path.write_text(TINY_REACTANCE.read_text().replace("1e-14", reactance))
    return path


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("exponent", [8, 12, 13, 14, 15, 16, 17, 18, 20, 40])
def test_a_tiny_reactance_loses_no_load(tmp_path, exponent, preset):
    """100 MW of load at 20 $/MWh, whichever generator serves it."""
    case = with_jumper(tmp_path, f"1e-{exponent}")
    result = dispatch(case, backend=preset, ranges=False)
    assert result.complete
    assert (result.cost, result.outputs.sum()) == pytest.approx((2000, 100))
    problem = dispatch_problem(case)
    assert float(regions_at(problem, backend=preset).value) == pytest.approx(2000)
    outcome = solve_at(problem, np.zeros(0), resolve(preset))
    assert not outcome.doubtful
    assert solution_of(outcome, exact=False)[:2].sum() == pytest.approx(100)


def test_an_answer_that_rationals_cannot_afford_stays_marked(tmp_path, monkeypatch):
    monkeypatch.setattr(point, "DOUBT_WORK", 0)
    case = with_jumper(tmp_path, "1e-17")
    assert solve_at(dispatch_problem(case), np.zeros(0), resolve("lemke")).doubtful
    assert not regions_at(dispatch_problem(case), backend="lemke").complete
    result = dispatch(case, backend="lemke", ranges=False)
    assert not result.complete
    assert "doubtful" in result.fallbacks[-1].remedy


def test_no_answer_within_the_budget_is_an_error(tmp_path, monkeypatch):
    def failing(problem, theta, *arguments, **options):
        if theta.dtype == float:
            failure = point.UndecidedError("floats failed")
            failure.start = np.zeros(len(problem.names.rows), dtype=bool)
            raise failure
        return search(problem, theta, *arguments, **options)

    search = point.search
    monkeypatch.setattr(point, "search", failing)
    assert dispatch(TINY_REACTANCE, ranges=False).cost == pytest.approx(2000)
    monkeypatch.setattr(point, "FAILURE_WORK", 0)
    with pytest.raises(SolveError, match="floats failed, and exact arithmetic would take long"):
        dispatch(TINY_REACTANCE, ranges=False)


@pytest.mark.parametrize(("row", "expected"), [([1, -1], True), ([1, 1], False)])
def test_a_ray_of_descent_does_not_depend_on_the_right_sides(row, expected):
    problem = Problem(f=[-1, 0], A=[row], b=[-7], C=[[1]], lb=[3, 0])
    assert has_descent_ray(problem, resolve("auto")) == expected
