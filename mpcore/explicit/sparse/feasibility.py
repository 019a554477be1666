"""Parameters that have an optimum.

A monotone LCP has a solution wherever z and w can both meet their signs, so one LP in z and θ describes them all.
"""

from itertools import product
from typing import Any

import numpy as np

from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import Array, floats, rationals, zeros
from mpcore.errors import SolveError
from mpcore.hooks.protocols import QP
from mpcore.hooks.selection import resolve
from mpcore.model.block import block_of
from mpcore.model.problem import Problem, form_of
from mpcore.model.status import Status
from mpcore.solver.crash import TABLEAU_ORDER
from mpcore.solver.doubt import unless_undecided
from mpcore.solver.highs import load_highs, run_highs
from mpcore.solver.point import solution_of, solve_at
from mpcore.solver.system import system_of
from mpcore.tolerances import PIVOT

# The inner parameter is the mean of the extreme ones along at most this many axes.
_MOST_AXES = 4
# The rays that are tried before the LP in z and θ is solved in rationals.
_MOST_RAYS = 8


def inner_parameter(problem: Problem) -> Array | None:
    """HiGHS's guess of a parameter well inside those that have an optimum; None if it finds none."""
    d = problem.n_parameters
    # Without parameters in the cost, the rows for the multipliers hold at every θ or at none.
    needs_all_rows = problem.is_lcp or problem.F.any()
    highs = _solved_joint_lp(problem, first=0 if needs_all_rows else system_of(problem).n_x)
    if highs is None:
        return None
    first = highs.getNumCol() - d
    points = [highs.getSolution().col_value[first:]]
    for axis, sign in product(range(min(d, _MOST_AXES)), (1.0, -1.0)):
        highs.changeColCost(first + axis, sign)
        run_highs(highs)
        if highs.getModelStatus().name == "kOptimal":
            points.append(highs.getSolution().col_value[first:])
        highs.changeColCost(first + axis, 0.0)
    return np.mean(points, axis=0)


def seems_to_have_optimum(problem: Problem) -> bool:
    """Whether HiGHS finds a parameter with an optimum. It is False for a small problem, which rationals have judged."""
    return system_of(problem).order > TABLEAU_ORDER and _solved_joint_lp(problem, first=0) is not None


def _solved_joint_lp(problem: Problem, first: int) -> Any:
    """HiGHS at a point of the LP, without a cost and without the rows before `first`; None if it finds no point."""
    from scipy.sparse import csc_matrix

    system = system_of(problem)
    rows, sides, lower = _constraints(problem, exact=False)
    matrix = rows.csc().tocsr()
    equalities = slice(first, system.free)
    width = len(lower)
    lp = QP(
        H=csc_matrix((width, width)),
        f=np.zeros(width),
        A=matrix[system.free :],
        b=sides[system.free :],
        Aeq=matrix[equalities],
        beq=sides[equalities],
        lb=lower,
        ub=np.full(width, np.inf),
    )
    try:
        highs = load_highs(lp)
    except SolveError:
        return None
    run_highs(highs)
    return highs if highs.getModelStatus().name == "kOptimal" else None


def is_refuted_by_rays(problem: Problem, exact: bool) -> bool:
    """Whether a few solves prove that no parameter has an optimum. Unless `exact`, clear float rays count as proof.

    Where there is no optimum, a ray proves it for a whole half-space of parameters. The next θ is taken from the rest.
    These solves are far easier than one of the LP in z and θ, whose bases are close to singular if H is.
    """
    form = form_of(problem, exact=True)
    rows, sides = form.D, form.r
    for _ in range(_MOST_RAYS):
        theta = _exact_point(Problem(f=np.zeros(problem.n_parameters), A=rows, b=sides))
        if theta is None:
            return True
        cut = None if exact else _float_cut(problem, theta)
        if cut is None:
            cut = _exact_cut(problem, theta)
        if cut is None:
            return False
        rows = np.vstack([rows, -cut[:-1]])
        sides = np.append(sides, cut[-1])
    return False


def _exact_cut(problem: Problem, theta: Array) -> Array | None:
    """A row c with c·(θ, 1) < 0 at this θ, and only where there is no optimum. It is None if θ has one."""
    system = system_of(problem, exact=True)
    ray = solve_at(problem, theta, resolve("exact")).ray
    return None if ray is None else np.append(ray @ system.Q, ray @ system.q)


def _float_cut(problem: Problem, theta: Array) -> Array | None:
    """As `_exact_cut`, with a margin for the ray's rounding. It is None unless floats alone clearly refute θ."""
    system = system_of(problem)
    with unless_undecided("rationals look for the ray"):
        outcome = solve_at(problem, floats(theta), resolve("auto"), exact_ties=True)
        if outcome.ray is None or outcome.doubtful or outcome.basis.system.exact:
            return None
        ray = outcome.ray / system.scale
        slope_terms = np.abs(ray) @ np.abs(system.Q)
        reach = np.where(slope_terms > 0, np.maximum(np.abs(problem.theta_lb), np.abs(problem.theta_ub)), 0)
        margin = PIVOT * (np.abs(ray) @ np.abs(system.q) + slope_terms @ reach)
        cut = np.append(ray @ system.Q, ray @ system.q + margin)
        if cut @ np.append(floats(theta), 1) < 0:
            return rationals(cut)
    return None


def proved_parameter(problem: Problem, exact: bool) -> Array | None:
    """A rational θ that has an optimum, or None if there is none. Unless `exact`, floats may prove the second."""
    rows, sides, lower = _constraints(problem, exact=True)
    is_equality = np.arange(len(sides)) < system_of(problem).free
    columns = np.arange(len(lower))
    joint = Problem(
        f=np.zeros(len(lower)),
        Aeq=block_of(rows.take(np.flatnonzero(is_equality), columns)),
        beq=sides[is_equality],
        A=block_of(rows.take(np.flatnonzero(~is_equality), columns)),
        b=sides[~is_equality],
        lb=lower,
    )
    if not exact:
        outcome = solve_at(joint, np.zeros(0), resolve("auto"), exact_ties=True)
        if outcome.status == Status.INFEASIBLE and not outcome.doubtful:
            return None
    point = _exact_point(joint)
    return None if point is None else point[len(lower) - problem.n_parameters :]


def _exact_point(lp: Problem) -> Array | None:
    """A rational point of an LP that has no cost and no parameters, or None if it is infeasible."""
    outcome = solve_at(lp, zeros(0, exact=True), resolve("exact"))
    return solution_of(outcome, exact=True)[: lp.n_variables] if outcome.status == Status.OPTIMAL else None


def _constraints(problem: Problem, exact: bool) -> tuple[Matrix, Array, Array]:
    """rows·(z, θ) ≤ sides, with equality in the rows of the free variables, and the lower bounds on (z, θ)."""
    system = system_of(problem, exact)
    form = form_of(problem, exact)
    order = system.order
    width = order + problem.n_parameters
    blocks = [(0, 0, -system.K), (0, order, Matrix.from_dense(np.vstack([-system.Q, form.D])))]
    lower = np.full(width, -np.inf)
    lower[system.free : order] = 0
    return Matrix.from_blocks((order + len(form.r), width), blocks), np.concatenate([system.q, form.r]), lower
