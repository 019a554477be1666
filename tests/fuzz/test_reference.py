"""The brute force against answers that were found without it."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from mpcore import InputError, Problem
from mpcore.arithmetic.numbers import rationals
from mpcore_fuzz import brute_force
from mpcore_fuzz.reference import polyhedra

DATA = Path(__file__).parents[1] / "data"
ANSWERS = [(name, one) for name, many in json.loads((DATA / "small-answers.json").read_text()).items() for one in many]


def as_lists(vectors):
    return sorted([Fraction(str(entry)) for entry in vector] for vector in vectors)


@pytest.mark.parametrize(("name", "known"), ANSWERS)
def test_known_answers(name, known):
    answer = brute_force(Problem.load(DATA / "small" / f"{name}.json"), known["theta"])
    assert answer.status == known["status"]
    if "value" in known:
        assert answer.value == Fraction(known["value"])
    if "bases" in known:
        laws = {(*region.T.flat, *region.k) for region in answer.regions if region.full_dimensional}
        assert (len(answer.regions), len(laws)) == (known["bases"], known["full_dimensional_laws"])
        assert as_lists(answer.x_vertices) == as_lists(known["x_vertices"])


def test_all_three_degeneracies_with_rays_and_a_line():
    # x₀ ≥ 0 costs nothing, x₁ = 0 is held by two opposed rows, x₂ rests on its bound, and nothing involves x₃.
    problem = Problem(H=np.diag([0, 0, 1, 0]), f=[0, 1, 0, 0], lb=[0, 0, 0, "-inf"], ub=["inf", 0, "inf", "inf"])
    answer = brute_force(problem)
    assert (answer.degeneracy.primal, answer.degeneracy.dual, answer.degeneracy.weakly_active) == (True, True, (2,))
    assert sorted(region.active for region in answer.regions) == [(0, 1), (0, 1, 2)]
    assert (as_lists(answer.x_rays), as_lists(answer.x_lines)) == ([[1, 0, 0, 0]], [[0, 0, 0, 1]])
    assert (as_lists(answer.dual_vertices), as_lists(answer.dual_rays)) == ([[0, 1, 0, 0]], [[0, 1, 0, 1]])


def test_a_row_with_no_limit_keeps_its_number():
    (region,) = brute_force(Problem(f=[-1], A=[[1], [1]], b=["inf", 2], C=[[1], [1]]), [1]).regions
    assert (region.active, region.x([1])[0]) == ((1,), 3)


def test_too_many_rows_are_refused():
    with pytest.raises(InputError, match="40 rows"):
        brute_force(Problem(f=[1] * 20, lb=0, ub=1))


@pytest.mark.parametrize("known", json.loads((DATA / "kernels.json").read_text())["vertices"])
def test_known_polyhedra(known):
    D, r = rationals(np.array(known["D"])), rationals(np.array(known["r"]))
    assert len(polyhedra.vertices(D, r)) == known["vertex_count"]
    assert as_lists(polyhedra.extreme_rays(D, D[:0])) == known["rays"]


@pytest.mark.parametrize(("limit", "has_interior"), [("1e-40", True), ("0", False), ("-1", False)])
def test_a_sliver_of_a_triangle_has_an_interior_and_a_point_has_none(limit, has_interior):
    D, r = rationals(np.array([[-1, 0], [0, -1], [1, 1]])), rationals(np.array(["0", "0", limit]))
    point = polyhedra.interior_point(D, r)
    assert (D @ point < r).all() if has_interior else point is None
