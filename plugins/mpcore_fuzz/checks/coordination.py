"""`coordinate` against `central` in rationals: no method claims more than is true, and `auto` finishes."""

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
    if result.value is not None:
        require(result.value >= optimum - allowed, f"{method} has the cost {result.value}, below the optimum {optimum}")
    if result.status == "optimal":
        require(result.value <= optimum + allowed, f"{method} calls {result.value} optimal, and {optimum} is")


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
        agents.append(Problem(**{key: part for key, part in (parts | limits).items() if part.size}))
    return agents
