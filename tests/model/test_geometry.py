"""The centre, radius, vertices and volume of regions, against hand derivations, HiGHS and Qhull."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection

import mpcore
from mpcore import Problem

both_arithmetics = pytest.mark.parametrize("backend", ["auto", "exact"])


def region_of(backend, D, r, at):
    """The one region of a problem whose parameter set is Dθ ≤ r."""
    (region,) = mpcore.regions_at(Problem(H=[[1]], D=D, r=r), at, backend).regions
    return region


def assert_same(found, expected, backend):
    expected = np.array(expected, dtype=object)
    assert np.shape(found) == expected.shape
    assert np.all(found == (expected if backend == "exact" else pytest.approx(expected.astype(float), rel=1e-12)))


@both_arithmetics
def test_triangle_with_redundant_rows(backend):
    region = region_of(backend, [[-1, 0], [0, -1], [3, 4], [6, 8], [1, 0], [1, 1]], [0, 0, 12, 24, 4, 9], [1, 1])
    assert_same(region.vertices, [[0, 0], [4, 0], [0, 3]], backend)
    assert_same([*region.centre, region.radius, region.volume], [1, 1, 1, 6], backend)
    assert region.rays.shape == region.lines.shape == (0, 2)


@both_arithmetics
def test_cross_polytope_whose_vertices_are_degenerate(backend):
    region = region_of(backend, 0.1 * np.array(list(product((-1, 1), repeat=4))), [0.3] * 16, [0] * 4)
    assert sorted(np.round(region.vertices.astype(float), 12).tolist()) == sorted(
        [*(3 * np.eye(4)).tolist(), *(-3 * np.eye(4)).tolist()]
    )
    assert_same([region.radius, region.volume], [Fraction(3, 2), 54], backend)


@both_arithmetics
def test_one_parameter(backend):
    regions = mpcore.solve(Problem(H=[[1]], F=[[-1]], lb=["1/3"], ub=[2]), backend).regions
    below, between, above = sorted(regions, key=lambda region: region.centre[0])
    assert_same(between.vertices, [[Fraction(1, 3)], [2]], backend)
    assert_same([*between.centre, between.radius, between.volume], [Fraction(k, 6) for k in (7, 5, 10)], backend)
    assert (below.radius, below.volume, below.rays.tolist(), above.vertices.tolist()) == (
        math.inf,
        math.inf,
        [[-1]],
        [[2]],
    )
    assert above.centre[0] > 2


@both_arithmetics
def test_strip_whose_sides_are_parallel_only_before_rounding(backend):
    sides = [["3/7", "4/7"], [-0.9, -1.2]]
    strip = region_of(backend, sides, ["5/7", 1.5], [0, 0])
    assert_same([strip.radius, *(strip.lines @ [3, 4])], [1, 0], backend)
    assert (len(strip.vertices), len(strip.rays), strip.volume) == (2, 0, math.inf)
    half = region_of(backend, [*sides, [4, -3]], ["5/7", 1.5, 0], [0, 0])
    assert_same(half.vertices * 5, [[-3, -4], [3, 4]], backend)
    assert_same(half.rays, [[-1, Fraction(3, 4)]], backend)
    assert np.abs(half.centre).max() < 10


@both_arithmetics
def test_flat_regions(backend):
    box = [[1, 0], [-1, 0]], [3, 0]
    segment = Problem(H=[[1]], D=[["1/7", "-3/7"], [-0.1, 0.3], *box[0]], r=["-3/7", 0.3, *box[1]])
    for region in (*mpcore.regions_at(segment, [0, 1], backend).regions, *mpcore.solve(segment, backend).regions):
        assert_same(region.vertices, [[0, 1], [3, 2]], backend)
        assert region.volume == 0 and region.radius < 1e-15
        assert region.centre.astype(float) == pytest.approx([1.5, 1.5]) and region.contains(region.centre)
    point = region_of(backend, [[1], [-1]], [2, -2], [2])
    assert (point.vertices.tolist(), point.centre.tolist(), point.radius, point.volume) == ([[2]], [2], 0, 0)


@both_arithmetics
@pytest.mark.parametrize(("width", "length"), [("1e-11", 1), ("1e-20", "1e-18"), ("1e-3", "1e6")])
def test_thin_and_tiny_boxes(backend, width, length):
    region = region_of(backend, np.vstack([np.eye(2), -np.eye(2)]), [length, width, 0, 0], [0, 0])
    width, length = Fraction(width), Fraction(length)
    assert len(region.vertices) == 4
    assert_same([region.radius / width, region.volume / width / length], [Fraction(1, 2), 1], backend)


def test_sliver_below_rounding_is_flat_in_floats_only():
    problem = Problem(f=[1, 2, 3], Aeq=[[1, 1, 1]], Ceq=[[1]], lb=0, ub=[1, "1e-15", 1])
    rounded, exact = (sorted(region.volume for region in mpcore.solve(problem, b).regions) for b in ("auto", "exact"))
    assert rounded == pytest.approx([0, 1, 1]) and exact == [Fraction(1, 10**15), 1, 1]


def test_no_parameters():
    (region,) = mpcore.regions_at(Problem(H=[[1]])).regions
    assert (region.vertices.shape, region.centre.shape, region.radius, region.volume) == ((1, 0), (0,), math.inf, 1)


@pytest.mark.parametrize("d", [2, 3, 5])
def test_random_polytopes(d):
    random = np.random.default_rng(d)
    D, r = np.vstack([random.normal(size=(3 * d, d)), np.eye(d), -np.eye(d)]), random.uniform(1, 3, 5 * d)
    region = region_of("auto", D, r, np.zeros(d))
    ball = linprog(-np.eye(d + 1)[-1], np.column_stack([D, np.linalg.norm(D, axis=1)]), r, bounds=(None, None))
    corners = HalfspaceIntersection(np.column_stack([D, -r]), np.zeros(d)).intersections
    assert [*region.centre, region.radius] == pytest.approx(ball.x)
    assert np.sort(region.vertices, axis=0) == pytest.approx(np.sort(corners, axis=0))
    assert region.volume == pytest.approx(ConvexHull(corners).volume)


@both_arithmetics
def test_volumes_of_a_partition_add_up_to_the_box(backend):
    H = [[2, 1, 0], [1, 2, 1], [0, 1, 2]]
    problem = Problem(H=H, F=np.eye(3), lb=-1, ub=[1, 0.5, 0.3], theta_lb=-3, theta_ub=[3, 3, 2])
    assert_same(sum(region.volume for region in mpcore.solve(problem, backend).regions), 180, backend)


@pytest.mark.parametrize(("width", "height"), [(1e9, 1e-3), (1e13, 1), (1e7, 1e-7)])
def test_long_triangles_are_bounded(width, height):
    problem = Problem(f=[1], lb=0, A=[[-1]], b=[1], C=[[-1 / width, -1 / height]], theta_lb=0, theta_ub=[width, height])
    for region in mpcore.solve(problem).regions:
        assert region.volume == pytest.approx(width * height / 2) and not len(region.rays)
