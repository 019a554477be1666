"""Witnesses for a rational cone {y : Gy ≥ 0}: which of its rows can be positive, and why the others cannot."""

from functools import reduce

from gmpy2 import gcd, lcm, mpq, mpz

from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import Array, Number, zeros
from mpcore.solver.cone import cone_witnesses


def split_rows(G: Array) -> tuple[Array, Array]:
    """A point y of the cone and weights ≥ 0 with weightsᵀG = 0, such that each row has Gy > 0 or a positive weight."""
    rays, weights = cone_witnesses(G)
    rows = Matrix.from_dense(G)
    y = zeros(G.shape[1], exact=True)
    for ray in map(primitive, rays):
        # A ray may lower the rows that earlier ones raised, so the point so far is scaled up until it outweighs that.
        values = rows @ y
        is_raised = values > 0
        y = y / safe_step(values[is_raised], (rows @ ray)[is_raised]) + ray
    return y, primitive(weights)


def primitive(vector: Array) -> Array:
    """The least positive multiple that is whole, so that sums of directions keep short numbers."""
    above = reduce(gcd, (entry.numerator for entry in vector), mpz(0))
    return vector * mpq(reduce(lcm, (entry.denominator for entry in vector), mpz(1)), above or 1)


def safe_step(values: Array, slopes: Array) -> Number:
    """A power of two, at most 1, by which the positive `values` can move along `slopes` and stay positive."""
    falling = slopes < 0
    steepest = max(-slopes[falling] / values[falling], default=mpq(0))
    return mpq(1, 2 ** (steepest.numerator // steepest.denominator).bit_length())
