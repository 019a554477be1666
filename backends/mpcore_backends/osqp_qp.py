"""OSQP, a first-order method. Its answer has few digits, and the core pivots from it to a basis."""

import numpy as np

from mpcore.hooks import QP, QPAnswer, seconds_left
from mpcore.model.status import Status

_STATUSES = {
    "solved": Status.OPTIMAL,
    "solved inaccurate": Status.OPTIMAL,
    "primal infeasible": Status.INFEASIBLE,
    "primal infeasible inaccurate": Status.INFEASIBLE,
    "dual infeasible": Status.UNBOUNDED,
    "dual infeasible inaccurate": Status.UNBOUNDED,
}
_SETTINGS = {
    "verbose": False,
    "eps_abs": 1e-7,
    "eps_rel": 1e-7,
    "eps_prim_inf": 1e-7,
    "eps_dual_inf": 1e-7,
    "max_iter": 10_000,
    # Polishing guesses an active set, as basis recovery does, and prints to the terminal when it finds none.
    "polishing": False,
}


class OSQPBackend:
    def solve(self, qp: QP) -> QPAnswer:
        import osqp
        from scipy import sparse

        rows = sparse.vstack([qp.A, qp.Aeq, sparse.identity(len(qp.f), format="csc")], format="csc")
        lower = np.concatenate([np.full(len(qp.b), -np.inf), qp.beq, qp.lb])
        upper = np.concatenate([qp.b, qp.beq, qp.ub])
        solver = osqp.OSQP(algebra="builtin")
        # OSQP refuses a limit of zero.
        seconds = min(max(seconds_left(), 1e-6), 1e10)
        try:
            solver.setup(sparse.triu(qp.H, format="csc"), qp.f, rows, lower, upper, time_limit=seconds, **_SETTINGS)
        except osqp.OSQPException:
            return QPAnswer(None)
        result = solver.solve(raise_error=False)

        status = _STATUSES.get(result.info.status)
        if status == Status.UNBOUNDED:
            return QPAnswer(status)
        x, multipliers = (None, result.prim_inf_cert) if status == Status.INFEASIBLE else (np.array(result.x), result.y)
        return QPAnswer(status, x, *np.split(np.array(multipliers), [len(qp.b), len(qp.b) + len(qp.beq)]))
