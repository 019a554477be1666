"""The regions at an optimal basis, found by the steps of `regions_at`, as pieces of the cost."""

import numpy as np

from mpcore.arithmetic.numbers import Array, floats, is_exact, rationals
from mpcore.coordination.messages import Piece
from mpcore.hooks.selection import Engines
from mpcore.local.describe import describe
from mpcore.model.problem import Problem
from mpcore.model.status import Status
from mpcore.solver.basis import Basis
from mpcore.solver.parametric.homotopy import Homotopy
from mpcore.solver.repair import Outcome


def outcome_of(homotopy: Homotopy, theta: Array, tied: Array) -> Outcome:
    """The homotopy's basis as the core holds it, with zero for the pairs that the homotopy found `tied`."""
    system = homotopy.system
    basis = Basis(system, homotopy.basic)
    values = basis.values(system.at(theta)).values
    values[system.free :] = np.maximum(values[system.free :], 0) * ~tied
    return Outcome(Status.OPTIMAL, basis, values)


def pieces_at(
    problem: Problem, theta: Array, support: Array, outcome: Outcome, engines: Engines, limit: int
) -> tuple[tuple[Piece, ...], int]:
    """Up to `limit` pieces in the arithmetic of θ, the outcome's own first, and the number of vertices among them."""
    exact, output = outcome.basis.system.exact, np.asarray if is_exact(theta) else floats
    local, _ = describe(problem, rationals(theta) if exact else theta, outcome, engines.in_arithmetic(exact), limit)
    pieces = []
    for region in local.regions:
        assert region.value_function is not None
        P, g, c = region.value_function
        rows = np.column_stack([region.D[:, support], region.r])
        pieces.append(Piece(output(P[np.ix_(support, support)]), output(g[support]), output(c).item(), output(rows)))
    return tuple(pieces), max(len(local.x_vertices), len(local.dual_vertices))
