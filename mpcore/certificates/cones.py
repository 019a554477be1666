"""Witnesses for a rational cone {y : Gy ≥ 0}: which of its rows can be positive, and why the others cannot."""

from functools import reduce

import numpy as np
from gmpy2 import gcd, lcm, mpq, mpz

from mpcore.arithmetic.numbers import Array, Number, zeros
from mpcore.solver.doubt import combine
from mpcore.solver.tableau import exchange


def split_rows(G: Array) -> tuple[Array, Array]:
    """A point y of the cone and weights ≥ 0 with weightsᵀG = 0, such that each row has Gy > 0 or a positive weight.

    The simplex method maximises the sum of the open rows over a polyhedron with this recession cone. A ray settles
    the rows that grow along it. Once the sum is bounded, the dual solution is the weights.
    """
    height, width = G.shape
    tableau, labels, nonbasic = np.column_stack([G, zeros(height, True)]), np.arange(height), np.full(width, -1)
    tableau = np.ascontiguousarray(tableau)
    # A coordinate that is made basic stays so, and its row tells y.
    is_row, coordinate_rows, lengths = np.ones(height, dtype=bool), [], np.count_nonzero(G, axis=1)
    for column in range(width):
        if (candidates := np.flatnonzero(is_row & tableau[:, column].astype(bool))).size:
            exchange(tableau, row := candidates[lengths[candidates].argmin()], column)
            is_row[row], nonbasic[column] = False, row
            coordinate_rows.append(row)
    coordinates = np.flatnonzero(nonbasic >= 0)
    tableau, nonbasic = np.ascontiguousarray(tableau[:, [*coordinates, width]]), nonbasic[coordinates]
    rows = np.flatnonzero(is_row)
    tableau[rows, -1] += np.random.default_rng(0).integers(1000, 2000, len(rows)).astype(object)

    y, weights, stalled = zeros(width, True), zeros(height, True) + 1, False
    while True:
        slopes = tableau[rows, :-1]
        gains = combine(weights[nonbasic], slopes.T, weights[labels[rows]]).values
        if not (rising := np.flatnonzero(gains > 0)).size:
            weights[nonbasic] -= gains
            return y, primitive(weights)
        if (rays := rising[~(slopes[:, rising] < 0).any(axis=0)]).size:
            y[coordinates] += primitive(tableau[np.ix_(coordinate_rows, rays)].sum(axis=1))
            weights[nonbasic[rays]] = weights[labels[rows[slopes[:, rays].astype(bool).any(axis=1)]]] = mpq(0)
            continue
        # Bland's rule after a step of length zero rules out cycling.
        column = rising[nonbasic[rising].argmin() if stalled else gains[rising].argmax()]
        blockers = rows[slopes[:, column] < 0]
        step, _, row = min((tableau[i, -1] / -tableau[i, column], labels[i], i) for i in blockers)
        exchange(tableau, row, column)
        labels[row], nonbasic[column], stalled = nonbasic[column], labels[row], not step


def primitive(vector: Array) -> Array:
    """The least positive multiple that is whole, so that sums of directions keep short numbers."""
    above = reduce(gcd, (entry.numerator for entry in vector), mpz(0))
    return vector * mpq(reduce(lcm, (entry.denominator for entry in vector), mpz(1)), above or 1)


def safe_step(values: Array, slopes: Array) -> Number:
    """A power of two, at most 1, by which the positive `values` can move along `slopes` and stay positive."""
    falling = slopes < 0
    steepest = max(-slopes[falling] / values[falling], default=mpq(0))
    return mpq(1, 2 ** (steepest.numerator // steepest.denominator).bit_length())
