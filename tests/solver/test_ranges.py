"""Ranges over the optima, by both kinds of LP, against answers derived by hand."""

import numpy as np
import pytest

from mpcore import Problem
from mpcore.arithmetic.numbers import floats, zeros
from mpcore.hooks.selection import resolve
from mpcore.solver import ranges
from mpcore.solver.point import solve_at

CASES = {
    "valley of a coupled cost": (
        Problem(H=[[1, 1, 0], [1, 1, 0], [0, 0, 2]], f=[-3, -3, -2], lb=[0, 1, None], ub=[5, 5, None]),
        [[0, 2], [1, 3], [1, 1]],
    ),
    "edge of a priced row": (Problem(f=[-1, -1], A=[[1, 1], [1, -1]], b=[4, 2], lb=[0, 0]), [[0, 3], [1, 4]]),
    "line of optima": (
        Problem(f=[0, 0, 1], Aeq=[[1, 1, 0]], beq=[1], lb=[None, None, 2]),
        [[-np.inf, np.inf]] * 2 + [[2, 2]],
    ),
    "ray of optima": (Problem(f=[1, -1], A=[[-1, 1]], b=[1], lb=[0, None]), [[0, np.inf], [1, np.inf]]),
}


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("few_directions", [-1, 32], ids=["on the face", "along directions"])
@pytest.mark.parametrize("name", CASES)
def test_variable_ranges(name, few_directions, exact, monkeypatch):
    monkeypatch.setattr(ranges, "_FEW_DIRECTIONS", few_directions)
    problem, expected = CASES[name]
    outcome = solve_at(problem, zeros(0, exact), resolve("exact" if exact else "auto"))
    found = ranges.variable_ranges(problem, outcome, np.arange(problem.n_variables), exact)
    assert found.tolist() == expected if exact else floats(found) == pytest.approx(np.array(expected))
