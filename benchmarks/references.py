"""One cold solve of a problem at a parameter: by HiGHS for an LP, and by Clarabel for a QP."""

import time
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

import mpcore
from mpcore.hooks import QP
from mpcore.toolkit import Array, load_highs


class Answer(NamedTuple):
    """The `value` is NaN if there is no optimum, and None if the solver gave up.

    `z` has x, and then the multipliers of the equalities and of the rows of A.
    """

    value: float | None
    z: Array | None = None


class Reference:
    """The problem's matrices, finished for the solver."""

    def __init__(self, problem: mpcore.Problem) -> None:
        self._problem = problem
        self._H, self._A, self._Aeq = (sparse.csc_matrix(block) for block in (problem.H, problem.A, problem.Aeq))
        identity = sparse.identity(problem.n_variables, format="csr")
        self._finite = np.isfinite(np.concatenate([problem.beq, problem.b, problem.lb, problem.ub]))
        self._rows = sparse.vstack([self._Aeq, self._A, -identity, identity], format="csr")[self._finite].tocsc()
        self._triangle = sparse.triu(self._H, format="csc")

    def solve(self, theta: Array, gap: float = 1e-10) -> Answer:
        """Clarabel's `gap` is by default tighter than its own, so that it can judge a value."""
        problem = self._problem
        f, b, beq = problem.f + problem.F @ theta, problem.b + problem.C @ theta, problem.beq + problem.Ceq @ theta
        qp = QP(self._H, f, self._A, b, self._Aeq, beq, problem.lb, problem.ub)
        value, z = self._by_highs(qp) if problem.kind == "LP" else self._by_clarabel(qp, gap)
        return Answer(None if value is None else value + problem.constant, z)

    def cold_seconds(self, theta: Array) -> float:
        """The least CPU time of three solves with default settings."""
        times = []
        for _ in range(3):
            start = time.process_time()
            self.solve(theta, clarabel.DefaultSettings().tol_gap_rel)
            times.append(time.process_time() - start)
        return min(times)

    def _by_highs(self, qp: QP) -> Answer:
        highs = load_highs(qp)
        highs.run()
        ending = highs.getModelStatus().name
        if ending != "kOptimal":
            return Answer(np.nan if ending in ("kInfeasible", "kUnbounded") else None)
        solution = highs.getSolution()
        return Answer(highs.getObjectiveValue(), np.append(solution.col_value, np.roll(solution.row_dual, len(qp.beq))))

    def _by_clarabel(self, qp: QP, gap: float) -> Answer:
        sides = np.concatenate([qp.beq, qp.b, -qp.lb, qp.ub])[self._finite]
        cones = [clarabel.ZeroConeT(len(qp.beq)), clarabel.NonnegativeConeT(len(sides) - len(qp.beq))]
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = gap
        solution = clarabel.DefaultSolver(self._triangle, qp.f, self._rows, sides, cones, settings).solve()
        if str(solution.status) != "Solved":
            return Answer(np.nan if str(solution.status) in ("PrimalInfeasible", "DualInfeasible") else None)
        multipliers = np.zeros(len(self._finite))
        multipliers[self._finite] = solution.z
        return Answer(solution.obj_val, np.append(solution.x, multipliers[: len(qp.beq) + len(qp.b)]))
