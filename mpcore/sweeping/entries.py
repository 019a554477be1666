"""Makes the cache's entries: a region from a basis, and a cut from a Farkas vector."""

from functools import cached_property

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.solver.basis import Basis, split
from mpcore.solver.constraints import Constraints
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.system import System
from mpcore.sweeping.cache import Entry
from mpcore.sweeping.checks import checked_farkas_vector, checked_law_terms
from mpcore.sweeping.job import FaceKey, Job, NoOptimum
from mpcore.sweeping.tolerances import CLEAR_CONFLICT, RESIDUAL


def region_entry(system: System, basic: Array, job: Job, floors: Array) -> tuple[Entry, FaceKey]:
    """The inside of a basis's region within the job's box, and its face. The entry's label is yet to be set.

    Points within rounding of a facet are left out, since they may have further ties.
    """
    box = job.box
    laws = Basis(system, basic).laws().values
    terms = checked_law_terms(system, basic, laws, box, floors)
    if terms is None:
        raise UndecidedError("the laws of a region failed their check")

    least = box.least(laws)
    greatest = -box.least(-laws)
    is_pair = np.arange(system.order) >= system.free
    slack_floors = floors * ~basic
    is_tie = is_pair & (np.maximum(greatest, -least) <= RESIDUAL * terms @ box.nearest + slack_floors)
    margins = RESIDUAL * terms @ box.furthest + slack_floors
    may_fail = np.flatnonzero(is_pair & ~is_tie & (least <= margins))
    # The rows that cut off most of the box come first, since the search leaves a region at the first that fails.
    shares = greatest[may_fail] / (greatest - least + margins)[may_fail]
    may_fail = may_fail[np.argsort(shares)]
    conditions = laws[may_fail]
    conditions[:, -1] -= margins[may_fail]

    outputs = np.vstack(split(basic, system.scale, laws * ~is_tie[:, None]))[job.places]
    return Entry(0, conditions, _value_rows(system, laws * basic[:, None]), outputs), FaceKey.of(system, basic, is_tie)


def _value_rows(system: System, z_laws: Array) -> Array:
    """V with pᵀVp as the cost, less its leading rows of zeros. A cost that is affine in θ leaves one row."""
    n = system.n_x
    x_laws = z_laws * (np.arange(system.order) < n)[:, None]
    slopes = np.column_stack([system.Q[:n], system.q[:n]]) + (system.K @ x_laws)[:n] / 2
    used = np.flatnonzero(slopes.any(axis=0))
    return slopes[:, used[0] if used.size else -1 :].T @ x_laws[:n]


class Cuts:
    """Turns rays of a system into entries."""

    def __init__(self, system: System, job: Job) -> None:
        self._system = system
        self._job = job

    @cached_property
    def _sizes(self) -> Array:
        """The size of each row, as `diagnose_at` would judge a conflict anywhere in the box."""
        system, furthest = self._system, self._job.box.furthest
        sizes = Constraints(self._job.problem, furthest[:-1], exact=False).sizes[: system.order - system.n_x]
        terms = np.abs(system.Q) @ furthest[:-1] + np.abs(system.q)
        return np.maximum(terms, np.append(np.zeros(system.n_x), sizes) * system.scale)

    def excluding(self, point: Array, ray: Array) -> Entry | None:
        """The parameters that a scaled ray clearly proves infeasible; None unless the point is one of them."""
        system = self._system
        y = checked_farkas_vector(system, ray)
        if y is None:
            return None
        rows = y.nonzero()[0]
        excess = -np.append(y[rows] @ system.Q[rows], y @ system.q)
        excess[-1] -= CLEAR_CONFLICT * np.abs(y) @ self._sizes
        nothing = np.zeros((0, len(point)))
        return Entry(int(NoOptimum.INFEASIBLE), excess[None], nothing, nothing) if excess @ point > 0 else None
