"""The engines on inputs that break other tools."""

from fractions import Fraction

import numpy as np
import pytest

import mpcore
from mpcore.arithmetic.numbers import rationals
from mpcore.hooks import Ray, Vertex
from mpcore.solver.kernels import compiled
from mpcore_backends.lemke import _NOT_STARTED, _UNFINISHED, Lemke, _lemke
from mpcore_backends.ranks import FloatRank, RationalRank, SympyRank
from mpcore_backends.vertices import PivotingEnumerator
from tests.reference import as_fractions, read_json

KERNELS = read_json("kernels.json")


def numbers(data, exact):
    return rationals(np.array(data)) if exact else np.array(data, dtype=float)


@pytest.mark.parametrize("preset", ["exact", "lemke"])
@pytest.mark.parametrize("case", KERNELS["lcp"], ids=lambda case: case["description"])
def test_lcp(case, preset):
    local = mpcore.regions_at(mpcore.Problem(M=case["M"], q=case["q"]), backend=preset)
    if case["z"] is None:
        assert local.status == "infeasible"
    elif preset == "exact":
        assert as_fractions(local.x) == as_fractions(case["z"])
    else:
        assert local.x == pytest.approx([float(Fraction(z)) for z in case["z"]], rel=1e-14)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("case", KERNELS["vertices"], ids=lambda case: case["description"])
def test_vertices_and_rays(case, exact):
    D, r = numbers(case["D"], exact), numbers(case["r"], exact)
    found = list(PivotingEnumerator(exact).enumerate(D, r))
    points = [item.point for item in found if isinstance(item, Vertex)]
    rays = [item.direction / max(abs(item.direction)) for item in found if isinstance(item, Ray)]
    assert len(points) == len({tuple(point) for point in points}) == case["vertex_count"]
    assert all((D @ point - r <= (0 if exact else 1e-8)).all() for point in points)
    assert [np.round(ray.astype(float), 9).tolist() for ray in rays] == case["rays"]


@pytest.mark.parametrize("exact", [False, True])
def test_empty_polyhedron_has_no_vertex(exact):
    assert list(PivotingEnumerator(exact).enumerate(numbers([[1], [-1]], exact), numbers([0, -1], exact))) == []


@pytest.mark.parametrize("exact", [False, True])
def test_lemke_does_not_cycle_on_beales_lp(exact):
    A = np.array([[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]])
    M = np.block([[np.zeros((4, 4)), A.T], [-A, np.zeros((3, 3))]])
    q = np.array([-0.75, 20, -0.5, 6, 0, 0, 1])
    basis = Lemke(exact).solve(numbers(M, exact), numbers(q, exact)).basis
    assert q[basis & (np.arange(7) < 4)] @ np.linalg.solve(M[np.ix_(basis, basis)], -q[basis])[: basis[:4].sum()] == (
        pytest.approx(-1.25)
    )


def test_compiled_interpreted_and_resumed_lemke_round_alike():
    rng = np.random.default_rng(0)
    for _ in range(30):
        upper, q = np.triu(rng.integers(-2, 3, (8, 8))) / 3, rng.integers(-2, 3, 8) / 7
        answers = []
        for run, batch in ((_lemke, 500), (compiled(_lemke), 500), (compiled(_lemke), 1)):
            basis, ray = np.zeros(8, dtype=bool), np.zeros(8)
            state = np.empty((8, 10)), np.full(27, _NOT_STARTED)
            while (ending := run(upper - upper.T, q, *state, 1e-11, batch, basis, ray)) == _UNFINISHED:
                pass
            answers.append((ending, basis.tolist(), ray.tolist()))
        assert answers[0] == answers[1] == answers[2]


@pytest.mark.parametrize("oracle", [FloatRank(), RationalRank(), SympyRank()], ids=lambda oracle: type(oracle).__name__)
@pytest.mark.parametrize(
    ("matrix", "rank"),
    [
        ([[0, 0]], 0),
        ([[0.1, 0.2], [0.3, 0.6]], 1),
        ([[1e9, 1], [1e-9, 2e-18]], 2),
        ([[1, 2, 3], [4, 5, 6], [7, 8, 9]], 2),
    ],
)
def test_rank(oracle, matrix, rank):
    assert oracle.rank(numbers(matrix, oracle.exact)) == rank
