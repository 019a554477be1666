"""A checked optimal basis of a dispatch, or a proof that it has none."""

from contextlib import suppress

from mpcore.algebra.doubt import Budget, OverBudgetError, UndecidedError
from mpcore.algebra.repair import Outcome
from mpcore.algebra.search import search, search_exactly, seed_from, suited
from mpcore.hooks.selection import Backend, resolve
from mpcore.local.regions_at import DOUBT_WORK
from mpcore.model.numbers import zeros
from mpcore.model.problem import Problem


def find_outcome(problem: Problem, backend: str | Backend) -> Outcome:
    """For a problem without parameters. It is still `doubtful` only if exact arithmetic would have taken long.

    `regions_at` goes on to a dense block of all the ties, and a grid can have thousands of generators at one price.
    """
    engines, exact_theta = suited(resolve(backend), problem), zeros(0, exact=True)
    if engines.wants_rationals:
        return search_exactly(problem, exact_theta, engines)
    try:
        outcome = search(problem, zeros(0, exact=False), engines)
    except UndecidedError:
        return search(problem, exact_theta, engines)
    if outcome.doubtful:
        with suppress(OverBudgetError):
            return search(problem, exact_theta, engines, seed_from(outcome), Budget(DOUBT_WORK))
    return outcome
