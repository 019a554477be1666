"""The first basis of the walk. The backend suggests it, and the walk's own arithmetic accepts or repairs it."""

from contextlib import suppress

import numpy as np

from mpcore.arithmetic.numbers import Array, floats, rationals
from mpcore.explicit.arithmetic.tables import combine, new_table
from mpcore.explicit.tolerances import TRIAL_EPSILON
from mpcore.explicit.walk.dictionary import CONSTANT, EPSILON, FIRST, SLOPES, load_rows, new_dictionary, reach_vertex
from mpcore.explicit.walk.laws import Master
from mpcore.explicit.walk.principal import PairTable
from mpcore.explicit.walk.reduction import Reduction
from mpcore.hooks.registry import Hook
from mpcore.hooks.selection import Engines
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.search import active_pairs, search

_GOLDEN = 0.6180339887498949


def central_basis(reduction: Reduction, engines: Engines) -> Array:
    """The swapped pairs that the backend suggests near the middle of the bounds on θ. They may have no region."""
    lower, upper = reduction.problem.theta_lb[reduction.kept], reduction.problem.theta_ub[reduction.kept]
    lower = np.where(np.isfinite(lower), lower, np.minimum(upper, 1) - 2)
    upper = np.where(np.isfinite(upper), upper, np.maximum(lower, -1) + 2)
    # The very middle of a symmetric problem is where many regions meet.
    shares = 0.48 + 0.04 * (_GOLDEN * np.arange(1, len(lower) + 1) % 1)
    return _suggestion(reduction, engines, lower * (1 - shares) + upper * shares)


def proved_basis(reduction: Reduction, engines: Engines) -> Array | None:
    """The swapped pairs of a basis that has a region, or None if no parameter has an optimum."""
    with np.errstate(all="ignore"):
        try:
            return _proved_basis(reduction.master, reduction, engines)
        except UndecidedError:
            return _proved_basis(reduction.exact_master(), reduction, engines)


def _proved_basis(master: Master, reduction: Reduction, engines: Engines) -> Array | None:
    """A monotone LCP has a solution wherever z ≥ 0 and w ≥ 0 can hold, so phase one in θ and z finds such a θ."""
    d, pairs, exact = master.dimension, master.pairs, master.table.dtype.hasobject
    joint = new_dictionary(d + pairs, d + master.conditions, exact)
    joint.rows[:] = [*(master.height + k for k in reduction.kept), *range(master.conditions)]
    load_rows(joint, master.table, len(joint.rows))
    joint.columns[SLOPES + d :], joint.counts[FIRST] = master.conditions + np.arange(pairs), d
    if not reach_vertex(joint, np.zeros(0, dtype=int)):
        return None

    table = new_table(SLOPES + pairs, pairs, exact)
    table[SLOPES:, :, :pairs] = master.table[SLOPES + d : -1, :, :pairs]
    for level in (CONSTANT, EPSILON):
        combine(table, level, master.table, level, SLOPES + np.arange(d), joint.table, level, 0, pairs)
    theta = floats(joint.table[CONSTANT, 0, :d]) + TRIAL_EPSILON * floats(joint.table[EPSILON, 0, :d])
    lcp, suggested = PairTable(table, pairs, master.weights), _suggestion(reduction, engines, theta)
    lcp.swap_all(suggested, suggested & False)
    lcp.make_feasible()
    return lcp.swapped


def _suggestion(reduction: Reduction, engines: Engines, theta: Array) -> Array:
    """The backend's basis at the kept parameters `theta`, or the master's own if it has none."""
    master, solver = reduction.master, engines.lcp_solver
    width, pairs, point = SLOPES + master.dimension, master.pairs, np.concatenate([[1, TRIAL_EPSILON], theta])
    with suppress(UndecidedError):
        if engines.qp_backend:
            whole = point @ floats(master.table[:width, 0, master.height :][:, : reduction.problem.n_parameters])
            return active_pairs(search(reduction.problem, whole, engines)) ^ master.active
        if solver.exact:
            numbers, point = reduction.exact_master().table[:-1, 0, :pairs], rationals(point)
            M = numbers[width:].T
        else:
            numbers = floats(master.table[:-1, 0, :pairs]) * master.weights
            M = numbers[width:].T * master.weights
        with engines.calling(Hook.LCP_SOLVER):
            answer = solver.solve(np.ascontiguousarray(M), point @ numbers[:width])
        if answer.basis is not None and np.shape(answer.basis) == (pairs,):
            return np.asarray(answer.basis, dtype=bool)
    return np.zeros(pairs, dtype=bool)
