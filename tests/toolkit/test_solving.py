"""What the toolkit gives to engines, and to plugins that solve."""

from fractions import Fraction

import numpy as np
import pytest

from mpcore import InputError, Problem
from mpcore.hooks import resolve
from mpcore.toolkit import checked_solve, independent_columns, kernel, pivot, problem_data, read_array, run_kernel

# Two generators at one price serve a load of 3.
TIED = Problem(f=[5, 5], Aeq=[[-1, -1]], beq=[-3], lb=0, ub=2)


@pytest.mark.parametrize("backend", ["auto", "exact"])
def test_an_optimum_with_its_ranges(backend):
    solution = checked_solve(TIED, resolve(backend))
    assert (solution.value, sorted(solution.x), solution.eq_multipliers.tolist()) == (15, [1, 2], [5])
    assert solution.exact == (solution.x.dtype == object) == (backend == "exact")
    assert solution.tight.tolist() == [False, False, *(solution.x == 2)]
    assert solution.x_ranges([0, 1]).tolist() == [[1, 2], [1, 2]]
    assert solution.eq_multiplier_ranges([0]).tolist() == [[5, 5]]
    with pytest.raises(InputError, match="only an infeasible problem has this"):
        solution.conflict()


@pytest.mark.parametrize(("guess", "asked"), [([0, 0, 1, 0], None), ([1, 0, 0, 0], "clarabel")])
def test_a_guess_is_used_only_if_it_is_optimal(guess, asked):
    engines = resolve("ipm")
    assert checked_solve(TIED, engines, guess).value == 15
    assert engines.usage.engines["qp_backend"] == asked


def test_conflicts():
    rows, equalities = checked_solve(TIED.replace(beq=[-5], A=[[1, 0]], b=[7]), resolve("auto")).conflict()
    assert (rows.tolist(), equalities.tolist()) == ([3, 4], [])
    contradictory = Problem(Aeq=[[1, 0], [0, 1], [2, 0]], beq=[1, 1, 1])
    assert checked_solve(contradictory, resolve("auto")).conflict().equalities.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("problem", "guess", "words"),
    [(TIED.replace(Ceq=[[1]]), None, "without parameters"), (TIED, [True], "mask of the problem's 4 rows")],
)
def test_bad_input_is_refused(problem, guess, words):
    with pytest.raises(InputError, match=words):
        checked_solve(problem, resolve("auto"), guess)


def test_problem_data_builds_the_problem_again():
    problem = Problem(**problem_data(TIED.replace(f=["1/3", 0.1], description="two")))
    assert (problem.exact("f").tolist(), problem.description) == ([Fraction(1, 3), Fraction(1, 10)], "two")


@kernel
def _pivot_on_diagonal(tableau, place):
    pivot(tableau, place, place)


def _invert(tableau):
    for place in range(len(tableau)):
        _pivot_on_diagonal(tableau, place)


@pytest.mark.parametrize("exact", [False, True])
def test_a_kernel_runs_in_both_arithmetics(exact):
    matrix = read_array("matrix", [[2, 1], [1, 1]], exact)
    run_kernel(_invert, matrix)
    assert matrix.tolist() == [[1, -1], [-1, 2]]


def test_independent_columns_takes_decimals_as_typed():
    assert independent_columns(np.array([[0.1, 0.3, 0], [0.7, 2.1, 0]])).sum() == 1
