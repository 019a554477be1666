"""The checked outcome of a problem at one parameter, from the chosen engines."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from mpcore.arithmetic.numbers import Array, floats, is_exact
from mpcore.deadline import interruptible
from mpcore.hooks.registry import Hook
from mpcore.hooks.selection import Engines
from mpcore.hooks.usage import GAVE_UP
from mpcore.hooks.variants import (
    for_large,
    in_arithmetic,
    lenient,
    with_standard,
    with_standard_qp_backend,
    without_qp_backend,
)
from mpcore.model.problem import Problem, derived
from mpcore.model.status import Status
from mpcore.solver.basis import Basis
from mpcore.solver.crash import TABLEAU_ORDER, cold_basis
from mpcore.solver.descent import confirm_unbounded
from mpcore.solver.doubt import FarStartError, UndecidedError, unless_undecided
from mpcore.solver.float_ray import find_descent_ray
from mpcore.solver.phase_one import refute
from mpcore.solver.qp_start import Guess, QPStart
from mpcore.solver.recovery import recover_basis
from mpcore.solver.repair import Outcome, nearly_refuted, refuted_without_basis, repair
from mpcore.solver.system import RightSide, System, system_of
from mpcore.tolerances import PIVOT

# Up to this order a float seed saves exact arithmetic nothing.
_TINY_ORDER = 12
# Up to this order exact Lemke from cold takes less time than loading a QP backend.
_COLD_EXACT_ORDER = 50
# A warm start that needs more pairs than this is slower than asking the QP backend again.
_WARM_PAIRS = 100
# Float Lemke takes some seconds to work up to this many pairs, and the time grows with their cube.
_FAR_PAIRS = 1000
# Phase one finds most conflicts in its first rounds, which cost a feasible LP beyond this order little.
_SCREENING_ORDER = 20_000
_SCREENING_ROUNDS = 3
# The rounds that it gets once a QP backend has called the problem infeasible.
_PHASE_ONE_ROUNDS = 20

_log = logging.getLogger(__name__)


def suited(engines: Engines, problem: Problem) -> Engines:
    """The engines once the size and kind of the problem are known."""
    if problem.is_lcp:
        return without_qp_backend(engines)
    return for_large(engines, problem.kind == "QP") if system_of(problem).order > TABLEAU_ORDER else engines


def search(problem: Problem, theta: Array, engines: Engines, start: Array | None = None) -> Outcome:
    """The outcome in the arithmetic of `theta`. `start` is a mask over the pairs: the rows guessed to be active.

    It raises `UndecidedError` where it cannot reach a checked answer.
    """
    engines = in_arithmetic(engines, is_exact(theta))
    if is_exact(theta):
        return _search_once(problem, theta, engines, start)
    try:
        outcome = _search_in_floats(problem, theta, engines, start)
    except UndecidedError as error:
        if (proved := _no_optimum_by_lps(problem, theta, engines)) is None:
            raise
        engines.fall_back(str(error), f"LPs in floats found the problem {proved.status}", error.hook)
        return proved
    is_in_doubt = outcome.status != Status.OPTIMAL and (outcome.doubtful or outcome.needs_exact_check)
    if is_in_doubt and (proved := _no_optimum_by_lps(problem, theta, engines)):
        engines.fall_back("floats are in doubt about the status", f"LPs in floats found the problem {proved.status}")
        return proved
    return outcome


def _search_in_floats(problem: Problem, theta: Array, engines: Engines, start: Array | None) -> Outcome:
    standard = _standard_starter(problem, engines)
    if standard is None:
        return _search_once(problem, theta, engines, start)
    try:
        outcome = _search_once(problem, theta, engines, start, _FAR_PAIRS)
        if outcome.doubtful and outcome.status != Status.OPTIMAL:
            raise UndecidedError(f"floats are in doubt whether the problem is {outcome.status}")
        return outcome
    except UndecidedError as error:
        starter = Hook.QP_BACKEND if engines.qp_backend else Hook.LCP_SOLVER
        hook = starter if isinstance(error, FarStartError) else error.hook
        engines.fall_back(str(error), f"{standard.name(Hook.QP_BACKEND)!r} gave a new start, as under 'auto'", hook)
        return _search_once(problem, theta, standard)


def _standard_starter(problem: Problem, engines: Engines) -> Engines | None:
    """The engines with which `auto` would start on a large problem, if they differ and may take over.

    From a poor start, pivots on a dense working set take minutes in floats, and far longer in rationals.
    """
    if problem.is_lcp or engines.request.strict or system_of(problem).order <= TABLEAU_ORDER:
        return None
    standard = with_standard_qp_backend(engines, problem.kind == "QP")
    # A QP with the same backend can still gain from `auto`'s other one, which proves it infeasible.
    is_same = standard.name(Hook.QP_BACKEND) == engines.name(Hook.QP_BACKEND)
    return None if is_same and (problem.kind == "LP" or engines.choice.when_large) else standard


def _search_once(
    problem: Problem, theta: Array, engines: Engines, start: Array | None = None, pair_limit: float = math.inf
) -> Outcome:
    """It raises `FarStartError` if it would have to pivot on more than `pair_limit` pairs."""
    system = system_of(problem, is_exact(theta))
    side = system.at(theta)
    if engines.qp_backend and not system.exact and not problem.is_lcp:
        if start is not None:
            try:
                return repair(recover_basis(system, start), side, engines, pair_limit=_WARM_PAIRS)
            except UndecidedError as error:
                _drop_shortcut("the warm start", error, engines)
        return _from_qp_backend(problem, theta, engines, pair_limit)
    if start is None:
        initial_set = np.full(system.order - system.free, system.order <= TABLEAU_ORDER)
        return repair(cold_basis(problem, system.exact), side, engines, initial_set, pair_limit)
    with _keeping(start):
        basis = recover_basis(system, start)
        # A guessed row that depends on the others and is violated proves infeasibility at once.
        return repair(basis, side, engines, start & ~basis.basic[system.free :], pair_limit)


def _drop_shortcut(shortcut: str, error: UndecidedError, engines: Engines) -> None:
    """A shortcut may well fail. That counts as a fallback only if an engine's answer was wrong."""
    if error.hook:
        engines.fall_back(str(error), f"{shortcut} was dropped", error.hook)
    else:
        _log.info("%s was dropped: %s", shortcut, error)


