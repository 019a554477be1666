"""`regions_at`: the five steps, and the climb from floats to rationals when floats cannot decide."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from mpcore.arithmetic.budget import Budget, OverBudgetError
from mpcore.arithmetic.numbers import Array
from mpcore.errors import InputError, SolveError, excerpt
from mpcore.hooks.selection import Backend, Engines, resolve
from mpcore.local.describe import describe
from mpcore.local.result import LocalSolution
from mpcore.model.block import Block
from mpcore.model.problem import Problem, check_in_parameter_set, check_is_problem, read_theta
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.search import search, search_exactly, seed_from, suited
from mpcore.solver.system import system_of

DEFAULT_LIMIT = 1000
# Beyond this order, or this work (about two seconds), `auto` leaves clear ties to floats.
EXACT_TIES_ORDER, EXACT_TIES_WORK = 4000, 3e6
# A doubtful answer is worth ten times that before it is returned as incomplete, and no answer at all more still.
DOUBT_WORK, FAILURE_WORK = 3e7, 1e8


_DOUBT = "floats are in doubt about this answer, and exact arithmetic would take long; the backend 'exact' settles it"


def regions_at(
    problem: Problem,
    theta: Any = None,
    backend: str | Backend = "auto",
    limit: int | None = DEFAULT_LIMIT,
    *,
    warm_start: Iterable[int] | None = None,
) -> LocalSolution:
    """Every critical region that contains θ, with the optimal set and an account of its degeneracy.

    At most `limit` regions are listed (None for no limit). `warm_start` takes the `active` rows of a nearby region.
    """
    check_is_problem(problem)
    if limit is not None and (not isinstance(limit, Integral) or isinstance(limit, bool) or limit < 1):
        raise InputError(f"limit must be a whole number of at least 1, or None; got {excerpt(limit)}")
    # Floats that overflow are noticed below, and give way to rationals.
    with np.errstate(over="ignore", invalid="ignore"):
        engines, point = suited(resolve(backend), problem), read_theta(problem, theta)
        check_in_parameter_set(problem, point, exact=engines.choice.arithmetic == "exact")
        start = None if warm_start is None else _mask_of_rows(problem, warm_start)
        work = _in_rationals if engines.wants_rationals else _in_floats
        return replace(work(problem, point, engines, limit, start), _point=point)


def _mask_of_rows(problem: Problem, rows: Iterable[int]) -> Array:
    system = system_of(problem)
    mask = np.zeros(system.order - system.free, dtype=bool)
    if not isinstance(rows, Iterable):
        raise InputError(f"warm_start must list the active rows, not be {excerpt(rows)}")
    for row in rows:
        if not isinstance(row, Integral) or isinstance(row, bool) or not 0 <= int(row) < len(mask):
            raise InputError(f"warm_start holds {excerpt(row)}, but the rows are numbered 0 to {len(mask) - 1}")
        mask[row] = True
    return mask


def _in_floats(
    problem: Problem, point: Block, engines: Engines, limit: int | None, start: Array | None
) -> LocalSolution:
    theta, outcome = point.dense(exact=False), None

    def in_rationals(work: float) -> LocalSolution:
        seed = start if outcome is None else seed_from(outcome)
        return _in_rationals(problem, point, engines, limit, seed, Budget(work))

    try:
        outcome = search(problem, theta, engines, start)
        if engines.choice.arithmetic == "ties" and outcome.basis.system.order <= EXACT_TIES_ORDER and outcome.has_ties:
            with suppress(OverBudgetError):
                return in_rationals(EXACT_TIES_WORK)
        local, doubtful = describe(problem, theta, outcome, engines, limit)
    except UndecidedError as failure:
        start = failure.start
        try:
            return in_rationals(FAILURE_WORK)
        except OverBudgetError:
            raise SolveError(
                f"{failure}, and exact arithmetic would take long; try another backend, or 'exact'"
            ) from None
    try:
        return in_rationals(DOUBT_WORK) if doubtful else local
    except OverBudgetError:
        return replace(local, reason=_DOUBT)


def _in_rationals(
    problem: Problem,
    point: Block,
    engines: Engines,
    limit: int | None,
    start: Array | None,
    budget: Budget | None = None,
) -> LocalSolution:
    """A `budget` means that floats have been tried already."""
    theta = point.dense(exact=True)
    if budget is None and start is None:
        outcome = search_exactly(problem, theta, engines)
    else:
        outcome = search(problem, theta, engines, start, budget)
    requested, standard = (engines.in_arithmetic(True, keep_requested) for keep_requested in (True, False))
    if requested.choice != standard.choice:
        with suppress(UndecidedError):
            return describe(problem, theta, outcome, requested, limit)[0]
    return describe(problem, theta, outcome, standard, limit)[0]
