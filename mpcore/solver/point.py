"""The one way to solve at a parameter, with the one policy for going from floats to rationals.

Floats go first. Rationals take over when floats fail a check or are in doubt, within a budget of work. Beyond the
budget a doubtful answer is returned marked as such, and no answer at all is an error.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from mpcore.arithmetic.budget import OverBudgetError, work_limited
from mpcore.arithmetic.numbers import Array, floats, is_exact, rationals, zeros
from mpcore.hooks.selection import Backend, Engines
from mpcore.hooks.variants import in_arithmetic, with_standard
from mpcore.model.problem import Problem, derived
from mpcore.model.status import Status
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.repair import Outcome
from mpcore.solver.search import active_pairs, confirm, search, search_exactly, seed_after_failure, seed_from, suited

# Beyond this order, or this work (at most about two seconds), `auto` leaves clear ties to floats.
EXACT_TIES_ORDER = 4000
EXACT_TIES_WORK = 2e6
# The exact work to spend on a doubtful answer before it is returned as it is, or on a failure before it is an error.
DOUBT_WORK = 2e7
# After a failure `auto` goes on for longer, since its error can recommend no better preset.
FAILURE_WORK = 1e8

_TO_RATIONALS = "the work was redone in rationals"
_MARKED = "the float answer is returned, marked as doubtful"
_log = logging.getLogger(__name__)

Answer = TypeVar("Answer")


def solve_at(
    problem: Problem, theta: Array, engines: Engines, start: Array | None = None, exact_ties: bool = False
) -> Outcome:
    """The checked outcome, in rationals if θ is rational or if floats cannot decide.

    `start` is a mask of the rows guessed to be active. The outcome is still `doubtful` only if exact arithmetic would
    have taken long; such an outcome proves nothing. With no outcome at all, this raises `UndecidedError`.
    With `exact_ties`, rationals also confirm each tie, where that is affordable.
    """
    solve = PointSolve(problem, lambda exact: rationals(theta) if exact else theta, engines, _as_it_is)
    outcome, doubtful = solve.in_rationals(start) if is_exact(theta) else solve.floats_first(start, exact_ties)
    return replace(outcome, doubtful=doubtful)


def _as_it_is(outcome: Outcome, engines: Engines) -> tuple[Outcome, bool]:
    return outcome, outcome.doubtful or outcome.needs_exact_check


@dataclass(frozen=True)
class PointSolve(Generic[Answer]):
    """`solve_at` for a caller whose own work on the outcome may also fail or be in doubt.

    `theta(exact)` gives the parameter in either arithmetic. `examine` turns an outcome into the caller's answer, and
    says whether floats were in doubt. The methods return the same pair.
    """

    problem: Problem
    theta: Callable[[bool], Array]
    engines: Engines
    examine: Callable[[Outcome, Engines], tuple[Answer, bool]]

    # Floats that overflow are noticed by the checks.
    @np.errstate(over="ignore", invalid="ignore")
    def floats_first(self, start: Array | None, exact_ties: bool = False) -> tuple[Answer, bool]:
        """With `exact_ties`, rationals also confirm each tie, where that is affordable."""
        _log.info("solving in floats")
        engines = in_arithmetic(suited(self.engines, self.problem), exact=False)
        outcome = None
        try:
            outcome = search(self.problem, self.theta(False), engines, start)
            if exact_ties and (confirmed := self._confirm_ties(outcome, engines)):
                return confirmed
            answer, doubtful = self.examine(outcome, engines)
        except UndecidedError as failure:
            return self._after_failure(failure, failure.start if outcome is None else seed_from(outcome), engines)
        if not doubtful:
            return answer, False
        engines.fall_back("floats are in doubt about the answer", _TO_RATIONALS)
        try:
            return self.in_rationals(seed_from(outcome), DOUBT_WORK)
        except OverBudgetError as error:
            engines.fall_back(str(error), _MARKED)
            return answer, True

    def _after_failure(self, failure: UndecidedError, seed: Array | None, engines: Engines) -> tuple[Answer, bool]:
        hook = failure.hook
        engines.fall_back(str(failure), _TO_RATIONALS, hook)
        if seed is None:
            seed = seed_after_failure(self.problem, self.theta(False), engines)
        is_auto = engines.request == Backend()
        try:
            return self.in_rationals(seed, FAILURE_WORK if is_auto else DOUBT_WORK)
        except OverBudgetError:
            cause = f"the {hook.words} {engines.name(hook)!r} failed a check: {failure}" if hook else failure
            others = "'simplex' or 'ipm'" if is_auto else "'auto'"
            advice = f"try the preset {others}, or 'exact', which has no limit"
            raise UndecidedError(f"{cause}, and exact arithmetic would take long; {advice}") from None

    def _confirm_ties(self, outcome: Outcome, engines: Engines) -> tuple[Answer, bool] | None:
        if not outcome.has_ties or outcome.basis.system.order > EXACT_TIES_ORDER:
            return None
        try:
            with work_limited(EXACT_TIES_WORK):
                exact = self._exact_outcome(partial(confirm, guess=outcome))
                if _have_same_ties(outcome, exact):
                    return self._examined_exactly(exact)
        except OverBudgetError:
            # The preset promises exact ties only where they are affordable, so this is no fallback.
            _log.info("the ties are left to floats, since exact arithmetic would take long")
            return None
        # Floats are now known to be wrong, which is worth as much work as a doubt.
        try:
            with work_limited(DOUBT_WORK):
                return self._examined_exactly(exact)
        except OverBudgetError as error:
            engines.fall_back(str(error), _MARKED)
            return self.examine(outcome, engines)[0], True

    @np.errstate(over="ignore", invalid="ignore")
    def in_rationals(self, start: Array | None, work: float | None = None) -> tuple[Answer, bool]:
        """A limit on the `work` means that floats have been tried already."""
        find = search_exactly if work is None and start is None else partial(search, start=start)
        with work_limited(math.inf if work is None else work):
            return self._examined_exactly(self._exact_outcome(find))

    def _exact_outcome(self, find: Callable[[Problem, Array, Engines], Outcome]) -> Outcome:
        _log.info("solving in rationals")
        theta = self.theta(True)
        return replacing_failed_engines(partial(find, self.problem, theta), suited(self.engines, self.problem))

    def _examined_exactly(self, outcome: Outcome) -> tuple[Answer, bool]:
        examiners = in_arithmetic(suited(self.engines, self.problem), exact=True, keep_named=True)
        return replacing_failed_engines(lambda engines: self.examine(outcome, engines), examiners)


def _have_same_ties(first: Outcome, second: Outcome) -> bool:
    if first.status != Status.OPTIMAL or second.status != Status.OPTIMAL:
        return first.status == second.status
    pairs = slice(first.basis.system.free, None)
    have_same_zeros = np.array_equal(first.values[pairs].astype(bool), second.values[pairs].astype(bool))
    return have_same_zeros and np.array_equal(active_pairs(first), active_pairs(second))


def replacing_failed_engines(work: Callable[[Engines], Answer], engines: Engines) -> Answer:
    """Do exact work. Each engine whose answer fails a check gives way to the standard exact one."""
    while True:
        try:
            return work(engines)
        except UndecidedError as failure:
            if failure.hook is None or (replaced := with_standard(engines, failure.hook, exact=True)) is engines:
                raise
            engines.fall_back(str(failure), f"{replaced.name(failure.hook)!r} took its place", failure.hook)
            engines = replaced


def solution_of(outcome: Outcome, exact: bool) -> Array:
    """x, the equality multipliers and the multipliers of an optimal outcome, in floats unless `exact`."""
    z = outcome.basis.split(outcome.values)[0]
    return z if exact else floats(z)


def has_descent_ray(problem: Problem, engines: Engines) -> bool:
    """Whether the cost is −∞ wherever the problem is feasible. The cost must not depend on θ."""
    if not np.isinf(np.where(problem.f > 0, problem.lb, problem.ub))[problem.f != 0].any():
        return False
    cone = derived(problem, "recession cone", lambda: _over_recession_cone(problem))
    outcome = solve_at(cone, zeros(problem.n_parameters, exact=False), engines)
    if outcome.doubtful:
        raise UndecidedError("floats cannot tell whether the cost is bounded, and exact arithmetic would take long")
    return outcome.status != Status.OPTIMAL


def _over_recession_cone(problem: Problem) -> Problem:
    """The problem with every finite right side and bound at zero, which is feasible at θ = 0."""
    sides = {name: getattr(problem, name) for name in ("b", "beq", "lb", "ub")}
    return problem.replace(**{name: np.where(np.isfinite(side), 0, side) for name, side in sides.items()})
