"""`central`: one solve of the joint problem, by someone who holds every agent's data."""

import time
from dataclasses import replace

import numpy as np

from mpcore.arithmetic.numbers import zeros
from mpcore.coordination.agents.agent import open_model
from mpcore.coordination.agents.loading import load_solvers
from mpcore.coordination.coordinator.channel import shared_dimension
from mpcore.coordination.joint import Joint
from mpcore.coordination.messages import AgentSolution
from mpcore.coordination.result import CoordinationResult, CoordinationStatus, Round
from mpcore.coordination.team import LocalTeam, Team, naming_agent
from mpcore.errors import InputError
from mpcore.hooks.selection import Engines
from mpcore.model.status import Status
from mpcore.solver.point import solution_of, solve_at

_PROOFS = {
    Status.OPTIMAL: "a checked optimal basis",
    Status.INFEASIBLE: "a Farkas vector",
    Status.UNBOUNDED: "a ray of descent",
}


def central(team: Team, engines: Engines, multipliers: bool) -> CoordinationResult:
    if not isinstance(team, LocalTeam):
        raise InputError("the method central needs every agent's data in this process, so it cannot run on a cluster")
    models = []
    for name, source in zip(team.names, team.sources, strict=True):
        with naming_agent(name):
            models.append(open_model(source))
    load_solvers(engines.request)
    began, exact = time.perf_counter(), engines.wants_rationals
    dimension = shared_dimension(team.names, [problem.n_parameters for problem, _ in models])
    joint = Joint([problem for problem, _ in models], np.arange(dimension), exact)
    outcome = solve_at(joint.problem, zeros(0, exact), engines)

    theta = value = None
    solutions, lower = [], np.inf if outcome.status == Status.INFEASIBLE else -np.inf
    if outcome.status == Status.OPTIMAL:
        z = solution_of(outcome, exact)
        theta, solutions = z[joint.theta], joint.solutions(z)
        value = lower = sum(solution.value for solution in solutions)
    seconds, ones = time.perf_counter() - began, (1,) * len(models)
    for k, (solution, (_, report)) in enumerate(zip(solutions, models, strict=False)):
        solution = solution if multipliers else AgentSolution(solution.value, solution.x)
        solutions[k] = replace(solution, report=report(solution, theta)) if report and theta is not None else solution
    return CoordinationResult(
        CoordinationStatus(outcome.status),
        "central",
        _PROOFS[outcome.status],
        theta,
        value,
        lower,
        tuple(team.names),
        engines.names,
        seconds,
        (Round(1, float(lower), float(lower), 0, 0, 0, 0, ones, ones, seconds, 0.0),),
        tuple(solutions),
    )