@contextmanager
def _keeping(start: Array) -> Iterator[None]:
    """Leave these active rows with a failure, for the next attempt to start from."""
    try:
        yield
    except UndecidedError as error:
        error.start = start
        raise


def _from_qp_backend(problem: Problem, theta: Array, engines: Engines, pair_limit: float) -> Outcome:
    system = system_of(problem)
    side = system.at(theta)
    if _is_worth_screening(problem, engines) and (refuted := refute(system, side, engines, _SCREENING_ROUNDS)):
        return refuted
    adapter = derived(problem, "qp start", lambda: QPStart(problem, system))
    _log.info("asking %r for a start on a problem of order %d", engines.name(Hook.QP_BACKEND), system.order)
    with engines.calling(Hook.QP_BACKEND):
        assert engines.qp_backend is not None
        ask = partial(adapter.ask, engines.qp_backend, side)
        answer = interruptible(ask) if system.order > TABLEAU_ORDER else ask()
        guess = adapter.guess(answer, side)
    if answer.status is None:
        engines.fall_back(GAVE_UP, "the search went on without its answer", Hook.QP_BACKEND)
    outcome = None
    if answer.status in (Status.INFEASIBLE, None) and system.order > TABLEAU_ORDER:
        rounds = _SCREENING_ROUNDS if answer.status is None else _PHASE_ONE_ROUNDS
        outcome = refute(system, side, for_large(engines, quadratic=False), rounds, guess and guess.z)
        if outcome is None and answer.status == Status.INFEASIBLE:
            outcome = _refute_without_cost(problem, theta, engines, has_guess=guess is not None)
    if answer.status == Status.UNBOUNDED and system.order > TABLEAU_ORDER:
        outcome = _no_optimum_by_lps(problem, theta, engines)
    if outcome is None and guess is not None:
        outcome = _from_guess(system, side, engines, guess, pair_limit)
    elif outcome is None:
        outcome = _search_once(problem, theta, _next_engines(system, engines), pair_limit=pair_limit)
    if not outcome.doubtful and (fault := adapter.fault(answer, side, outcome)):
        engines.fall_back(fault, "pivots found the right answer", Hook.QP_BACKEND)
    return outcome


