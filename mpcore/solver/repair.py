"""From any basis to an optimal one, or to a proof that there is none. Every answer of an engine is checked here."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.numbers import Array, zeros
from mpcore.hooks.protocols import LCPAnswer, LCPSolver
from mpcore.model.status import Status
from mpcore.solver.basis import Basis
from mpcore.solver.doubt import UndecidedError, combine
from mpcore.solver.system import RightSide, System

# The working set starts with at most this many violated pairs, and then at most doubles each round.
_FIRST_BATCH = 64
# Float pivots drift, so a second run on a fresh tableau of the same pairs can still help.
_FLOAT_RETRIES = 3


@dataclass(frozen=True, eq=False)
class Outcome:
    """What holds at one right side.

    Optimal: `basis` is optimal, with the scaled basic `values`. Otherwise `ray` is a direction of z, in the user's
    units, on which the user's q + Qθ is negative. Infeasible: its multiplier part is a Farkas vector. Unbounded: its
    x part is a ray of descent, and `basis` and `values` give a feasible point.
    `doubtful` says that floats were near their limit in some decision.
    """

    status: Status
    basis: Basis
    values: Array
    ray: Array | None = None
    doubtful: bool = False

    @property
    def has_ties(self) -> bool:
        """Whether the answer rests on a number that was found to be zero. A ray always does."""
        pairs = self.values[self.basis.system.free :]
        return self.status != Status.OPTIMAL or bool(self.basis.idle.size or not pairs.all())


def settle(
    basis: Basis, side: RightSide, solver: LCPSolver, first: Array | None = None, most: float = math.inf
) -> Outcome:
    """Pivot from this basis until the status is proved.

    `first` is a mask of the pairs that the solver gets first. It gives up if the solver would need more than `most`.
    """
    outcome = _with_status(_repair(basis, side, solver, first, most), side, solver, most)
    return replace(outcome, doubtful=True) if _is_dwarfed(outcome, side) else outcome


def _is_dwarfed(outcome: Outcome, side: RightSide) -> bool:
    """Whether a zero may be a real number that was lost beside a huge one, such as an active bound of 1e30."""
    if side.terms is None:
        return False
    basic = outcome.basis.basic
    largest = max(side.terms[basic].max(initial=0), np.abs(outcome.values[basic]).max(initial=0))
    overflowed = not (np.isfinite(side.terms).all() and largest < tolerances.NEAR_OVERFLOW)
    return overflowed or (largest > tolerances.DWARFING and outcome.has_ties)


def _with_status(outcome: Outcome, side: RightSide, solver: LCPSolver, most: float) -> Outcome:
    """Tell infeasible from unbounded."""
    system = outcome.basis.system
    if outcome.ray is None or not system.n_x:
        return outcome
    # The ray refutes the constraints or the dual constraints. Only without the cost can the first be ruled out.
    costless = RightSide(side.values.copy(), None if side.terms is None else side.terms.copy())
    for vector in costless:
        if vector is not None:
            vector[: system.n_x] *= 0
    if _is_clearly_negative(outcome.ray / system.scale, costless):
        return outcome
    feasibility = _repair(outcome.basis, costless, solver, None, most)
    if feasibility.ray is not None:
        return feasibility
    return replace(
        feasibility, status=Status.UNBOUNDED, ray=outcome.ray, doubtful=outcome.doubtful or feasibility.doubtful
    )


def _repair(basis: Basis, side: RightSide, solver: LCPSolver, first: Array | None, most: float) -> Outcome:
    """Solve the LCP on a working set of pairs, which grows until the answer holds for the others too.

    A principal block of a monotone matrix is monotone, so each round is a problem for the same solver.
    """
    system = basis.system
    is_pair = np.arange(system.order) >= system.free
    working, retries = np.zeros(system.order, dtype=bool), 0 if system.exact else _FLOAT_RETRIES
    values, doubtful = basis.values(side)
    if (inconsistent := basis.idle[values[basis.idle].astype(bool)]).size:
        amounts = zeros(system.order, system.exact)
        amounts[inconsistent[0]] -= np.sign(values[inconsistent[0]])
        return _refuted(basis, side, values, amounts, basis.direction(amounts).values)

    trouble = values
    while (violated := np.flatnonzero(is_pair & (trouble < 0))).size:
        if first is not None and first[violated - system.free].any():
            working[system.free :], first = first | working[system.free :], None
        elif (fresh := violated[~working[violated]]).size:
            working[fresh[np.argsort(trouble[fresh], kind="stable")[: max(_FIRST_BATCH, working.sum())]]] = True
        elif (retries := retries - 1) < 0:
            raise UndecidedError("the LCP solver's answer does not hold")
        if len(pairs := np.flatnonzero(working)) > most:
            raise UndecidedError("the starting basis is far from the solution")
        block = basis.tableau if len(pairs) == system.order - system.free else basis.block(pairs, pairs)
        answer = _checked_shape(solver.solve(block, values[pairs]), len(pairs))
        if answer.basis is not None:
            basis = basis.swapped(pairs[np.asarray(answer.basis, dtype=bool)])
            values, doubtful = basis.values(side)
            trouble = values
            continue
        amounts = zeros(system.order, system.exact)
        amounts[pairs] = answer.ray
        trouble = basis.direction(amounts).values
        if not (trouble[is_pair] < 0).any():
            return _refuted(basis, side, values, amounts, trouble)
    return Outcome(Status.OPTIMAL, basis, values, doubtful=bool(doubtful[is_pair].any()))


def _checked_shape(answer: LCPAnswer, order: int) -> LCPAnswer:
    given = answer.ray if answer.basis is None else answer.basis
    if given is None or np.shape(given) != (order,):
        raise UndecidedError("the LCP solver gave neither a basis nor a ray")
    return answer


def _refuted(basis: Basis, side: RightSide, values: Array, amounts: Array, response: Array) -> Outcome:
    """Check a ray: z ≥ 0 and Kz ≥ 0 on the pairs, zᵀKz = 0, and a negative right side along it."""
    system = basis.system
    ray = basis.split(response, amounts)[0]
    slope = combine(zeros(1, system.exact), values[None, :], amounts).values[0]
    if (amounts[system.free :] < 0).any() or (amounts * response).any() or not slope < 0:
        raise UndecidedError("the LCP solver's proof of infeasibility does not hold")
    return Outcome(Status.INFEASIBLE, basis, values, ray, not _is_clearly_negative(ray / system.scale, side))


def nearly_refuted(system: System, side: RightSide, farkas: Array) -> Outcome | None:
    """The last resort when float pivots fail: a backend's Farkas vector, if it holds to a solver's usual digits."""
    residual = np.abs(system.K @ farkas).max()
    if residual > tolerances.APPROXIMATION * np.abs(farkas).max() or not _is_clearly_negative(farkas, side):
        return None
    empty = Basis(system, np.zeros(system.order, dtype=bool))
    return Outcome(Status.INFEASIBLE, empty, side.values, farkas * system.scale, doubtful=True)


def _is_clearly_negative(ray: Array, side: RightSide) -> bool:
    margin = 0 if side.terms is None else tolerances.PIVOT * (np.abs(ray) @ side.terms)
    return bool(ray @ side.values < -margin)
