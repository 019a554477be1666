"""What an agent takes from the core's checked solves: first bases, proofs, and answers in rationals."""

from contextlib import suppress

import numpy as np

from mpcore.arithmetic.numbers import Array, floats, is_exact, rationals
from mpcore.hooks.selection import Engines
from mpcore.model.problem import Problem, form_of
from mpcore.model.status import Status
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.repair import Outcome, settle
from mpcore.solver.search import active_pairs, cold_basis, search, search_exactly, suited
from mpcore.solver.system import RightSide, system_of


def solve_at(
    problem: Problem, theta: Array, engines: Engines, start: Array | None = None, wary: bool = False
) -> Outcome:
    """The outcome in the arithmetic of θ, or in rationals if floats cannot decide; if `wary`, also if they doubt."""
    engines = suited(engines, problem)
    if not is_exact(theta):
        with suppress(UndecidedError):
            outcome = search(problem, theta, engines, start)
            if not (wary and outcome.doubtful):
                return outcome
            start = active_pairs(outcome)
        theta = rationals(theta)
    return search_exactly(problem, theta, engines) if start is None else search(problem, theta, engines, start)


def solution_of(outcome: Outcome, exact: bool) -> Array:
    """x, the equality multipliers and the multipliers of an optimal outcome, in floats unless `exact`."""
    z = outcome.basis.split(outcome.values)[0]
    return z if exact else floats(z)


def farkas_cut(problem: Problem, outcome: Outcome) -> Array:
    """The half-space of θ that an infeasible outcome's ray proves."""
    assert outcome.ray is not None
    form = form_of(problem, outcome.basis.system.exact)
    weights = outcome.ray[len(form.f) :]
    cut = np.append(-weights @ np.vstack([form.Ceq, form.C]), weights @ np.concatenate([form.beq, form.b]))
    return cut / np.abs(cut).max()


def has_descent_ray(problem: Problem, engines: Engines) -> bool:
    """Whether the cost is −∞ wherever the problem is feasible: with zero right sides it always is feasible."""
    if not np.isinf(np.where(problem.f > 0, problem.lb, problem.ub))[problem.f != 0].any():
        return False

    def outcome(exact: bool) -> Outcome:
        system = system_of(problem, exact)
        costs = system.q * (np.arange(system.order) < system.n_x)
        side = RightSide(costs, None if exact else np.abs(costs))
        return settle(cold_basis(problem, exact), side, engines.in_arithmetic(exact).lcp_solver)

    with suppress(UndecidedError):
        if not (found := outcome(exact=False)).doubtful:
            return found.status != Status.OPTIMAL
    return outcome(exact=True).status != Status.OPTIMAL
