"""How far each output and each price can move among the optima. Each end of a range is an LP; no vertex is listed.

The optima of a convex QP are a set of optimal x times a set of optimal multipliers, so the two are found apart.
Both are taken relative to the optimum at hand, which makes zero feasible whatever the rounding.
"""

import numpy as np

from mpcore.arithmetic.numbers import Array, floats, zeros
from mpcore.model.problem import Problem, form_of
from mpcore.solver.cone import restrict
from mpcore.solver.repair import Outcome
from mpcore_grid import tolerances
from mpcore_grid.polyhedron import Polyhedron


def variable_moves(problem: Problem, outcome: Outcome, wanted: Array) -> Array:
    """The least and the greatest change of each wanted entry of x, as two columns.

    The LPs are as sparse as the network. Most outputs that move at all reach their own bounds, and one LP shows
    that for many at once.
    """
    basis, system = outcome.basis, outcome.basis.system
    z, w = basis.split(outcome.values)
    has_line = (basis.idle < system.n_x).any()
    moves = np.zeros((len(wanted), 2))
    if not has_line and z[system.free :][basis.basic[system.free :]].astype(bool).all():
        return moves
    face, low, high = _optimal_face(problem, floats(w[system.free :]), z[system.free :].astype(bool))
    room = np.column_stack([low, high])[wanted]
    unsettled = room != 0

    def push(side: int, chosen: Array) -> bool:
        direction = np.zeros(len(low))
        direction[wanted[chosen]] = 2 * side - 1
        if (point := face.furthest(direction)) is None:
            return False
        moves[:, 0], moves[:, 1] = np.minimum(moves[:, 0], point[wanted]), np.maximum(moves[:, 1], point[wanted])
        reached = np.isclose(moves, room, rtol=0, atol=tolerances.RANGE_FEASIBILITY)
        moves[reached], unsettled[reached] = room[reached], False
        return True

    for side in (0, 1):
        while (before := unsettled[:, side].sum()) > 1 and push(side, unsettled[:, side]):
            if unsettled[:, side].sum() == before:
                break
    for side, k in np.argwhere(unsettled.T):
        if unsettled[k, side] and not push(side, np.array([k])):
            moves[k, side] = (2 * side - 1) * np.inf
    return moves


def _optimal_face(problem: Problem, slack: Array, priced: Array) -> tuple[Polyhedron, Array, Array]:
    """The changes of x that keep it optimal, and their bounds: priced rows stay tight, and curved costs stay put."""
    from scipy.sparse import vstack

    form, count = form_of(problem), len(problem.b)
    lower, upper = np.flatnonzero(np.isfinite(problem.lb)), np.flatnonzero(np.isfinite(problem.ub))
    low, high = np.full(problem.n_variables, -np.inf), np.full(problem.n_variables, np.inf)
    low[lower], high[upper] = -slack[count : count + len(lower)], slack[count + len(lower) :]
    held = np.concatenate([form.H.rows, np.concatenate([lower, upper])[priced[count:]]])
    low[held] = high[held] = 0
    level = np.zeros(len(form.beq))
    rows = vstack([form.Aeq.csc(), form.A.csc().tocsr()[:count]])
    row_low, row_high = np.r_[level, np.where(priced[:count], 0, -np.inf)], np.r_[level, slack[:count]]
    return Polyhedron(rows, row_low, row_high, low, high), low, high


def multiplier_moves(outcome: Outcome, count: int) -> Array:
    """The least and the greatest change of the first `count` equality multipliers, as two columns.

    Only a tight row outside the basis, or a dependent equality, can take on a multiplier. They are few, and fall
    into independent groups, within which most prices move along the same few directions.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    slopes, levels = _multiplier_slopes(outcome)
    prices, limits = slopes[:count], slopes[len(slopes) - len(levels) :]
    pattern = csr_array(limits != 0).astype(float)
    groups = connected_components(pattern.T @ pattern, directed=False)[1] if slopes.size else np.zeros(0, dtype=int)
    moves = np.zeros((count, 2))
    for group in np.unique(groups[prices.any(axis=0)]):
        columns = groups == group
        moving, limiting = prices[:, columns].any(axis=1), limits[:, columns].any(axis=1)
        moves[moving] += _extents(prices[np.ix_(moving, columns)], limits[np.ix_(limiting, columns)], levels[limiting])
    return moves


def _multiplier_slopes(outcome: Outcome) -> tuple[Array, Array]:
    """The derivatives of all multipliers along coordinates that leave x alone, and the rows' multipliers now."""
    basis, system = outcome.basis, outcome.basis.system
    tight = ~basis.basic & ~outcome.values.astype(bool)
    entering = system.n_x + np.flatnonzero(tight[system.n_x :])
    units = zeros((system.order, len(entering)), system.exact)
    units[entering, np.arange(len(entering))] += 1
    columns = np.hstack([units[:, :0], *(batch.values for _, batch in basis.column_batches(entering))])
    # The entering rows' own block is positive semidefinite, and is zero just on the moves that leave x alone.
    multipliers = np.where(basis.basic[:, None], columns, units)[system.n_x :]
    slopes = floats(restrict(multipliers, columns[entering])) * floats(system.scale[system.n_x :, None])
    return slopes, floats(basis.split(outcome.values)[0][system.free :])


def _extents(objectives: Array, limits: Array, levels: Array) -> Array:
    """The least and the greatest of each objective over {y : levels + limits @ y ≥ 0}."""
    sizes = np.abs(limits).max(axis=1, initial=0)
    limits, levels = limits / sizes[:, None], levels / sizes
    free = np.full(objectives.shape[1], np.inf)
    polyhedron = Polyhedron(limits, -levels, np.full(len(levels), np.inf), -free, free)
    lengths = np.abs(objectives).max(axis=1, keepdims=True)
    directions = objectives / lengths
    # Directions that differ by less than the LP can see share one.
    keys = np.round(directions / tolerances.RANGE_FEASIBILITY)
    _, first, inverse = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    extents = np.empty((len(first), 2))
    for side, sign in enumerate((-1, 1)):
        for k, direction in enumerate(directions[first]):
            point = polyhedron.furthest(sign * direction)
            extents[k, side] = sign * np.inf if point is None else direction @ point
    return extents[inverse.ravel()] * lengths


def around(values: Array, moves: Array) -> Array:
    """Ranges as two columns. Both equal the value where it is unique."""
    real = np.abs(moves) > tolerances.RANGE_WIDTH * np.maximum(np.abs(values), 1)[:, None]
    return values[:, None] + np.where(real, moves, 0)
