"""From any basis to an optimal one, or to a proof that there is none. Every answer of an engine is checked here."""

import logging
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.numbers import Array, is_exact, zeros
from mpcore.hooks.protocols import LCPAnswer
from mpcore.hooks.registry import Hook
from mpcore.hooks.selection import Engines
from mpcore.hooks.usage import GAVE_UP
from mpcore.model.status import Status
from mpcore.solver.basis import Basis, SingularError
from mpcore.solver.doubt import FarStartError, UndecidedError, combine
from mpcore.solver.system import RightSide, System

# The working set starts with at most this many violated pairs, and then at most doubles each round.
_FIRST_BATCH = 64
# Float pivots drift, so a second run on a fresh tableau of the same pairs can still help.
_FLOAT_RETRIES = 3
# With a limit on the working set, the sizes of all rounds' working sets may add up to this many times that limit.
_TOTAL_PAIRS_FACTOR = 4
# Up to this order rationals are cheap enough to take over from an ill-conditioned basis.
AFFORDABLE_ORDER = 400

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What holds at one right side.

    Optimal: `basis` is optimal, with the scaled basic `values`. Otherwise `ray` is a direction of z, in the user's
    units, on which the user's q + Qθ is negative. Infeasible: its multiplier part is a Farkas vector. Unbounded: its
    x part is a ray of descent, and `basis` and `values` give a feasible point.
    `doubtful` says that floats were near their limit in some decision. `is_irreducible` says that the rows of a
    Farkas vector are known to hold together once any one is dropped.
    """

    status: Status
    basis: Basis
    values: Array
    ray: Array | None = None
    doubtful: bool = False
    is_irreducible: bool = False

    @property
    def has_ties(self) -> bool:
        """Whether the answer rests on a number that was found to be zero. A ray always does."""
        pairs = self.values[self.basis.system.free :]
        return self.status != Status.OPTIMAL or bool(self.basis.idle.size or not pairs.all())

    @property
    def needs_exact_check(self) -> bool:
        """Whether a float answer rests on an ill-conditioned basis, and is small enough to be redone in rationals."""
        return self.basis.is_ill_conditioned and self.basis.system.order <= AFFORDABLE_ORDER


def repair(
    basis: Basis, side: RightSide, engines: Engines, initial_set: Array | None = None, pair_limit: float = math.inf
) -> Outcome:
    """Pivot from this basis until the status is proved.

    The LCP solver gets a *working set* of pairs. The mask `initial_set` joins that set as soon as one of its pairs is
    violated. If the set would exceed `pair_limit`, this raises `FarStartError`.
    """
    outcome = _solve_by_working_set(basis, side, engines, initial_set, pair_limit)
    outcome = _with_status(outcome, side, engines, pair_limit)
    is_lost = _is_dwarfed(outcome, side) or _hides_a_residual(outcome, side)
    return replace(outcome, doubtful=True) if is_lost else outcome


def _hides_a_residual(outcome: Outcome, side: RightSide) -> bool:
    """Whether some equation holds only because its huge terms cancel, so that their rounding could hide a violation.

    The estimates of a basis are made in scaled units, where such an equation looks like any other. This test is in the
    user's units: a row's terms are held against its own constant and the largest entry of x, or of the multipliers.
    """
    if side.terms is None:
        return False
    system = outcome.basis.system
    z, w = outcome.basis.split(outcome.values)
    if outcome.ray is not None:
        z, w = outcome.ray, np.zeros(system.order)
    sizes = np.abs(z)
    terms = system.magnitudes @ (sizes / system.scale) / system.scale
    ordinary = np.full(system.order, sizes.max(initial=0))
    if system.n_x:
        ordinary[system.n_x :] = sizes[: system.n_x].max()
    if outcome.ray is None:
        ordinary = np.maximum(ordinary, side.terms / system.scale)
    return bool(((w == 0) & (tolerances.DOUBT * terms > ordinary)).any())


def _is_dwarfed(outcome: Outcome, side: RightSide) -> bool:
    """Whether a zero may be a real number that was lost beside a huge one, such as an active bound of 1e30."""
    if side.terms is None:
        return False
    basic = outcome.basis.basic
    largest = max(side.terms[basic].max(initial=0), np.abs(outcome.values[basic]).max(initial=0))
    overflowed = not (np.isfinite(side.terms).all() and largest < tolerances.NEAR_OVERFLOW)
    return overflowed or (largest > tolerances.DWARFING and outcome.has_ties)


def _with_status(outcome: Outcome, side: RightSide, engines: Engines, pair_limit: float) -> Outcome:
    """Tell infeasible from unbounded."""
    system = outcome.basis.system
    if outcome.ray is None or not system.n_x:
        return outcome
    # The ray refutes the constraints or the dual constraints. Only without the cost can the first be ruled out.
    costless = RightSide(side.values.copy(), None if side.terms is None else side.terms.copy())
    for vector in costless:
        if vector is not None:
            vector[: system.n_x] *= 0
    ray = outcome.ray / system.scale
    if _holds_farkas_vector(system, ray) and _is_clearly_negative(ray, costless):
        return outcome
    feasibility = _solve_by_working_set(outcome.basis, costless, engines, None, pair_limit)
    if feasibility.ray is not None:
        if not _holds_farkas_vector(system, feasibility.ray / system.scale):
            raise UndecidedError("floats cannot tell whether the constraints can be met")
        return feasibility
    is_descent = _is_clearly_negative(ray * (np.arange(system.order) < system.n_x), side)
    doubtful = outcome.doubtful or feasibility.doubtful or not is_descent
    return replace(feasibility, status=Status.UNBOUNDED, ray=outcome.ray, doubtful=doubtful)


def _holds_farkas_vector(system: System, ray: Array) -> bool:
    """Whether the multipliers of a checked ray cancel without its x part.

    In floats they may only offset the rounding of a singular H along that part, and then they prove nothing.
    """
    is_x = np.arange(system.order) < system.n_x
    return system.exact or not ray[is_x].any() or _cancels(system, ray * ~is_x)


def _cancels(system: System, farkas: Array) -> bool:
    return bool(np.abs(system.K @ farkas).max() <= tolerances.DOUBT * (system.magnitudes @ np.abs(farkas)).max())


def _solve_by_working_set(
    basis: Basis, side: RightSide, engines: Engines, initial_set: Array | None, pair_limit: float
) -> Outcome:
    """Solve the LCP on a working set of pairs, which grows until the answer holds for the others too.

    A principal block of a monotone matrix is monotone, so each round is a problem for the same solver.
    """
    system = basis.system
    is_pair = np.arange(system.order) >= system.free
    working = _WorkingSet(system, initial_set, pair_limit)
    retries = 0 if system.exact else _FLOAT_RETRIES
    last = None
    values, doubtful = basis.values(side)
    if (inconsistent := basis.idle[values[basis.idle].astype(bool)]).size:
        amounts = zeros(system.order, system.exact)
        amounts[inconsistent[0]] -= np.sign(values[inconsistent[0]])
        return _refuted(basis, side, values, amounts, basis.direction(amounts).values)

    # The basic values, or after an answer that is a ray, their slopes along it. Neither may be negative.
    levels = values
    while (violated := np.flatnonzero(is_pair & (levels < 0))).size:
        if working.mask[violated].any():
            assert last is not None
            fault = last.fault("its answer does not hold")
            if working.mask[violated].all() and (retries := retries - 1) < 0:
                raise fault
            engines.fall_back(str(fault), "it was asked again", fault.hook)
        pairs = working.grow(violated, levels)
        block = basis.principal_block(pairs)
        _log.debug("the working set has %d pairs, and %d are violated", len(pairs), len(violated))
        answer = ask_lcp_solver(engines, block, values[pairs])
        last = _Round(block, values[pairs], answer)
        if answer.basis is not None:
            try:
                basis = basis.swapped(pairs[np.asarray(answer.basis, dtype=bool)])
            except SingularError:
                raise last.fault("its basis is singular") from None
            values, doubtful = basis.values(side)
            levels = values
            continue
        amounts = zeros(system.order, system.exact)
        amounts[pairs] = answer.ray
        levels = basis.direction(amounts).values
        if not (levels[is_pair] < 0).any():
            return _refuted(basis, side, values, amounts, levels)
    return Outcome(Status.OPTIMAL, basis, values, doubtful=bool(doubtful[is_pair].any()))


class _WorkingSet:
    """The pairs that the LCP solver gets, as a `mask` over the indices. See `repair` for the arguments."""

    def __init__(self, system: System, initial_set: Array | None, pair_limit: float) -> None:
        self.mask = np.zeros(system.order, dtype=bool)
        self._free = system.free
        self._initial_set = initial_set
        self._pair_limit = pair_limit
        self._total_pairs = 0

    def grow(self, violated: Array, levels: Array) -> Array:
        """Add the initial set, or else the violated pairs with the lowest `levels`. Returns all pairs in the set."""
        if self._initial_set is not None and self._initial_set[violated - self._free].any():
            self.mask[self._free :] |= self._initial_set
            self._initial_set = None
        else:
            outside = violated[~self.mask[violated]]
            count = max(_FIRST_BATCH, self.mask.sum())
            self.mask[outside[np.argsort(levels[outside], kind="stable")[:count]]] = True
        pairs = np.flatnonzero(self.mask)
        self._total_pairs += len(pairs)
        if len(pairs) > self._pair_limit or self._total_pairs > _TOTAL_PAIRS_FACTOR * self._pair_limit:
            raise FarStartError
        return pairs


def ask_lcp_solver(engines: Engines, M: Array, q: Array) -> LCPAnswer:
    """An answer of the right shape, which is yet to be checked. The solver gets copies, since M may be cached."""
    given = M.copy(), q.copy()
    with engines.calling(Hook.LCP_SOLVER):
        answer = engines.lcp_solver.solve(*given)
        vector = answer.ray if answer.basis is None else answer.basis
    if Hook.LCP_SOLVER in engines.named and not all(map(_is_unchanged, given, (M, q))):
        engines.fall_back("it changed its arguments", "the changes were discarded", Hook.LCP_SOLVER)
    if vector is None:
        raise UndecidedError(GAVE_UP, Hook.LCP_SOLVER)
    if np.shape(vector) != q.shape:
        raise UndecidedError("its answer has the wrong shape", Hook.LCP_SOLVER)
    return answer


def _is_unchanged(given: Array, original: Array) -> bool:
    return np.array_equal(given, original, equal_nan=not is_exact(original))


class _Round(NamedTuple):
    """What the LCP solver was given, and its answer."""

    M: Array
    q: Array
    answer: LCPAnswer

    def fault(self, cause: str) -> UndecidedError:
        """For an answer that failed on the whole system. If it fits the rounded block, the solver is not to blame."""
        if not is_exact(self.q) and self._holds_roughly():
            return UndecidedError("rounding spoilt the answer of the LCP solver")
        return UndecidedError(cause, Hook.LCP_SOLVER)

    def _holds_roughly(self) -> bool:
        M, q, _ = self
        if self.answer.basis is None:
            z = np.asarray(self.answer.ray, dtype=float)
            q = np.zeros(len(q))
        else:
            z = np.zeros(len(q))
            basic = np.flatnonzero(self.answer.basis)
            try:
                z[basic] = np.linalg.solve(M[np.ix_(basic, basic)], -q[basic])
            except np.linalg.LinAlgError:
                return False
        z = np.maximum(z, 0)
        w = M @ z + q
        allowed = tolerances.PIVOT * (np.abs(M) @ z + np.abs(q)).max()
        return bool(np.where(z > 0, np.abs(w), -w).max() < allowed)


def _refuted(basis: Basis, side: RightSide, values: Array, amounts: Array, slopes: Array) -> Outcome:
    """Check a ray: z ≥ 0 and Kz ≥ 0 on the pairs, zᵀKz = 0, and a negative right side along it."""
    system = basis.system
    ray = basis.split(slopes, amounts)[0]
    slope = combine(zeros(1, system.exact), values[None, :], amounts).values[0]
    is_ray = not ((amounts[system.free :] < 0).any() or (amounts * slopes).any())
    if is_ray and slope == 0 and not system.exact and (values * amounts).any():
        # The rows add up to 0 ≤ 0, as on a flat feasible set, where rounding alone decides what a solver finds.
        raise UndecidedError("floats cannot tell whether the problem has a solution")
    if not (is_ray and slope < 0):
        raise UndecidedError("its proof of infeasibility does not hold", Hook.LCP_SOLVER)
    return Outcome(Status.INFEASIBLE, basis, values, ray, not _is_clearly_negative(ray / system.scale, side))


def checked_ray(basis: Basis, side: RightSide, amounts: Array) -> Outcome:
    """The proof of infeasibility that these amounts of the nonbasic variables give, if they give one."""
    slopes = basis.direction(amounts).values
    if (slopes[basis.system.free :] < 0).any():
        raise UndecidedError("a weight of the Farkas vector is negative")
    return _refuted(basis, side, basis.values(side).values, amounts, slopes)


def refuted_without_basis(system: System, side: RightSide, ray: Array) -> Outcome:
    """The outcome for a float Farkas vector in the user's units. It is doubtful unless it holds to rounding."""
    farkas = ray / system.scale
    empty = Basis(system, np.zeros(system.order, dtype=bool))
    outcome = Outcome(Status.INFEASIBLE, empty, side.values, ray)
    holds = _cancels(system, farkas) and _is_clearly_negative(farkas, side) and not _hides_a_residual(outcome, side)
    return replace(outcome, doubtful=not holds)


def nearly_refuted(system: System, side: RightSide, farkas: Array) -> Outcome | None:
    """The last resort when float pivots fail: a backend's Farkas vector, if it holds to a solver's usual digits."""
    residual = np.abs(system.K @ farkas).max()
    if residual > tolerances.APPROXIMATION * np.abs(farkas).max() or not _is_clearly_negative(farkas, side):
        return None
    return replace(refuted_without_basis(system, side, farkas * system.scale), doubtful=True)


def _is_clearly_negative(ray: Array, side: RightSide) -> bool:
    margin = 0 if side.terms is None else tolerances.PIVOT * (np.abs(ray) @ side.terms)
    return bool(ray @ side.values < -margin)
