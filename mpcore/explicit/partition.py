"""A solution's regions as a few packed arrays, and the `Region` that each stands for."""

from dataclasses import dataclass, fields
from functools import partial
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, is_exact, zeros
from mpcore.model.lazy import LazyList
from mpcore.model.problem import Problem, form_of
from mpcore.model.region import AffineLaw, Facet, FacetKind, Region

# The columns of `Partition.layout`: where a region's facets, its x and its multipliers begin, and where they end.
FACETS, LAWS, MULTIPLIERS, END = range(4)
KINDS = tuple(FacetKind)
# The region number of a point that is in none.
OUTSIDE = -1


class SharedLaws(NamedTuple):
    """One basis's `rows` for x, the equality multipliers and all multipliers, and which of the last are basic."""

    rows: Array
    is_basic: Array


@dataclass(frozen=True, eq=False)
class Partition:
    """Every row is an affine function of θ, with its constant last.

    A region's `rows` are its facets, positive inside; x; the equality multipliers; and the multipliers that are not
    zero by complementarity. A multiplier's label is its number, and a facet's is that of its inequality, with the
    parameter set's rows counted after the problem's. The regions across a row are
    across[across_starts[row] : across_starts[row + 1]].

    `equations` are zero on all regions. Each row of `equation_sources` is a place in `KINDS` and an index.

    A large problem has `shared_rows` and `shared_basic`, which are the parts of `SharedLaws`. After its facets, a
    region then has only the rows that differ from those. The label of x or an equality multiplier is its place among
    them, and a multiplier that is basic there but not here has a row of zeros with the label ~number.
    """

    rows: Array
    labels: Array
    layout: Array
    degenerate: Array
    across_starts: Array
    across: Array
    equations: Array
    equation_sources: Array
    shared_rows: Array
    shared_basic: Array

    def __post_init__(self) -> None:
        for array in self.arrays().values():
            array.flags.writeable = False

    def __reduce__(self) -> tuple[type, tuple[Array, ...]]:
        return Partition, tuple(self.arrays().values())

    @classmethod
    def empty(cls, parameters: int, exact: bool) -> "Partition":
        return cls(
            rows=zeros((0, parameters + 1), exact),
            labels=np.zeros(0, dtype=np.int32),
            layout=np.zeros((0, END + 1), dtype=np.int32),
            degenerate=np.zeros(0, dtype=bool),
            across_starts=np.zeros(1, dtype=np.int32),
            across=np.zeros(0, dtype=np.int32),
            equations=zeros((0, parameters + 1), exact),
            equation_sources=np.zeros((0, 2), dtype=np.int32),
            shared_rows=zeros((0, parameters + 1), exact),
            shared_basic=np.zeros(0, dtype=bool),
        )

    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def neighbours(self, region: int) -> tuple[int, ...]:
        first, end = self.across_starts[self.layout[region, [FACETS, LAWS]]]
        return tuple(sorted(self.across[first:end].tolist()))

    def laws(self, region: int) -> Array:
        """A region's rows for x and the equality multipliers."""
        first, end = self.layout[region, [LAWS, MULTIPLIERS]].tolist()
        if not len(self.shared_rows):
            return self.rows[first:end]
        rows = self.shared_rows[: len(self.shared_rows) - len(self.shared_basic)].copy()
        rows[self.labels[first:end]] = self.rows[first:end]
        return rows

    def multiplier_laws(self, region: int, pairs: int) -> SharedLaws:
        """A region's rows for all the multipliers, and which of them are basic."""
        first, end = self.layout[region, [MULTIPLIERS, END]].tolist()
        rows = zeros((pairs, self.rows.shape[1]), is_exact(self.rows))
        is_basic = np.zeros(pairs, dtype=bool)
        if len(self.shared_basic):
            rows[:] = self.shared_rows[-pairs:]
            is_basic[:] = self.shared_basic
        labels = self.labels[first:end]
        numbers = np.maximum(labels, ~labels)
        rows[numbers] = self.rows[first:end]
        is_basic[numbers] = labels >= 0
        return SharedLaws(rows, is_basic)

    def region(self, problem: Problem, number: int) -> Region:
        facets, laws = self.layout[number, [FACETS, LAWS]].tolist()
        law_rows = self.laws(number)
        multiplier_rows, is_basic = self.multiplier_laws(number, pair_count(problem))
        active = set(np.flatnonzero(is_basic != problem.is_lcp).tolist())

        starts = self.across_starts[facets : laws + 1]
        sources = _FacetSources(
            labels=self.labels[facets:laws].tolist(),
            across_starts=(starts - starts[0]).tolist(),
            across=self.across[starts[0] : starts[-1]].tolist(),
            equation_sources=self.equation_sources.tolist(),
        )
        sides = np.concatenate([self.rows[facets:laws], self.equations, -self.equations])
        x = _law(law_rows[: problem.n_variables])
        return Region(
            problem=problem,
            D=0 - sides[:, :-1],
            r=sides[:, -1] + 0,
            T=x.T,
            k=x.k,
            multiplier_law=_law(multiplier_rows),
            eq_multiplier_law=_law(law_rows[problem.n_variables :]),
            active=tuple(sorted(active)),
            full_dimensional=True,
            facets=LazyList(len(sides), partial(_facet, problem, active, sources)),
        )


def pair_count(problem: Problem) -> int:
    """How many multipliers the problem has, apart from those of equalities."""
    return problem.n_variables if problem.is_lcp else len(form_of(problem).b)


class _FacetSources(NamedTuple):
    """One region's parts of the arrays, copied so that a `Region` does not hold on to the whole partition."""

    labels: list[int]
    across_starts: list[int]
    across: list[int]
    equation_sources: list[list[int]]


def _facet(problem: Problem, active: set[int], sources: _FacetSources, row: int) -> Facet:
    labels, starts, across, equations = sources
    if row >= len(labels):
        kind, index = equations[(row - len(labels)) % len(equations)]
        return Facet.of(problem, KINDS[kind], index)
    label = labels[row]
    neighbours = tuple(sorted(across[starts[row] : starts[row + 1]]))
    pairs = pair_count(problem)
    if label >= pairs:
        return Facet.of(problem, FacetKind.PARAMETER, label - pairs, neighbours)
    return Facet.of(problem, FacetKind.MULTIPLIER if label in active else FacetKind.CONSTRAINT, label, neighbours)


def _law(rows: Array) -> AffineLaw:
    # Adding zero copies the arrays, and turns −0.0 into 0.0.
    return AffineLaw(rows[:, :-1] + 0, rows[:, -1] + 0)
