import numpy as np
import pytest
from scipy.optimize import linprog

from mpcore.arithmetic.numbers import rationals
from mpcore.certificates.cones import split_rows
from mpcore.solver.cone import positive_rows


def random_cone(seed):
    """Integer rows, some of which add up to zero, some of which are zero, and often with a line."""
    rng = np.random.default_rng(seed)
    width = rng.integers(1, 7)
    rows = rng.integers(-3, 4, (rng.integers(0, 12), width)) * (rng.random(width) < 0.9)
    rows = rows * np.where(rows @ rng.normal(size=width) < 0, -1, 1)[:, None]
    cancelling = -rows[: rng.integers(0, 4)].sum(axis=0)
    return rng.permutation(np.vstack([rows, cancelling]))


@pytest.mark.parametrize("seed", range(60))
def test_positive_rows_and_their_witnesses_agree_with_an_lp(seed):
    G = random_cone(seed)
    # Each row is maximised over the part of the cone in a box.
    expected = [linprog(-row, -G, np.zeros(len(G)), bounds=(-1, 1)).fun < -1e-7 for row in G]
    assert positive_rows(G.astype(float))[0].tolist() == expected
    assert positive_rows(rationals(G))[0].tolist() == expected

    point, weights = split_rows(rationals(G))
    assert np.sign(G @ point).tolist() == expected
    assert np.sign(weights).tolist() == [not is_positive for is_positive in expected]
    assert not (weights @ G).any()


@pytest.mark.parametrize("shape", [(0, 0), (0, 2), (2, 0)])
def test_cone_without_entries(shape):
    point, weights = split_rows(rationals(np.zeros(shape)))
    assert point.tolist() == [0] * shape[1]
    assert weights.tolist() == [1] * shape[0]
