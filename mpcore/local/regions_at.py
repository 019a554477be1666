"""`regions_at`: the five steps, and the climb from floats to rationals when floats cannot decide."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from mpcore.algebra.doubt import Budget, OverBudgetError, UndecidedError
from mpcore.algebra.repair import Outcome
from mpcore.algebra.search import search, search_exactly, seed_from, suited
from mpcore.algebra.system import system_of
from mpcore.errors import InputError, excerpt
from mpcore.hooks.selection import Backend, Engines, resolve
from mpcore.local.enumeration import Enumeration, Move, enumerate_bases
from mpcore.local.frame import Frame, tied_pairs
from mpcore.local.laws import Columns, Laws
from mpcore.local.optimal_set import Degeneracy, OptimalSet
from mpcore.local.result import LocalSolution
from mpcore.model.block import Block
from mpcore.model.numbers import Array, floats
from mpcore.model.problem import Problem, check_in_parameter_set, check_is_problem, form_of, read_theta
from mpcore.model.status import Status

DEFAULT_LIMIT = 1000
# The tied block is dense, so its memory and time grow with the square of this.
MAX_TIES = 3000
# Beyond this order, or this work (about two seconds), `auto` leaves clear ties to floats.
EXACT_TIES_ORDER, EXACT_TIES_WORK = 4000, 3e6
# A doubtful answer is worth ten times that before it is returned as incomplete.
DOUBT_WORK = 3e7

_DOUBT = "floats cannot decide a near tie, and exact arithmetic would take long; the backend 'exact' settles it"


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
    engines, point = suited(resolve(backend), problem), read_theta(problem, theta)
    check_in_parameter_set(problem, point, exact=engines.choice.arithmetic == "exact")
    start = None if warm_start is None else _mask_of_rows(problem, warm_start)
    if engines.wants_rationals:
        return _in_rationals(problem, point, engines, limit, start)
    return _in_floats(problem, point, engines, limit, start)


def _mask_of_rows(problem: Problem, rows: Iterable[int]) -> Array:
    system = system_of(problem)
    mask = np.zeros(system.order - system.free, dtype=bool)
    for row in rows:
        if not isinstance(row, Integral) or not 0 <= int(row) < len(mask):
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
        if (
            engines.choice.arithmetic == "ties"
            and outcome.basis.system.order <= EXACT_TIES_ORDER
            and _has_ties(outcome)
        ):
            with suppress(OverBudgetError):
                return in_rationals(EXACT_TIES_WORK)
        local, doubtful = _describe(problem, theta, outcome, engines, limit)
    except UndecidedError:
        return in_rationals(math.inf)
    try:
        return in_rationals(DOUBT_WORK) if doubtful else local
    except OverBudgetError:
        return replace(local, reason=_DOUBT)


def _has_ties(outcome: Outcome) -> bool:
    """Whether the answer rests on a float that was taken for zero. A ray always does."""
    return outcome.status != Status.OPTIMAL or bool(tied_pairs(outcome).size or outcome.basis.idle.size)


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
            return _describe(problem, theta, outcome, requested, limit)[0]
    return _describe(problem, theta, outcome, standard, limit)[0]


def _describe(
    problem: Problem, theta: Array, outcome: Outcome, engines: Engines, limit: int | None
) -> tuple[LocalSolution, bool]:
    """The steps after the solve, and whether floats were in doubt along the way."""
    exact, rational_output = outcome.basis.system.exact, engines.choice.arithmetic == "exact"
    local = LocalSolution(
        problem,
        theta if rational_output else floats(theta),
        outcome.status,
        engines.names,
        "exact" if exact else "float",
    )
    if outcome.status != Status.OPTIMAL:
        return local, outcome.doubtful

    tie_count, reason, doubtful = len(tied_pairs(outcome)), None, outcome.doubtful
    stay = Move(np.zeros(0, dtype=int), outcome.values[:0])
    found, degeneracy = Enumeration([stay.indices], 1, {b"": stay}, {b"": stay}), Degeneracy()
    columns: Columns = {}
    if tie_count > MAX_TIES:
        degeneracy, reason = Degeneracy(None, None), f"{tie_count:,} rows are tied; the most examined is {MAX_TIES:,}"
    elif tie_count or outcome.basis.idle.size:
        frame = Frame(outcome)
        optimal_set = OptimalSet(frame)
        degeneracy, found = optimal_set.degeneracy(), enumerate_bases(optimal_set, engines, limit)
        columns, doubtful = frame.columns, frame.doubtful
        reason = None if found.complete else f"there are more than {limit:,} regions; raise the limit to list them all"

    laws = Laws(problem, theta, outcome, columns, found.bases, rational_output)
    z, w = outcome.basis.split(outcome.values)
    x, multipliers, eq_multipliers = laws.parts(z, w)
    value = None if problem.is_lcp else form_of(problem, exact).objective(z[: len(x)], theta)
    local = replace(
        local,
        value=value if value is None or rational_output else float(value),
        x=x,
        multipliers=multipliers,
        eq_multipliers=eq_multipliers,
        degeneracy=degeneracy,
        reason=reason,
        _found=found,
        _laws=laws,
    )
    return local, doubtful
