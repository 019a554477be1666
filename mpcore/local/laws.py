"""Regions and solutions from bases, built when they are asked for."""

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.numbers import Array, floats, nonzero_rows, zeros
from mpcore.errors import SolveError
from mpcore.local.enumeration import Move
from mpcore.local.swaps import swap_in
from mpcore.local.tied_block import Columns, dense_columns
from mpcore.model.lazy import LazyList
from mpcore.model.problem import Problem, form_of
from mpcore.model.region import AffineLaw, Facet, FacetKind, Region
from mpcore.solver.basis import Basis, split
from mpcore.solver.cone import positive_rows
from mpcore.solver.doubt import clean, combine, unless_undecided
from mpcore.solver.repair import Outcome
from mpcore.solver.system import system_of


class Laws:
    """Plain arrays from which any optimal basis's region follows by one small pivot. It holds no factors, and pickles.

    The work is done in the arithmetic of the basis; `rational_output` says whether results stay rational.
    """

    def __init__(
        self,
        problem: Problem,
        theta: Array,
        outcome: Outcome,
        columns: Columns,
        bases: list[Array],
        rational_output: bool,
    ) -> None:
        basis: Basis = outcome.basis
        self._problem = problem
        self._theta = theta
        self._bases = bases
        self._rational_output = rational_output
        self._basic = basis.basic
        self._scale = basis.system.scale
        self._idle = basis.idle
        self._exact = basis.system.exact
        self._n_x = basis.system.n_x
        self._free = basis.system.free
        self._columns = columns | dict(zip(basis.idle.tolist(), basis.sparse_columns(basis.idle), strict=True))
        # [Q̄ q̄ values]: the basic variables as functions of θ, and their values at θ.
        self._laws = np.column_stack([basis.laws_through(theta, outcome.values), outcome.values])
        self._regions: dict[int, Region] = {}

    def output(self, array: Array) -> Array:
        try:
            return array if self._rational_output else floats(array) + 0.0
        except OverflowError:
            raise SolveError("the answer is beyond the range of floats; rescale, or use the backend 'exact'") from None

    def parts(self, z: Array, w: Array) -> tuple[Array, Array, Array]:
        """x, the multipliers and the equality multipliers."""
        parts = (z, w, z[:0]) if self._problem.is_lcp else (z[: self._n_x], z[self._free :], z[self._n_x : self._free])
        x, multipliers, eq_multipliers = (self.output(part) for part in parts)
        return x, multipliers, eq_multipliers

    def moved(self, move: Move, is_direction: bool = False) -> tuple[Array, Array, Array]:
        """The `parts` of the solution after a move, or of the move alone."""
        nonbasic = zeros(len(self._basic), self._exact)
        start = nonbasic.copy() if is_direction else self._laws[:, -1]
        nonbasic[move.indices] = move.amounts
        values = self._combined(start, self._dense(move.indices), move.amounts)
        return self.parts(*split(self._basic, self._scale, values, nonbasic))

    def _combined(self, base: Array, columns: Array, amounts: Array) -> Array:
        """base + columns @ amounts. No tie rests on a free variable, so only plain rounding is taken out of those."""
        values = combine(base, columns, amounts).values
        if not self._exact:
            free = np.flatnonzero(self._basic[: self._free])
            terms = np.abs(base[free]) + np.abs(columns[free]) @ np.abs(amounts)
            values[free] = clean(base[free] + columns[free] @ amounts, terms).values
        return values

    def lines(self) -> list[tuple[Array, Array, Array]]:
        """The directions, one for each idle index, along which the solution is free."""
        one = zeros(1, self._exact) + 1
        return [
            self.moved(Move(np.array([index]), one / self._scale[index]), is_direction=True) for index in self._idle
        ]

    def _dense(self, indices: Array) -> Array:
        return dense_columns(self._columns, indices, len(self._basic), self._exact)

    def has_ill_conditioned_swap(self) -> bool:
        """Whether the pivot to some basis magnifies float rounding so much that its zeros may be missed."""
        if len(self._bases) == 1:
            return False
        swapped = np.unique(np.concatenate(self._bases))
        block = self._dense(swapped)[swapped]
        for size in {len(swap) for swap in self._bases} - {0}:
            places = np.searchsorted(swapped, [swap for swap in self._bases if len(swap) == size])
            singular_values = np.linalg.svd(block[places[:, :, None], places[:, None, :]], compute_uv=False)
            if (np.maximum(singular_values[:, 0], 1) > tolerances.STEADY * np.minimum(singular_values[:, -1], 1)).any():
                return True
        return False

    def region(self, number: int) -> Region:
        if number not in self._regions:
            self._regions[number] = self._build_region(self._bases[number])
        return self._regions[number]

    def _laws_after(self, swap: Array) -> Array:
        """[Q̄ q̄ values] after the principal pivot on these indices."""
        if not swap.size:
            return self._laws
        columns = self._dense(swap)
        tableau = np.ascontiguousarray(np.hstack([columns[swap], self._laws[swap]]))
        swap_in(tableau, np.arange(len(swap)))
        laws = self._combined(self._laws, columns, tableau[:, len(swap) :])
        laws[swap] = tableau[:, len(swap) :]
        if not self._exact and self._has_doubtful_entry(laws, swap, columns, tableau[:, : len(swap)]):
            with unless_undecided("a region keeps the laws that a pivot gave"):
                laws[:, :-1] = Basis(system_of(self._problem), self._basic_after(swap)).laws().values
        return laws

    def _has_doubtful_entry(self, laws: Array, swap: Array, columns: Array, inverse: Array) -> bool:
        """Whether the pivot has cancelled half the digits of some entry. Only its own factors tell if it is zero."""
        terms = np.abs(self._laws) + np.abs(columns) @ np.abs(laws[swap])
        terms[swap] = np.abs(inverse) @ np.abs(self._laws[swap])
        is_doubtful = (laws != 0) & (np.abs(laws) < tolerances.PIVOT * terms)
        return bool(is_doubtful[:, :-1].any())

    def _basic_after(self, swap: Array) -> Array:
        basic = self._basic.copy()
        basic[swap] ^= True
        return basic

    def _build_region(self, swap: Array) -> Region:
        basic = self._basic_after(swap)
        laws = self._laws_after(swap)
        z, w = split(basic, self._scale, laws[:, :-1])
        x, multipliers, eq_multipliers = (AffineLaw(law[:, :-1], law[:, -1]) for law in self.parts(z, w))

        # Each basic variable of a pair must stay nonnegative; each idle index's w must stay zero.
        varies = nonzero_rows(laws[:, :-2])
        pairs = self._free + np.flatnonzero(varies[self._free :])
        idle = self._idle[varies[self._idle]]
        conditions = np.where(basic[:, None], z, w)
        form = form_of(self._problem, self._exact)
        rows = np.vstack([conditions[pairs], conditions[idle], -conditions[idle], np.column_stack([-form.D, form.r])])
        is_tight = np.concatenate(
            [laws[pairs, -1] == 0, np.ones(2 * len(idle), dtype=bool), self._tight_parameter_rows()]
        )
        names = _FacetNames(self._problem, pairs - self._free, basic[pairs], np.tile(idle, 2))
        return Region(
            problem=self._problem,
            D=self.output(-rows[:, :-1]),
            r=self.output(rows[:, -1]),
            T=x.T,
            k=x.k,
            multiplier_law=multipliers,
            eq_multiplier_law=eq_multipliers,
            active=tuple(np.flatnonzero(basic[self._free :]).tolist()),
            # θ is in the region, so it has an interior exactly when the rows tight at θ can all be slack.
            full_dimensional=not is_tight.any() or bool(positive_rows(rows[is_tight, :-1])[0].all()),
            facets=LazyList(len(rows), names.facet),
        )

    def _tight_parameter_rows(self) -> Array:
        form = form_of(self._problem, self._exact)
        slack = form.r - form.D @ self._theta
        if not self._exact:
            slack = clean(slack, np.abs(form.r) + np.abs(form.D) @ np.abs(self._theta), tolerances.ZERO).values
        return (slack <= 0) & nonzero_rows(form.D)


class _FacetNames:
    """Names the rows of a region: those of pairs, of idle indices, and of the parameter set."""

    def __init__(self, problem: Problem, rows: Array, is_active: Array, idle: Array) -> None:
        self._problem = problem
        self._rows = rows
        self._is_active = is_active
        self._idle = idle

    def facet(self, row: int) -> Facet:
        if row < len(self._rows):
            kind = FacetKind.MULTIPLIER if self._is_active[row] else FacetKind.CONSTRAINT
            return Facet.of(self._problem, kind, int(self._rows[row]))
        row -= len(self._rows)
        if row >= len(self._idle):
            return Facet.of(self._problem, FacetKind.PARAMETER, row - len(self._idle))
        index = int(self._idle[row])
        n = self._problem.n_variables
        if index < n:
            return Facet.of(self._problem, FacetKind.LINE, index)
        return Facet.of(self._problem, FacetKind.EQUALITY, index - n)
