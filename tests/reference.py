"""The optimum at one parameter from SciPy's HiGHS or from Clarabel, with none of mpcore's algorithms."""

import json
from fractions import Fraction
from pathlib import Path

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

DATA = Path(__file__).parent / "data"


def read_json(name):
    return json.loads((DATA / name).read_text())


def as_fractions(array):
    return tuple(Fraction(str(value)) for value in np.ravel(array))


def inequality_rows(problem, theta):
    """G and h of Gx ≤ h, numbered as results number them."""
    identity, low, high = np.eye(problem.n_variables), np.isfinite(problem.lb), np.isfinite(problem.ub)
    G = np.vstack([sparse.csr_array(problem.A).toarray(), -identity[low], identity[high]])
    return G, np.concatenate([problem.b + problem.C @ theta, -problem.lb[low], problem.ub[high]])


def optimum(problem, theta):
    """The status, and the value if there is one."""
    cost, targets = problem.f + problem.F @ theta, problem.beq + problem.Ceq @ theta
    G, h = inequality_rows(problem, theta)
    norms = np.where(G.any(axis=1), np.linalg.norm(G, axis=1), 1)
    G, h = G / norms[:, None], h / norms
    if problem.kind == "LP":
        result = linprog(cost, G, h, problem.Aeq, targets, bounds=(None, None), options={"presolve": False})
        status = {0: "optimal", 2: "infeasible", 3: "unbounded"}[result.status]
        return status, result.fun + problem.constant if status == "optimal" else None
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_abs, settings.tol_gap_rel = False, 1e-10, 1e-10
    rows, cones = (
        sparse.csc_matrix(sparse.vstack([sparse.csr_array(G), sparse.csr_array(problem.Aeq)])),
        [clarabel.NonnegativeConeT(len(h))],
    )
    cones.append(clarabel.ZeroConeT(len(targets)))
    result = clarabel.DefaultSolver(
        sparse.triu(problem.H, format="csc"), cost, rows, np.concatenate([h, targets]), cones, settings
    ).solve()
    status = {"Solved": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}[str(result.status)]
    return status, result.obj_val + problem.constant if status == "optimal" else None
