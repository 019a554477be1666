"""`coordinate` against `central` in rationals: no method claims more than is true, and `auto` finishes."""

from typing import Any

import numpy as np

from mpcore import CoordinationResult, Problem, coordinate
from mpcore.toolkit import floats
from mpcore_fuzz import tolerances
from mpcore_fuzz.checks.comparison import require
from mpcore_fuzz.instance import Instance
from mpcore_fuzz.relabelling import exact_blocks

_PROVED = ("optimal", "infeasible", "unbounded")
# The other methods may be slow on these agents, and a run that is cut short must be honest too.
_ROUND_LIMITS = {"auto": None, "central": None, "cre": 200, "benders": 100, "admm": 100}


def check_coordination(instance: Instance, backend: str) -> str | None:
    agents = split_into_agents(instance.problem)
    true = coordinate(agents, "central", backend="exact")
    unfinished = []
    for method, limit in _ROUND_LIMITS.items():
        result = coordinate(agents, method, start=floats(instance.point), backend=backend, round_limit=limit)
        _require_honest(result, true)
        _require_feasible(result, agents)
        if result.status not in _PROVED:
            require(limit is not None, f"{method} did not finish: {result.proof}")
            unfinished.append(method)
    return "cre gave up" if "cre" in unfinished else None


def _require_honest(result: CoordinationResult, true: CoordinationResult) -> None:
    method = result.method
    require(
        result.status not in _PROVED or result.status == true.status,
        f"{method} says {result.status}, not {true.status}",
    )
    if true.status == "infeasible":
        require(result.value is None, f"{method} has a feasible point, and there is none")
        return
    optimum = -np.inf if true.value is None else float(true.value)
    size = sum(abs(float(solution.value)) for solution in (*true.solutions, *result.solutions))
    allowed = tolerances.RELATIVE * size + tolerances.ZERO_COST
    for bound in (result.lower_bound, *(entry.lower_bound for entry in result.history)):
        require(bound <= optimum + allowed, f"{method} has the lower bound {bound}, above the optimum {optimum}")
    if result.status == "optimal":
        require(abs(result.value - optimum) <= allowed, f"{method} calls {result.value} optimal, and {optimum} is")


def _require_feasible(result: CoordinationResult, agents: list[Problem]) -> None:
    """The solutions of any run keep every row, and cost what it says."""
    if result.theta is None:
        return
    theta = floats(result.theta)
    for agent, solution in zip(agents, result.solutions, strict=True):
        x = floats(solution.x)
        block = {key: floats(agent.exact(key)) for key in ("H", "f", "A", "b", "C", "Aeq", "beq", "Ceq")}
        point = np.concatenate([x, theta[: agent.n_parameters], [1]])
        equalities = np.column_stack([block["Aeq"], -block["Ceq"], -block["beq"]])
        rows = np.vstack([np.column_stack([block["A"], -block["C"], -block["b"]]), equalities, -equalities])
        sizes = np.abs(rows) @ (np.abs(point) + 1)
        require((rows @ point <= tolerances.RELATIVE * sizes).all(), f"{result.method} has an x that breaks a row")
        outside = np.maximum(agent.lb - x, x - agent.ub)
        require((outside <= tolerances.RELATIVE * (np.abs(x) + 1)).all(), f"{result.method} has an x beyond a bound")
        terms = np.concatenate([x * (block["H"] @ x) / 2, x * block["f"]])
        error = abs(terms.sum() - float(solution.value))
        require(error <= tolerances.RELATIVE * np.abs(terms).sum(), f"{result.method} misstates the cost of an x")


def split_into_agents(problem: Problem) -> list[Problem]:
    """One agent for each group of variables that rows or H join. The first gets all that has no variable."""
    from scipy.sparse.csgraph import connected_components

    blocks = {key: problem.exact(key) for key in ("H", "f", "lb", "ub", "A", "b", "C", "Aeq", "beq", "Ceq")}
    pattern = np.vstack([blocks["A"], blocks["Aeq"], blocks["H"]]).astype(bool)
    count, groups = connected_components(pattern.T @ pattern | blocks["H"].astype(bool), directed=False)
    limits = {key: block for key, block in exact_blocks(problem).items() if key in ("D", "r", "theta_lb", "theta_ub")}
    agents = []
    for group in range(count):
        own = groups == group
        parts = {"H": blocks["H"][np.ix_(own, own)]} | {key: blocks[key][own] for key in ("f", "lb", "ub")}
        for matrix, side, slopes in (("A", "b", "C"), ("Aeq", "beq", "Ceq")):
            entries = blocks[matrix].astype(bool)
            rows = entries[:, own].any(axis=1) | (~entries.any(axis=1) & (group == 0))
            parts |= {matrix: blocks[matrix][np.ix_(rows, own)], side: blocks[side][rows], slopes: blocks[slopes][rows]}
        given: dict[str, Any] = {key: part for key, part in (parts | limits).items() if part.size}
        agents.append(Problem(**given))
    return agents
