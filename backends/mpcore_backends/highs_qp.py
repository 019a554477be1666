"""HiGHS: the simplex method for an LP, the active-set method for a QP."""

from typing import Any

import numpy as np

from mpcore import SolveError, Status
from mpcore.hooks import QP, QPAnswer, check_time, seconds_left
from mpcore.toolkit import Array, load_highs

_STATUSES = {"kOptimal": Status.OPTIMAL, "kInfeasible": Status.INFEASIBLE, "kUnbounded": Status.UNBOUNDED}
# How the simplex method ends on a large infeasible LP.
_INFEASIBLE_OR_FAILED = ("kInfeasible", "kUnknown", "kNotset", "kSolveError")
# Codes of HighsBasisStatus.
_AT_LOWER, _AT_UPPER = 0, 2
# With more inequalities than this, the simplex method can stall on an infeasible LP.
_MANY_ROWS = 1000
# With fewer entries than this, presolve costs too little to be worth turning off.
_MANY_ENTRIES = 1000
# An LP of this size that needs this many pivots is quicker by HiGHS's interior-point method and crossover.
_VERY_MANY_ROWS = 20_000
_VERY_MANY_PIVOTS = 5000
# Well above what its regularisation leaves at a true optimum of a scaled problem.
_STATIONARITY = 1e-4
# The curvature that HiGHS adds to H in a second try, in place of its default of 1e-7.
_SLIGHT_CURVATURE = 1e-10


class HighsBackend:
    def solve(self, qp: QP) -> QPAnswer:
        try:
            return self._solve(qp)
        except SolveError:
            check_time()
            # HiGHS refused the data. The core can start without a guess.
            return QPAnswer(None)

    def _solve(self, qp: QP) -> QPAnswer:
        is_large_lp = not qp.H.nnz and len(qp.b) > _MANY_ROWS
        if is_large_lp and not qp.f.any() and (refutation := _least_relaxation(qp)):
            return refutation
        highs = _solved(qp)
        ending = highs.getModelStatus().name
        has_basis = highs.getBasis().valid
        if is_large_lp and qp.f.any() and ending in _INFEASIBLE_OR_FAILED:
            # A second run can stall. The core has quicker ways to a proof, and to a start.
            return QPAnswer(_STATUSES.get(ending))
        if not qp.H.nnz and ending != "kOptimal" and not (has_basis and ending in _STATUSES):
            if is_large_lp and (refutation := _least_relaxation(qp)):
                return refutation
            # Presolve can refute a problem without leaving the basis from which the core would prove it.
            _set_option(highs, "presolve", "off")
            _run(highs)
        answer = _answer(highs, qp)
        if answer.status is None and ending == "kOptimal":
            return _with_less_curvature(qp) or answer
        return answer


def _with_less_curvature(qp: QP) -> QPAnswer | None:
    """A second try at a QP whose optimum is so far away that the curvature which HiGHS adds has moved it."""
    highs = _loaded(qp)
    _set_option(highs, "qp_regularization_value", _SLIGHT_CURVATURE)
    _run(highs)
    answer = _answer(highs, qp)
    return answer if answer.status == Status.OPTIMAL else None


def _answer(highs: Any, qp: QP) -> QPAnswer:
    """As much of a solution and a basis as the last run has left."""
    status = _STATUSES.get(highs.getModelStatus().name)
    if qp.H.nnz and status == Status.UNBOUNDED:
        # The active-set method says so of some bounded problems with a singular H.
        status = None
    solution = highs.getSolution()
    if not solution.value_valid:
        return QPAnswer(status)
    x = np.array(solution.col_value)
    if not solution.dual_valid:
        return QPAnswer(status, x)
    # HiGHS counts a multiplier as positive at a lower limit.
    row_duals, bound_duals = -np.array(solution.row_dual), -np.array(solution.col_dual)
    if status == Status.OPTIMAL and qp.H.nnz and not _is_stationary(qp, x, row_duals, bound_duals):
        status = None
    basis = highs.getBasis()
    active_rows, active_bounds = _active_set(basis, qp, bound_duals) if basis.valid else (None, None)
    count = len(qp.b)
    if status == Status.INFEASIBLE and not qp.H.nnz:
        _, has_ray, ray = highs.getDualRay()
        if has_ray:
            row_duals = -np.asarray(ray)
            bound_duals = -(qp.A.T @ row_duals[:count] + qp.Aeq.T @ row_duals[count:])
    return QPAnswer(status, x, row_duals[:count], row_duals[count:], bound_duals, active_rows, active_bounds)


