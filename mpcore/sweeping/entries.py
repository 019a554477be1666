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
    inside = laws - RESIDUAL * box.above_terms(terms)
    inside[:, -1] -= slack_floors
    may_fail = np.flatnonzero(is_pair & ~is_tie & (box.least(inside) <= 0))
    # The rows that cut off most of the box come first, since the search leaves a region at the first that fails.
    conditions = inside[may_fail[np.argsort(greatest[may_fail] / (greatest - least)[may_fail])]]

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
    def _least_sizes(self) -> Array:
        """The size against which `diagnose_at` would hold each row's conflict, where θ adds least to it."""
        system = self._system
        sizes = Constraints(self._job.problem, self._job.box.nearest[:-1], exact=False).sizes
        return np.append(np.zeros(system.n_x), sizes[: system.order - system.n_x]) * system.scale

    def excluding(self, point: Array, ray: Array) -> Entry | None:
        """The parameters that a scaled ray clearly proves infeasible; None unless it proves that of the point."""
        system = self._system
        y = checked_farkas_vector(system, ray)
        if y is None:
            return None
        rows = y.nonzero()[0]
        sides = np.column_stack([system.Q[rows], system.q[rows]])
        excess = -y[rows] @ sides
        margin = CLEAR_CONFLICT * np.abs(y[rows]) @ np.abs(sides)
        margin[-1] += CLEAR_CONFLICT * np.abs(y) @ self._least_sizes
        if not excess @ point > margin @ np.abs(point):
            return None
        nothing = np.zeros((0, len(point)))
        return Entry(int(NoOptimum.INFEASIBLE), (excess - self._job.box.above_terms(margin))[None], nothing, nothing)