def _next_engines(system: System, engines: Engines) -> Engines:
    """The engines to try after a QP backend gave no start: an interior-point method on a large problem, or Lemke."""
    interior = with_standard_qp_backend(engines, quadratic=True)
    is_untried = interior.name(Hook.QP_BACKEND) != engines.name(Hook.QP_BACKEND)
    return interior if is_untried and system.order > TABLEAU_ORDER else without_qp_backend(engines)


def _is_worth_screening(problem: Problem, engines: Engines) -> bool:
    """Whether to look for a conflict before asking the simplex method, which can stall on a large infeasible LP."""
    is_large = system_of(problem).order > _SCREENING_ORDER
    return is_large and problem.kind == "LP" and Hook.QP_BACKEND not in engines.named


def _from_guess(system: System, side: RightSide, engines: Engines, guess: Guess, pair_limit: float) -> Outcome:
    farkas = np.where(np.arange(system.order) < system.n_x, 0, guess.z)
    suspects = farkas[system.free :] > PIVOT * np.abs(farkas).max() if guess.is_farkas else guess.active
    try:
        with _keeping(guess.active):
            basis = recover_basis(system, guess.active, (guess.z, side), pair_limit)
            return repair(basis, side, engines, suspects & ~basis.basic[system.free :], pair_limit)
    except UndecidedError as error:
        if not guess.is_farkas or (refuted := nearly_refuted(system, side, farkas)) is None:
            raise
        engines.fall_back(str(error), "the QP backend's Farkas vector was kept, as doubtful", error.hook)
        return refuted


def _refute_without_cost(problem: Problem, theta: Array, engines: Engines, has_guess: bool) -> Outcome | None:
    """Prove a large problem infeasible from its constraints alone, if that may give a better Farkas vector.

    A simplex method names a few limits that conflict, where an interior-point method names thousands.
    """
    for_lp = for_large(engines, quadratic=False)
    has_cost = problem.kind == "QP" or problem.f.any() or problem.F.any()
    if not has_cost or (has_guess and for_lp.choice == engines.choice):
        return None
    outcome = _search_once(_without_cost(problem), theta, for_lp)
    if outcome.status != Status.INFEASIBLE:
        return None
    system = system_of(problem)
    if not outcome.basis.basic.any():
        return replace(outcome, basis=Basis(system, outcome.basis.basic))
    basis = recover_basis(system, active_pairs(outcome))
    return replace(outcome, basis=basis, values=basis.values(system.at(theta)).values)


def _no_optimum_by_lps(problem: Problem, theta: Array, engines: Engines) -> Outcome | None:
    """Prove a QP infeasible or unbounded without pivots on H, which can fail if H is singular up to rounding.

    It is None if the LPs prove nothing, if rationals can soon decide, or if the chosen solvers must work alone.
    """
    if problem.kind != "QP" or system_of(problem).order <= _COLD_EXACT_ORDER or engines.request.strict:
        return None
    with unless_undecided("the LPs proved nothing"):
        feasibility = _search_once(_without_cost(problem), theta, with_standard_qp_backend(engines, quadratic=False))
        if not (feasibility.doubtful or feasibility.needs_exact_check):
            outcome = _from_feasibility(problem, theta, feasibility)
            return None if outcome is None or outcome.doubtful else outcome
    return None