def _active_set(basis: Any, qp: QP, bound_duals: Array) -> tuple[Array, Array]:
    """The active rows and bounds. A fixed variable is at the bound that the sign of its multiplier shows."""
    active_rows = np.array([code.value for code in basis.row_status[: len(qp.b)]]) == _AT_UPPER
    codes = np.array([code.value for code in basis.col_status])
    active_bounds = (codes == _AT_UPPER).astype(int) - (codes == _AT_LOWER)
    fixed = (qp.lb == qp.ub) & (active_bounds != 0)
    active_bounds[fixed] = np.where(bound_duals[fixed] > 0, 1, -1)
    return active_rows, active_bounds


def _set_option(highs: Any, name: str, value: object) -> None:
    if highs.setOptionValue(name, value).name != "kOk":
        raise SolveError(f"HiGHS refused the option {name} = {value!r}")


def _run(highs: Any) -> None:
    # HiGHS applies its limit to the time of all its runs together.
    _set_option(highs, "time_limit", highs.getRunTime() + seconds_left())
    highs.run()
    check_time()


def _solved(qp: QP) -> Any:
    highs = _loaded(qp)
    if not qp.H.nnz and len(qp.b) + len(qp.beq) > _VERY_MANY_ROWS:
        _set_option(highs, "simplex_iteration_limit", _VERY_MANY_PIVOTS)
    _run(highs)
    if not qp.H.nnz and highs.getModelStatus().name == "kIterationLimit":
        highs = _loaded(qp)
        _set_option(highs, "solver", "ipm")
        _run(highs)
    return highs


def _least_relaxation(qp: QP) -> QPAnswer | None:
    """A Farkas vector from min t subject to Ax ≤ b + t, or None if t is zero.

    The simplex method can stall on a large infeasible LP. This one has an optimum, and crossover makes it a vertex.
    """
    from scipy import sparse

    n, count = len(qp.f), len(qp.b)
    relaxed = QP(
        H=sparse.csc_matrix((n + 1, n + 1)),
        f=np.append(np.zeros(n), 1),
        A=sparse.hstack([qp.A, sparse.csc_matrix(-np.ones((count, 1)))], format="csc"),
        b=qp.b,
        Aeq=sparse.hstack([qp.Aeq, sparse.csc_matrix((len(qp.beq), 1))], format="csc"),
        beq=qp.beq,
        lb=np.append(qp.lb, 0),
        ub=np.append(qp.ub, np.inf),
    )
    highs = _loaded(relaxed)
    _set_option(highs, "solver", "ipm")
    _run(highs)
    if highs.getModelStatus().name != "kOptimal" or highs.getObjectiveValue() <= 0:
        return None
    solution = highs.getSolution()
    row_duals, bound_duals = -np.array(solution.row_dual), -np.array(solution.col_dual)
    return QPAnswer(Status.INFEASIBLE, None, row_duals[:count], row_duals[count:], bound_duals[:n])


def _is_stationary(qp: QP, x: Array, row_duals: Array, bound_duals: Array) -> bool:
    """HiGHS adds 1e-7 to the diagonal of H, and so finds a far "optimum" of an unbounded problem."""
    terms = [qp.H @ x, qp.f, qp.A.T @ row_duals[: len(qp.b)], qp.Aeq.T @ row_duals[len(qp.b) :], bound_duals]
    residual = np.abs(sum(terms))
    # A slight cost along a ray is held by the added curvature alone, which leaves that cost as the residual.
    outweighs_cost = (qp.f != 0) & (2 * residual > np.abs(terms).max(axis=0))
    return bool(residual.max() <= _STATIONARITY * max(1.0, np.abs(terms).max()) and not outweighs_cost.any())


def _loaded(qp: QP) -> Any:
    width, height = len(qp.f), len(qp.b) + len(qp.beq)
    # Presolve finds nothing to remove from a dense LP, and takes longer than the solve.
    is_dense_lp = not qp.H.nnz and qp.A.nnz + qp.Aeq.nnz > max(_MANY_ENTRIES, width * height // 4)
    return load_highs(
        qp,
        solver="choose" if qp.H.nnz else "simplex",
        presolve="off" if is_dense_lp else "choose",
        # The active-set method can cycle at a degenerate vertex; the core finishes from where it stops. A solve
        # takes about one iteration for each variable and row, and those of a large problem are slow.
        qp_iteration_limit=200 + min(20 * (width + height), 500 + width + height),
    )
