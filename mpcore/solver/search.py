"""The checked outcome of a problem at one parameter, from the chosen engines."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mpcore.arithmetic.budget import Budget
from mpcore.arithmetic.numbers import Array, floats, is_exact
from mpcore.hooks.registry import Hook
from mpcore.hooks.selection import Engines
from mpcore.model.problem import Problem, derived
from mpcore.model.status import Status
from mpcore.solver.basis import Basis
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.qp_start import QPStart
from mpcore.solver.recovery import recover_basis
from mpcore.solver.repair import Outcome, nearly_refuted, settle
from mpcore.solver.system import System, system_of
from mpcore.tolerances import PIVOT

# Up to this order Lemke on the whole tableau beats a QP backend and a working set.
TABLEAU_ORDER = 400
# Up to this order a float seed saves exact arithmetic nothing.
_TINY_ORDER = 12
# A warm start that needs more pairs than this is slower than asking the QP backend again.
_WARM_PAIRS = 100


def suited(engines: Engines, problem: Problem) -> Engines:
    """The engines once the size and kind of the problem are known."""
    if problem.is_lcp:
        return engines.without_qp_backend()
    return engines.for_large(problem.kind == "QP") if system_of(problem).order > TABLEAU_ORDER else engines


def cold_basis(problem: Problem, exact: bool = False, budget: Budget | None = None) -> Basis:
    """A basis that knows nothing of θ. Its `tableau` and `laws` are the problem's reduction to a plain mpLCP."""
    system = system_of(problem, exact)
    if budget is not None and system.order > TABLEAU_ORDER:
        return recover_basis(system, _resting_bounds(system), budget=budget)
    return derived(problem, ("cold basis", exact), lambda: recover_basis(system, _resting_bounds(system)))


def _resting_bounds(system: System) -> Array:
    """One row of a single entry for each variable without curvature: such a variable needs a row to hold it."""
    K, active = system.K, np.zeros(system.order, dtype=bool)
    flat = np.arange(system.order) < system.n_x
    flat[K.rows[K.rows == K.columns]] = False
    single = (np.bincount(K.rows, minlength=system.order) == 1)[K.rows] & (K.rows >= system.free) & flat[K.columns]
    active[K.rows[single][np.unique(K.columns[single], return_index=True)[1]]] = True
    return active[system.free :]


def search(
    problem: Problem, theta: Array, engines: Engines, start: Array | None = None, budget: Budget | None = None
) -> Outcome:
    """The outcome in the arithmetic of `theta`. `start` is a mask over the pairs: the rows guessed to be active.

    In floats it raises `UndecidedError` where it cannot reach a checked answer.
    """
    system = system_of(problem, is_exact(theta))
    side, engines, point, farkas = system.at(theta), engines.in_arithmetic(system.exact), None, None
    if engines.qp_backend and not system.exact and not problem.is_lcp:
        if start is not None:
            with suppress(UndecidedError), engines.blaming(Hook.LCP_SOLVER):
                return settle(recover_basis(system, start), side, engines.lcp_solver, most=_WARM_PAIRS)
        asker = derived(problem, "qp start", lambda: QPStart(problem, system))
        with engines.blaming(Hook.QP_BACKEND):
            answer = asker.ask(engines.qp_backend, side)
            guess = asker.guess(answer, side)
        if answer.status == Status.INFEASIBLE and (refuted := _refute_by_simplex(problem, theta, engines)):
            return refuted
        if guess:
            start, point = guess[0], (guess[1], side)
            if answer.status == Status.INFEASIBLE:
                farkas = np.where(np.arange(system.order) < system.n_x, 0, guess[1])
    try:
        if start is None:
            basis = cold_basis(problem, system.exact, budget)
            first = np.full(system.order - system.free, system.order <= TABLEAU_ORDER)
        else:
            basis = recover_basis(system, start, point, budget)
            # A guessed row that depends on the others and is violated proves infeasibility at once.
            suspects = start if farkas is None else farkas[system.free :] > PIVOT * np.abs(farkas).max()
            first = suspects & ~basis.basic[system.free :]
        with engines.blaming(Hook.LCP_SOLVER):
            return settle(basis, side, engines.lcp_solver, first)
    except UndecidedError as error:
        if farkas is not None and (refuted := nearly_refuted(system, side, farkas)):
            return refuted
        error.start = start
        raise


def _refute_by_simplex(problem: Problem, theta: Array, engines: Engines) -> Outcome | None:
    """Prove a large QP infeasible from its constraints alone, if the preset has another backend for LPs.

    A simplex method names a few limits that conflict, where an interior-point method names thousands.
    """
    for_lp = engines.for_large(quadratic=False)
    if problem.kind != "QP" or for_lp.choice == engines.choice:
        return None
    costless = derived(
        problem, "costless", lambda: problem.replace(H=None, f=np.zeros(problem.n_variables), F=0 * problem.F)
    )
    outcome = search(costless, theta, for_lp)
    if outcome.status != Status.INFEASIBLE:
        return None
    system = system_of(problem)
    if not outcome.basis.basic.any():
        return replace(outcome, basis=Basis(system, outcome.basis.basic))
    basis = recover_basis(system, active_pairs(outcome))
    return replace(outcome, basis=basis, values=basis.values(system.at(theta)).values)


def active_pairs(outcome: Outcome) -> Array:
    """The `start` that resumes from this outcome."""
    return outcome.basis.basic[outcome.basis.system.free :]


def seed_from(outcome: Outcome) -> Array:
    """The `start` from which exact arithmetic confirms this float outcome soonest."""
    system = outcome.basis.system
    if outcome.status == Status.INFEASIBLE and outcome.ray is not None and system.n_x:
        conflict = outcome.ray[system.free :] > 0
        with suppress(UndecidedError):
            return conflict | recover_basis(system, conflict).basic[system.free :]
    return active_pairs(outcome)


def search_exactly(problem: Problem, theta: Array, engines: Engines) -> Outcome:
    """The outcome at a rational θ. A float basis seeds it, but only exact arithmetic accepts one."""
    start = None
    if engines.request.seeded and (system_of(problem).order > _TINY_ORDER or engines.qp_backend):
        try:
            start = seed_from(search(problem, floats(theta), engines))
        except UndecidedError as error:
            start = error.start
    return search(problem, theta, engines, start)
