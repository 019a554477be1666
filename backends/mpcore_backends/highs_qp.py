"""HiGHS: the simplex method for an LP, the active-set method for a QP."""

from typing import Any

import numpy as np

from mpcore.hooks import QP, QPAnswer
from mpcore.model.numbers import Array
from mpcore.model.status import Status

_STATUSES = {"kOptimal": Status.OPTIMAL, "kInfeasible": Status.INFEASIBLE, "kUnbounded": Status.UNBOUNDED}
# Codes of HighsBasisStatus.
_AT_LOWER, _AT_UPPER = 0, 2
# Well above what its regularisation leaves at a true optimum of a scaled problem.
_STATIONARITY = 1e-4


class HighsBackend:
    def solve(self, qp: QP) -> QPAnswer:
        highs = _loaded(qp)
        highs.run()
        if highs.getModelStatus().name != "kOptimal" and not qp.H.nnz and not highs.getBasis().valid:
            # Presolve can refute a problem without leaving the basis from which the core would prove it.
            highs.setOptionValue("presolve", "off")
            highs.run()
        status, solution, basis = _STATUSES.get(highs.getModelStatus().name), highs.getSolution(), highs.getBasis()
        if qp.H.nnz and status == Status.UNBOUNDED:
            # The active-set method says so of some bounded problems with a singular H.
            status = None
        if not solution.value_valid:
            return QPAnswer(status)
        x, count = np.array(solution.col_value), len(qp.b)
        if not solution.dual_valid:
            return QPAnswer(status, x)
        # HiGHS counts a multiplier as positive at a lower limit.
        row_duals, bound_duals = -np.array(solution.row_dual), -np.array(solution.col_dual)
        if status == Status.OPTIMAL and qp.H.nnz and not _is_stationary(qp, x, row_duals, bound_duals):
            status = None
        active_rows = active_bounds = None
        if basis.valid:
            active_rows = np.array([code.value for code in basis.row_status[:count]]) == _AT_UPPER
            codes = np.array([code.value for code in basis.col_status])
            active_bounds = (codes == _AT_UPPER).astype(int) - (codes == _AT_LOWER)
            fixed = (qp.lb == qp.ub) & (active_bounds != 0)
            active_bounds[fixed] = np.where(bound_duals[fixed] > 0, 1, -1)
        if status == Status.INFEASIBLE and not qp.H.nnz and (proof := highs.getDualRay())[1]:
            row_duals = -np.asarray(proof[2])
            bound_duals = -(qp.A.T @ row_duals[:count] + qp.Aeq.T @ row_duals[count:])
        return QPAnswer(status, x, row_duals[:count], row_duals[count:], bound_duals, active_rows, active_bounds)


def _is_stationary(qp: QP, x: Array, row_duals: Array, bound_duals: Array) -> bool:
    """HiGHS adds 1e-7 to the diagonal of H, and so finds a far "optimum" of an unbounded problem."""
    terms = [qp.H @ x, qp.f, qp.A.T @ row_duals[: len(qp.b)], qp.Aeq.T @ row_duals[len(qp.b) :], bound_duals]
    return bool(np.abs(sum(terms)).max() <= _STATIONARITY * max(1.0, np.abs(terms).max()))


def _loaded(qp: QP) -> Any:
    import highspy
    from scipy import sparse

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solver", "choose" if qp.H.nnz else "simplex")
    rows, hessian = sparse.vstack([qp.A, qp.Aeq], format="csc"), sparse.tril(qp.H, format="csc")
    # The active-set method can cycle at a degenerate vertex; the core finishes from where it stops.
    highs.setOptionValue("qp_iteration_limit", 200 + 20 * sum(rows.shape))
    highs.passModel(
        rows.shape[1],
        rows.shape[0],
        rows.nnz,
        hessian.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.HessianFormat.kTriangular),
        int(highspy.ObjSense.kMinimize),
        0.0,
        qp.f,
        qp.lb,
        qp.ub,
        np.concatenate([np.full(len(qp.b), -np.inf), qp.beq]),
        np.concatenate([qp.b, qp.beq]),
        rows.indptr,
        rows.indices,
        rows.data,
        hessian.indptr,
        hessian.indices,
        hessian.data,
        np.zeros(len(qp.f), dtype=np.int32),
    )
    return highs
