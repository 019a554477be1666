"""The coordinator's own problems: convex QPs and LPs with few variables and many rows."""

from functools import cache
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, is_exact, zeros
from mpcore.hooks.selection import resolve
from mpcore.model.problem import Problem
from mpcore.model.status import Status
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.geometry import nearest
from mpcore.solver.geometry.halfspaces import terms
from mpcore.solver.kernels import compiled
from mpcore.solver.parametric import tolerances
from mpcore.solver.search import search_exactly

# The curvature lent to flat directions at each proximal step, beside the cost's slope. The first is small enough
# that one step nearly always arrives and a second confirms it, and large enough to keep ten digits.
_CURVATURES = (1e-6, 1e-6, 1e-6, *np.repeat([1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13, 1e-14], 3))
# Rows are loosened by these shares of their terms, in turn, until they leave a point that does not hang on rounding.
_LOOSENINGS = (0.0, tolerances.ACCEPTANCE / 8, tolerances.CONFLICT)
# Multipliers this large beside the slope come from rows that are opposite up to rounding.
_WEDGE = 1e7
_NO_GUESS = np.zeros(0, dtype=np.int64)


class Minimum(NamedTuple):
    """A minimiser, with the rows that hold it and their multipliers."""

    point: Array
    tight: Array
    multipliers: Array


def minimise(
    P: Array | None, g: Array, rows: Array, centre: Array, unit: Array, slope: float, guess: Array = _NO_GUESS
) -> Minimum | None:
    """Minimise ½uᵀPu + gᵀu, with u = θ − centre, over [D | r]; None if the rows conflict. A minimum must exist.

    In floats it returns the minimiser nearest to the centre. `unit` is a typical step, `slope` a typical change of the
    cost over it, and `guess` the rows that were tight last time.
    """
    if is_exact(g):
        return _in_rationals(P, g, rows, centre)
    D, sizes = rows[:, :-1] * unit, terms(rows, centre, unit)
    slack, found = rows[:, -1] - rows[:, :-1] @ centre, None
    curvature = None if P is None or not P.any() else np.linalg.eigh(P * np.outer(unit, unit / slope))
    for loosening in _LOOSENINGS:
        if found and loosening == tolerances.CONFLICT:
            break
        found = _proximal_steps(curvature, g * unit / slope, D, slack + loosening * sizes, sizes, guess) or found
        if found and found.multipliers @ sizes[found.tight] < _WEDGE:
            break
    return found and Minimum(centre + found.point * unit, found.tight, found.multipliers * slope)


def _proximal_steps(
    curvature: tuple[Array, Array] | None, g: Array, D: Array, h: Array, sizes: Array, tight: Array
) -> Minimum | None:
    """Each step minimises the cost plus a small pull to the last point, which is a nearest-point problem."""
    values, columns, point = np.zeros(len(g)), np.ascontiguousarray(D.T), np.zeros(len(g))
    if curvature is not None:
        values, columns, g = np.maximum(curvature[0], 0), curvature[1].T @ columns, g @ curvature[1]
    solve, allowed, slack, last = compiled(nearest.nearest), tolerances.PLACEMENT * sizes, h, None
    for least in _CURVATURES:
        if least != last:
            last, stretch = least, 1 / np.sqrt(np.maximum(values, least))
            normals = columns * stretch[:, None]
            lengths = np.sqrt(np.einsum("ij,ij->j", normals, normals))
            lengths[lengths == 0] = 1
            normals /= lengths
        target, distances = -(g + values * point) * stretch, slack / lengths
        ending, step, tight, weights = solve(
            normals, distances, allowed / lengths, target, tight, tolerances.DEPENDENCE
        )
        if ending == nearest.EMPTY:
            return None
        if ending == nearest.GAVE_UP:
            break
        # Rows that meet only this far away are parallel up to rounding.
        if tolerances.CONFLICT**2 * (step @ step) > 1 + target @ target + distances.min(initial=0) ** 2:
            return None
        step *= stretch
        point += step
        slack = h - point @ columns
        pull = np.abs(np.maximum(least - values, 0) * step).max(initial=0)
        if pull <= tolerances.LEVEL and (slack >= -2 * allowed - tolerances.PLACEMENT * np.abs(h - slack)).all():
            return Minimum(point if curvature is None else curvature[1] @ point, tight, weights / lengths[tight])
    raise UndecidedError("floats cannot solve the coordinator's problem")


@cache
def load_qp_code() -> None:
    minimise(None, np.ones(1), np.array([[-1.0, 0.0]]), np.zeros(1), np.ones(1), 1.0)


def _in_rationals(P: Array | None, g: Array, rows: Array, centre: Array) -> Minimum | None:
    slack = rows[:, -1] - rows[:, :-1] @ centre
    if not len(g):
        return None if (slack < 0).any() else Minimum(centre, _NO_GUESS, slack[:0])
    problem = Problem(H=P, f=g, A=rows[:, :-1], b=slack)
    outcome = search_exactly(problem, zeros(0, exact=True), resolve("exact"))
    if outcome.status != Status.OPTIMAL:
        return None
    step, multipliers = np.split(outcome.basis.split(outcome.values)[0], [len(g)])
    return Minimum(centre + step, np.flatnonzero(multipliers), multipliers[multipliers != 0])
