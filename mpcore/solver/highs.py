"""The one place that hands a problem to HiGHS."""

from typing import Any

import numpy as np

from mpcore.deadline import check_time, has_timer, interruptible, seconds_left
from mpcore.errors import SolveError
from mpcore.hooks.protocols import QP


def load_highs(qp: QP, **options: Any) -> Any:
    """Load a problem into a new HiGHS solver, without solving it.

    Args:
        qp: The problem, as a QP backend receives it.
        **options: Options of HiGHS, by their own names. Its output is off unless `output_flag` turns it on.

    Returns:
        A `highspy.Highs`. Its rows are those of A, followed by those of Aeq.

    Raises:
        SolveError: HiGHS refused an option or the problem, as it does if an entry is 1e15 or more.
    """
    import highspy
    from scipy import sparse

    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        _set_option(highs, name, value)
    if has_timer():
        # Ctrl-C ends a timer early, which HiGHS's own time limit would not show.
        for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
            callback.subscribe(lambda event: event.interrupt(not seconds_left()))
    rows = sparse.vstack([qp.A, qp.Aeq], format="csc")
    hessian = sparse.tril(qp.H, format="csc")
    status = highs.passModel(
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
    if status == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refused the problem, as it does one with an entry of 1e15 or more")
    return highs


def run_highs(highs: Any) -> None:
    """Solve the problem that HiGHS holds, within the time limit."""
    # HiGHS holds its limit against the time of all its runs together.
    _set_option(highs, "time_limit", highs.getRunTime() + seconds_left())
    interruptible(highs.run)
    check_time()


def _set_option(highs: Any, name: str, value: object) -> None:
    if highs.setOptionValue(name, value).name != "kOk":
        raise SolveError(f"HiGHS refused the option {name} = {value!r}")
