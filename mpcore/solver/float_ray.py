"""A QP's ray of descent in floats, found without the pivots that an H which is singular up to rounding makes fail.

HiGHS suggests a direction, and least squares refine it. Only the checks on the problem's own matrices accept it.
Vectors are in the system's scaled units.
"""

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.budget import OverBudgetError, work_limited
from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import Array, rationals
from mpcore.arithmetic.sparse_lu import sparse_lu
from mpcore.errors import SolveError
from mpcore.hooks.protocols import QP
from mpcore.model.definiteness import diagonal_of
from mpcore.model.problem import Problem, derived, form_of
from mpcore.solver.highs import load_highs, run_highs
from mpcore.solver.system import RightSide, system_of

# Each step of the regularised least squares leaves a small share of the residual.
_REFINEMENTS = 3
# HiGHS's codes for the primal and the dual simplex method. Either can fail on the dependent rows of H.
_SIMPLEX_STRATEGIES = (4, 1)
# The curvature that rounding each entry of H leaves, beside the terms' root sum of squares. It is far below
# `tolerances.ZERO`, since a stiff matrix or a small ridge has a real curvature of that size.
_ROUNDED_CURVATURE = 1e-15
# With the exact H, only the square of the direction's own error is left.
_EXACT_CURVATURE = tolerances.DOUBT**2
# The most work to spend on the exact H, which is about two seconds.
_EXACT_WORK = 2e6


def find_descent_ray(problem: Problem, side: RightSide) -> Array | None:
    """A direction of z that moves only x and lowers the cost without end; None if none is found."""
    is_linear = diagonal_of(form_of(problem).H) == 0
    # Rationals can confirm a ray that moves no curved variable far sooner, so that kind is preferred.
    ray = _ray_that_moves(is_linear, problem, side) if is_linear.any() else None
    return _ray_that_moves(np.ones_like(is_linear), problem, side) if ray is None else ray


def _ray_that_moves(may_move: Array, problem: Problem, side: RightSide) -> Array | None:
    system = system_of(problem)
    variables = np.flatnonzero(may_move)
    rows = system.K.take(np.arange(system.order), variables)
    cost = side.values[variables]
    for strategy in _SIMPLEX_STRATEGIES:
        direction = _steepest_in_box(rows, system.free, cost, strategy)
        if direction is None:
            continue
        if cost @ direction >= 0:
            return None
        ray = np.zeros(system.order)
        ray[variables] = _refined(_level_rows(rows, system.free, direction), direction)
        if is_descent_ray(problem, side, ray):
            return ray
    return None


def is_descent_ray(problem: Problem, side: RightSide, ray: Array) -> bool:
    """Whether each row holds along the ray up to the rounding of its own terms, and the cost falls without end."""
    assert side.terms is not None
    system = system_of(problem)
    slopes = system.K @ ray
    violations = np.where(np.arange(system.order) < system.free, np.abs(slopes), -slopes)
    keeps_rows = (violations <= tolerances.ZERO * (system.magnitudes @ np.abs(ray))).all()
    falls = ray @ side.values < -tolerances.PIVOT * (np.abs(ray) @ side.terms)
    return bool(keeps_rows and falls) and _is_flat(problem, (ray * system.scale)[: system.n_x])


def _is_flat(problem: Problem, direction: Array) -> bool:
    """Whether H has no curvature along a direction in the user's units. Rationals decide if they soon can."""
    H = form_of(problem).H
    sizes = np.sqrt(np.abs(diagonal_of(H))) * np.abs(direction)
    terms = np.linalg.norm(sizes[H.rows] * sizes[H.columns])
    if not terms:
        return True
    if not direction @ (H @ direction) <= _ROUNDED_CURVATURE * terms:
        return False
    exact_H = derived(problem, "affordable exact H", lambda: _exact_hessian(problem))
    exact = rationals(direction)
    return exact_H is None or bool(exact @ (exact_H @ exact) <= _EXACT_CURVATURE * terms)


def _exact_hessian(problem: Problem) -> Matrix | None:
    """None if it would take long to remove the rounding from H."""
    try:
        with work_limited(_EXACT_WORK):
            return form_of(problem, exact=True).H
    except OverBudgetError:
        return None


def _steepest_in_box(rows: Matrix, equations: int, cost: Array, strategy: int) -> Array | None:
    """HiGHS's direction of least cost among those with entries of at most 1; None if HiGHS fails.

    The first rows are `equations`, and the others must not fall.
    """
    from scipy.sparse import csc_matrix

    height, n = rows.shape
    matrix = rows.csc().tocsr()
    lp = QP(
        H=csc_matrix((n, n)),
        f=cost / (np.abs(cost).max() or 1),
        A=-matrix[equations:],
        b=np.zeros(height - equations),
        Aeq=matrix[:equations],
        beq=np.zeros(equations),
        lb=np.full(n, -1.0),
        ub=np.full(n, 1.0),
    )
    try:
        highs = load_highs(lp, simplex_strategy=strategy)
    except SolveError:
        return None
    run_highs(highs)
    if highs.getModelStatus().name != "kOptimal":
        return None
    direction = np.array(highs.getSolution().col_value)
    direction[np.abs(direction) < tolerances.CANCELLATION] = 0
    return direction


def _level_rows(rows: Matrix, equations: int, direction: Array) -> Matrix:
    """The rows that the direction touches, and that must stay level along it or nearly do."""
    height, width = rows.shape
    terms = abs(rows) @ np.abs(direction)
    is_level = (np.arange(height) < equations) | (rows @ direction <= tolerances.APPROXIMATION * terms)
    return rows.take(np.flatnonzero(is_level & (terms > 0)), np.arange(width))


def _refined(rows: Matrix, direction: Array) -> Array:
    """The direction with the least relative changes that make these rows zero. The rows may be dependent."""
    from scipy import sparse

    if not rows.shape[0]:
        return direction
    moving = np.flatnonzero(direction)
    products = rows.csc()[:, moving] @ sparse.diags(direction[moving])
    # With each row divided by its terms, every row ends up accurate beside its own size.
    shares = sparse.diags(1 / (abs(products) @ np.ones(len(moving)))) @ products
    regularisation = -tolerances.REGULARISATION * sparse.identity(rows.shape[0])
    augmented = sparse.bmat([[sparse.identity(len(moving)), shares.T], [shares, regularisation]], format="csc")
    factors = sparse_lu(augmented, full_structural_rank=True)
    if factors is None:
        return direction
    multiples = np.ones(len(moving))
    for _ in range(_REFINEMENTS):
        multiples -= factors.solve(np.concatenate([np.zeros(len(moving)), shares @ multiples]))[: len(moving)]
    # An entry that was only HiGHS's error has all but vanished.
    multiples[np.abs(multiples) < tolerances.APPROXIMATION] = 0
    refined = direction.copy()
    refined[moving] *= multiples
    return refined