def _from_feasibility(problem: Problem, theta: Array, feasibility: Outcome) -> Outcome | None:
    """The outcome of a QP without an optimum, given that of its constraints alone."""
    system = system_of(problem)
    side = system.at(theta)
    if feasibility.ray is not None:
        return refuted_without_basis(system, side, feasibility.ray * (np.arange(system.order) >= system.n_x))
    if (ray := find_descent_ray(problem, side)) is None:
        return None
    # The LP's active rows fix its basic variables, so they give the same point whatever H is.
    basis = Basis(system, feasibility.basis.basic)
    return Outcome(Status.UNBOUNDED, basis, basis.values(side).values, ray * system.scale)


def _without_cost(problem: Problem) -> Problem:
    return derived(
        problem, "costless", lambda: problem.replace(H=None, f=np.zeros(problem.n_variables), F=0 * problem.F)
    )


def active_pairs(outcome: Outcome) -> Array:
    """The `start` that resumes from this outcome."""
    return outcome.basis.basic[outcome.basis.system.free :]


def seed_from(outcome: Outcome) -> Array:
    """The `start` from which exact arithmetic confirms this float outcome soonest."""
    system = outcome.basis.system
    if outcome.status == Status.INFEASIBLE and outcome.ray is not None and system.n_x:
        conflict = outcome.ray[system.free :] > 0
        with unless_undecided("rationals start from the float basis, and not from the rows in conflict"):
            return conflict | recover_basis(system, conflict).basic[system.free :]
    return active_pairs(outcome)


def search_exactly(problem: Problem, theta: Array, engines: Engines) -> Outcome:
    """The outcome at a rational θ. Floats seed it, but only exact arithmetic accepts an answer."""
    if not _is_worth_seeding(problem, engines):
        return search(problem, theta, engines)
    has_named_seeder = Hook.QP_BACKEND in engines.named or not engines.lcp_solver.exact
    # A poor seed is no failed check, unless it is the work for which the user chose an engine.
    seeders = in_arithmetic(engines if has_named_seeder else lenient(engines), exact=False)
    try:
        guess = search(problem, floats(theta), seeders)
    except UndecidedError as error:
        _drop_shortcut("the float seed", error, seeders)
        start = seed_after_failure(problem, floats(theta), seeders) if error.start is None else error.start
        return search(problem, theta, engines, start)
    return confirm(problem, theta, engines, guess)


def confirm(problem: Problem, theta: Array, engines: Engines, guess: Outcome) -> Outcome:
    """The outcome at a rational θ, from the one that floats gave."""
    if guess.status == Status.UNBOUNDED and guess.basis.system.order > _COLD_EXACT_ORDER:
        system = system_of(problem, exact=True)
        if outcome := confirm_unbounded(system, system.at(theta), guess, in_arithmetic(engines, exact=True)):
            return outcome
    return search(problem, theta, engines, seed_from(guess))


def seed_after_failure(problem: Problem, theta: Array, engines: Engines) -> Array | None:
    """A `start` for rationals once float Lemke has failed. Exact Lemke from cold is far slower than any QP backend."""
    if problem.is_lcp or engines.qp_backend or system_of(problem).order <= _COLD_EXACT_ORDER:
        return None
    seeders = with_standard(with_standard_qp_backend(engines, problem.kind == "QP"), Hook.LCP_SOLVER, exact=False)
    try:
        return seed_from(search(problem, theta, lenient(seeders)))
    except UndecidedError as error:
        _drop_shortcut("the float seed", error, lenient(seeders))
        return error.start


def _is_worth_seeding(problem: Problem, engines: Engines) -> bool:
    if not engines.request.seeded:
        return False
    if engines.qp_backend:
        return True
    if Hook.LCP_SOLVER in engines.named and not engines.lcp_solver.exact:
        return True
    # A right seed would leave a named exact solver nothing to decide.
    if Hook.LCP_SOLVER in engines.named and engines.request.strict:
        return False
    return system_of(problem).order > _TINY_ORDER
