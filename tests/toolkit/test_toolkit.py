"""The toolkit's own functions, and its page in the manual."""

import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from mpcore import InputError, Problem, SolveError, toolkit
from mpcore.toolkit import Polyhedron, read_array, read_parameter, sparse_block

both_arithmetics = pytest.mark.parametrize("exact", [False, True])


def test_every_name_exists_and_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "toolkit.md").read_text(encoding="utf-8")
    for name in toolkit.__all__:
        assert getattr(toolkit, name) is not None
        assert re.search(rf"`@?{name}\b", page), name


def test_import_loads_nothing_heavy():
    script = "import sys, mpcore.toolkit; print({'numpy', 'click', 'gmpy2', 'scipy', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def test_sparse_block_adds_up_exactly():
    A = sparse_block((2, 3), ([0, 1, 0, 1, 1], [2, 0, 2, 1, 1]), ["1/3", 0.1, Fraction(1, 3), 5, -5])
    problem = Problem(A=A, b=sparse_block((2,), ([1],), ["inf"]))
    assert problem.exact("A").tolist() == [[0, 0, Fraction(2, 3)], [Fraction(1, 10), 0, 0]]
    assert (problem.A.nnz, problem.b.tolist()) == (2, [0, np.inf])


@pytest.mark.parametrize(
    ("indices", "values", "words"),
    [
        ([2], [1], "within its shape"),
        ([0, 1], [1], "one value for each index"),
        ([0], ["1e-400"], "outside the range of floats"),
        ([0], ["one"], "not a number"),
        ([0, 0], ["inf", "-inf"], "both signs"),
    ],
)
def test_bad_sparse_block_is_refused(indices, values, words):
    with pytest.raises(InputError, match=words):
        sparse_block((2,), (indices,), values)


def test_users_arrays_are_read_as_typed():
    assert read_array("gains", [["1/3", 0.1]], exact=True).tolist() == [[Fraction(1, 3), Fraction(1, 10)]]
    with pytest.raises(InputError, match=r"gains\[1\]"):
        read_array("gains", [1, "x"])
    with pytest.raises(InputError, match="has 1 parameter"):
        read_parameter(Problem(f=[1], F=[[1]]), [1, 2])


@both_arithmetics
def test_polyhedron_agrees_with_linprog(exact):
    random = np.random.default_rng(0)
    A, b, Aeq = random.integers(-3, 4, (5, 5)), random.integers(0, 4, 5), random.integers(-2, 3, (1, 5))
    polyhedron = Polyhedron(Problem(A=A, b=b, Aeq=Aeq, beq=[0], lb=[-1, -1, -1, None, None]), exact)
    statuses = set()
    for direction in random.integers(-2, 3, (25, 5)):
        bounds = [(-1, None)] * 3 + [(None, None)] * 2
        expected = linprog(-direction, A, b, Aeq, [0], bounds, options={"presolve": False})
        point = polyhedron.furthest(direction)
        statuses.add(expected.status)
        assert (point is None) == (expected.status == 3)
        assert point is None or float(direction @ point) == pytest.approx(-expected.fun)
    assert statuses == {0, 3}


@both_arithmetics
@pytest.mark.parametrize("entry", ["1e-12", "1e15", "1e25"])
def test_polyhedron_keeps_rows_that_highs_drops_or_refuses(entry, exact):
    point = Polyhedron(Problem(A=[[entry]], b=[3]), exact).furthest(np.ones(1))
    assert float(point[0]) == pytest.approx(3 / float(entry), rel=1e-12, abs=0)


@both_arithmetics
def test_empty_polyhedron_is_an_error(exact):
    with pytest.raises(SolveError, match="empty"):
        Polyhedron(Problem(A=[[1], [-1]], b=[0, -1]), exact).furthest(np.ones(1))
