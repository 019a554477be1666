"""Polyhedral cones {y : Gy ≥ 0}: which rows can be positive, and coordinates for a subspace."""

import numpy as np

from mpcore.arithmetic.numbers import Array, floats, is_exact, nonzero_rows, zeros
from mpcore.solver.doubt import UndecidedError, combine, spread_is_doubtful
from mpcore.solver.tableau import exchange


def restrict(rows: Array, equations: Array) -> Array:
    """`rows` on the subspace equations @ y = 0, whose coordinates are a subset of y."""
    equations = equations[nonzero_rows(equations)]
    tableau, kept = np.ascontiguousarray(np.vstack([equations, rows])), np.ones(rows.shape[1], dtype=bool)
    for row in range(len(equations)):
        if (columns := np.flatnonzero(tableau[row])).size:
            column = columns[np.abs(tableau[row, columns]).argmax()]
            exchange(tableau, row, column)
            tableau[:, column] *= 0
            kept[column] = False
    return np.ascontiguousarray(tableau[len(equations) :, kept])


def positive_rows(rows: Array) -> tuple[Array, bool]:
    """A mask of the rows that are positive somewhere on the cone, and whether floats were in doubt.

    The simplex method maximises the sum of the rows over a polyhedron with this recession cone. Each ray that it
    meets shows some rows to be positive, and those then constrain nothing, since the ray can be added at will.
    Once the sum is bounded, the rest are zero on the whole cone.
    """
    positive, exact = np.zeros(len(rows), dtype=bool), is_exact(rows)
    tableau, basic, nonbasic = _dictionary(rows)
    doubtful, stalled = False, False
    for _ in range(10**9 if exact else 100 * (len(rows) + 1)):
        slopes = tableau[:, :-1]
        doubtful |= spread_is_doubtful(slopes)
        if (rays := ~(slopes < 0).any(axis=0)).any():
            freed = nonzero_rows(slopes[:, rays])
            positive[nonbasic[rays]] = positive[basic[freed]] = True
            tableau = np.ascontiguousarray(tableau[~freed][:, np.append(~rays, True)])
            basic, nonbasic = basic[~freed], nonbasic[~rays]
            continue
        gains = combine(zeros(len(nonbasic), exact) + 1, slopes.T, zeros(len(basic), exact) + 1).values
        if not (rising := np.flatnonzero(gains > 0)).size:
            return positive, doubtful
        # Bland's rule after a step of length zero rules out cycling.
        column = rising[nonbasic[rising].argmin() if stalled else gains[rising].argmax()]
        blockers = np.flatnonzero(slopes[:, column] < 0)
        steps = tableau[blockers, -1] / -slopes[blockers, column]
        tied = blockers[steps == steps.min()]
        row, stalled = tied[basic[tied].argmin()], not steps.min() > 0
        exchange(tableau, row, column)
        basic[row], nonbasic[column] = nonbasic[column], basic[row]
    raise UndecidedError("the simplex method on a cone did not end")


def _dictionary(rows: Array) -> tuple[Array, Array, Array]:
    """Some rows as coordinates, the other rows in terms of them with a positive constant last, and both labels."""
    labels = np.flatnonzero(nonzero_rows(rows))
    tableau = np.ascontiguousarray(rows[labels])
    # A row with few entries makes a pivot that fills nothing in.
    weights = 1 / np.count_nonzero(tableau, axis=1)
    if not is_exact(rows):
        tableau /= np.abs(tableau).max(axis=1, initial=0, keepdims=True)
    is_basic, nonbasic = np.ones(len(labels), dtype=bool), np.full(rows.shape[1], -1)
    for column in range(rows.shape[1]):
        if (candidates := np.flatnonzero(is_basic & tableau[:, column].astype(bool))).size:
            sizes = 1 if is_exact(rows) else np.abs(floats(tableau[candidates, column]))
            row = candidates[(weights[candidates] * sizes).argmax()]
            # A row that is a positive multiple of the coordinate can take its place as it is.
            if tableau[row, column] < 0 or np.count_nonzero(tableau[row]) > 1:
                exchange(tableau, row, column)
            is_basic[row], nonbasic[column] = False, labels[row]
    constants = zeros(is_basic.sum(), is_exact(rows)) + (1000 + np.arange(is_basic.sum()) * 617 % 997).tolist()
    tableau = np.column_stack([tableau[is_basic][:, nonbasic >= 0], constants])
    return np.ascontiguousarray(tableau), labels[is_basic], nonbasic[nonbasic >= 0]
