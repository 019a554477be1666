"""The answer of `solve`."""

from collections.abc import Sequence
from functools import cached_property, partial
from numbers import Integral
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, is_exact
from mpcore.errors import InputError, excerpt
from mpcore.explicit.evaluation.affine import dense_laws, multiplier_laws
from mpcore.explicit.evaluation.location import locate
from mpcore.explicit.partition import OUTSIDE, Partition, pair_count
from mpcore.explicit.solution_file import SolutionParts, read_solution, write_solution
from mpcore.explicit.statistics import Statistics
from mpcore.explicit.thinness import thin_regions
from mpcore.hooks.usage import Fallback
from mpcore.model.block import read_block
from mpcore.model.conflict import Conflict, Loosening, notices_of
from mpcore.model.lazy import LazyList
from mpcore.model.problem import Problem, form_of
from mpcore.model.region import Region
from mpcore.solver.diagnosis import diagnose_everywhere


class _Located(NamedTuple):
    """Parameters as rows, their regions, and whether the user gave a single one and not a batch."""

    points: Array
    regions: Array
    is_one: bool


class Solution:
    """Regions that do not overlap, each with its affine laws. Get one from `solve` or `Solution.load`.

    If it is `complete`, the regions cover every parameter that has an optimum. If not, `reason` says why, and they
    are some of the true regions.

    The methods that take `thetas` give one answer for one θ, and N answers for an (N, d) array.
    """

    def __init__(
        self,
        problem: Problem,
        partition: Partition,
        reason: str | None,
        engines: dict[str, str | None],
        statistics: Statistics,
        fallbacks: tuple[Fallback, ...] = (),
        loosened: tuple[Loosening, ...] = (),
    ) -> None:
        self.problem = problem
        self.reason = reason
        self.engines = engines
        self.statistics = statistics
        self.fallbacks = fallbacks
        self.loosened = loosened
        self._partition = partition

    @property
    def complete(self) -> bool:
        return self.reason is None

    @property
    def conflict(self) -> Conflict | None:
        """The rows that leave no parameter feasible, if that is why there is no region."""
        if len(self._partition.layout) or self.reason or self.loosened:
            return None
        diagnosis = diagnose_everywhere(self.problem, self.exact)
        return None if diagnosis is None else diagnosis.conflict

    @property
    def notices(self) -> tuple[str, ...]:
        """In words, the rows that were `loosened` because they conflict by rounding."""
        return notices_of(self.loosened)

    @property
    def exact(self) -> bool:
        """Whether the numbers are rationals."""
        return is_exact(self._partition.rows)

    @property
    def regions(self) -> Sequence[Region]:
        """The regions, each built from the packed arrays when it is read."""
        return LazyList(len(self._partition.layout), partial(self._partition.region, self.problem))

    @property
    def dimension(self) -> int:
        """The dimension of the regions, and of the set that they cover; −1 if there are none."""
        return self.problem.n_parameters - len(self._partition.equations) if len(self._partition.layout) else -1

    @property
    def degenerate(self) -> Array:
        """For each region, whether some row is tight with multiplier zero all over it."""
        return self._partition.degenerate

    @cached_property
    def thin(self) -> Array:
        """For each region, whether it is too thin to matter: nowhere 1e-9 of their terms inside all its facets.

        The last digits of computed data cut out such slivers. They are tested when this is first read.
        """
        is_thin = thin_regions(self._partition, self.problem)
        is_thin.flags.writeable = False
        return is_thin

    @property
    def nbytes(self) -> int:
        """The size of the packed arrays. The digits of rationals come on top."""
        return sum(array.nbytes for array in self._partition.arrays().values())

    def neighbours(self, region: int) -> tuple[int, ...]:
        """The regions that share a piece of a facet with this one."""
        layout = self._partition.layout
        if not isinstance(region, Integral) or not 0 <= int(region) < len(layout):
            raise InputError(f"there is no region {excerpt(region)}; the solution has {len(layout):,}, numbered from 0")
        return self._partition.neighbours(int(region))

    def locate(self, thetas: Any) -> Any:
        """The index of a region that holds θ, or −1."""
        _, regions, is_one = self._located(thetas)
        return int(regions[0]) if is_one else regions

    def evaluate(self, thetas: Any) -> Array:
        """An optimal x, or NaN outside the regions."""
        points, regions, is_one = self._located(thetas)
        x = dense_laws(self._partition, points, regions, 0, self.problem.n_variables)
        return x[0] if is_one else x

    def multipliers(self, thetas: Any) -> Array:
        """The multipliers of the rows in `problem.names.rows`, or NaN outside the regions. For an LCP, w."""
        points, regions, is_one = self._located(thetas)
        values = multiplier_laws(self._partition, points, regions, pair_count(self.problem))
        return values[0] if is_one else values

    def eq_multipliers(self, thetas: Any) -> Array:
        """The multipliers of the equalities, or NaN outside the regions."""
        points, regions, is_one = self._located(thetas)
        equalities = len(form_of(self.problem).beq)
        values = dense_laws(self._partition, points, regions, self.problem.n_variables, equalities)
        return values[0] if is_one else values

    def value(self, thetas: Any) -> Any:
        """The optimal cost, or NaN outside the regions."""
        if self.problem.is_lcp:
            raise InputError("an LCP has no cost, and so no value")
        points, regions, is_one = self._located(thetas)
        form = form_of(self.problem, self.exact)
        inside = regions != OUTSIDE
        x = dense_laws(self._partition, points[inside], regions[inside], 0, self.problem.n_variables)
        values = np.full(len(points), np.nan, dtype=points.dtype)
        values[inside] = (x * ((form.H @ x.T).T / 2 + form.f + points[inside] @ form.F.T)).sum(axis=1)
        values[inside] += form.offset(points[inside])
        return values.item() if is_one else values

    def save(self, path: str | PathLike[str]) -> None:
        """Write a solution file, which holds the problem too and keeps every number exactly."""
        parts = SolutionParts(
            self.problem, self._partition, self.reason, self.engines, self.statistics, self.fallbacks, self.loosened
        )
        write_solution(path, parts)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Solution":
        """Read a solution file."""
        return Solution(*read_solution(path))

    def __repr__(self) -> str:
        count = len(self._partition.layout)
        state = f"incomplete: {self.reason}" if self.reason else "complete"
        state = "; ".join([state, *self.notices, *map(str, filter(None, [self.conflict]))])
        flat = f" of dimension {self.dimension}" if len(self._partition.equations) else ""
        return (
            f"<Solution: mp{self.problem.kind}, parameters {self.problem.n_parameters}, regions {count:,}{flat}, "
            f"{'exact, ' * self.exact}{state}>"
        )

    def _located(self, thetas: Any) -> _Located:
        points, is_one = _read_points(thetas, self.problem.n_parameters, self.exact)
        return _Located(points, locate(self._partition, self.complete, points), is_one)


def _read_points(thetas: Any, d: int, exact: bool) -> tuple[Array, bool]:
    """The parameters as rows, and whether a single one was given. With one parameter, a longer list is many."""
    if type(thetas) is np.ndarray and thetas.dtype == float and not exact:
        points = thetas
    else:
        points = read_block("theta", () if thetas is None else thetas).dense(exact)
    is_one = points.ndim < 2 and points.size == d
    if is_one:
        points = points.reshape(1, d)
    elif points.ndim == 1 and d == 1:
        points = points[:, None]
    if points.ndim != 2 or points.shape[1] != d:
        raise InputError(f"theta has shape {points.shape}, but the problem has {d} parameters: give ({d},) or (N, {d})")
    if not (finite := np.isfinite(points.astype(float, copy=False))).all():
        raise InputError(f"theta{np.argwhere(~finite)[0, int(is_one) :].tolist()} is not finite")
    # One layout, contiguous, aligned and writeable, needs one compiled kernel.
    return points if points.flags.carray else points.copy(), is_one
