"""Polyhedral cones {y : Gy ≥ 0}: which rows can be positive, and coordinates for a subspace."""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, floats, is_exact, nonzero_rows, zeros
from mpcore.solver.doubt import UndecidedError, combine, spread_is_doubtful
from mpcore.solver.tableau import exchange

# In floats, the simplex method is given up after this many steps for each row.
_STEPS_PER_ROW = 100


class ConeWitnesses(NamedTuple):
    """The proof of which rows of a rational cone can be positive.

    Each of the `rays` is nonnegative on the rows that no earlier ray raises, and raises some of them. The `weights`
    are positive on the rows that no ray raises and zero on the others, and weightsᵀG = 0.
    """

    rays: list[Array]
    weights: Array


def restrict(rows: Array, equations: Array) -> Array:
    """`rows` on the subspace equations @ y = 0, whose coordinates are a subset of y."""
    equations = equations[nonzero_rows(equations)]
    tableau = np.ascontiguousarray(np.vstack([equations, rows]))
    kept = np.ones(rows.shape[1], dtype=bool)
    for row in range(len(equations)):
        if (columns := np.flatnonzero(tableau[row])).size:
            column = columns[np.abs(tableau[row, columns]).argmax()]
            exchange(tableau, row, column)
            tableau[:, column] *= 0
            kept[column] = False
    return np.ascontiguousarray(tableau[len(equations) :, kept])


def positive_rows(rows: Array) -> tuple[Array, bool]:
    """A mask of the rows that are positive somewhere on the cone, and whether floats were in doubt."""
    simplex = _ConeSimplex(rows, wants_witnesses=False)
    simplex.run()
    return simplex.positive, simplex.doubtful


def cone_witnesses(rows: Array) -> ConeWitnesses:
    """The same question for rational rows, answered with a proof."""
    simplex = _ConeSimplex(rows, wants_witnesses=True)
    reduced_costs = simplex.run()
    # The objective, which is the sum of the rows that are left, equals reduced_costs @ (the nonbasic rows).
    weights = zeros(len(rows), exact=True)
    weights[~simplex.positive] += 1
    weights[simplex.nonbasic] -= reduced_costs
    return ConeWitnesses(simplex.rays, weights)


class _ConeSimplex:
    """The simplex method, which maximises the sum of the rows over a polyhedron with this recession cone.

    Each ray that it meets shows some rows to be `positive`, and those then constrain nothing, since the ray can be
    added at will. Once the sum is bounded, the rest are zero on the whole cone.

    The tableau gives the `basic` rows in terms of the `nonbasic` ones, with a positive constant last. For witnesses
    it has the coordinates y above them, which constrain nothing.
    """

    def __init__(self, rows: Array, wants_witnesses: bool) -> None:
        self.positive = np.zeros(len(rows), dtype=bool)
        self.doubtful = False
        self.rays: list[Array] = []
        self._exact = is_exact(rows)
        self._carried = rows.shape[1] if wants_witnesses else 0
        self._has_stalled = False
        self._choose_first_basis(rows)

    def run(self) -> Array:
        """Pivot until the sum is bounded, and return the reduced costs there, of which none is positive."""
        for _ in range(10**9 if self._exact else _STEPS_PER_ROW * (len(self.positive) + 1)):
            slopes = self._tableau[self._carried :, :-1]
            self.doubtful |= spread_is_doubtful(slopes)
            is_ray = ~nonzero_rows(slopes.T < 0)
            if is_ray.any():
                self._drop_rows_along(is_ray)
                continue
            reduced_costs = combine(self._ones(len(self.nonbasic)), slopes.T, self._ones(len(self.basic))).values
            if not (reduced_costs > 0).any():
                return reduced_costs
            self._pivot(self._entering_column(reduced_costs))
        raise UndecidedError("the simplex method on a cone did not end")

    def _choose_first_basis(self, rows: Array) -> None:
        """Make independent rows nonbasic in place of the coordinates. Those that stay are lines of the cone."""
        labels = np.flatnonzero(nonzero_rows(rows))
        coordinates = zeros((self._carried, rows.shape[1]), self._exact)
        coordinates[np.diag_indices(self._carried)] += 1
        tableau = np.ascontiguousarray(np.vstack([coordinates, rows[labels]]))
        constraints = tableau[self._carried :]
        # A row with few entries makes a pivot that fills nothing in.
        sparsity = 1 / np.count_nonzero(constraints, axis=1)
        if not self._exact:
            constraints /= np.abs(constraints).max(axis=1, initial=0, keepdims=True)

        is_basic = np.ones(len(labels), dtype=bool)
        nonbasic = np.full(rows.shape[1], -1)
        for column in range(rows.shape[1]):
            candidates = np.flatnonzero(is_basic & constraints[:, column].astype(bool))
            if not candidates.size:
                continue
            sizes = 1 if self._exact else np.abs(floats(constraints[candidates, column]))
            row = candidates[(sparsity[candidates] * sizes).argmax()]
            # A positive multiple of the coordinate can take its place as it is, unless a witness needs its scale.
            if self._carried or constraints[row, column] < 0 or np.count_nonzero(constraints[row]) > 1:
                exchange(tableau, self._carried + row, column)
            is_basic[row] = False
            nonbasic[column] = labels[row]

        self.basic = labels[is_basic]
        self.nonbasic = nonbasic[nonbasic >= 0]
        slopes = np.vstack([tableau[: self._carried], constraints[is_basic]])[:, nonbasic >= 0]
        # Any positive constants would do. Uneven ones make ties rare.
        constants = zeros(len(slopes), self._exact) + (1000 + np.arange(len(slopes)) * 617 % 997).tolist()
        self._tableau = np.ascontiguousarray(np.column_stack([slopes, constants]))

    def _drop_rows_along(self, is_ray: Array) -> None:
        """No row blocks these columns, so their own rows and those that they raise can be positive."""
        rays = self._tableau[:, :-1][:, is_ray]
        if self._carried:
            self.rays.append(rays[: self._carried].sum(axis=1))
        is_raised = nonzero_rows(rays[self._carried :])
        self.positive[self.nonbasic[is_ray]] = True
        self.positive[self.basic[is_raised]] = True
        kept_rows = np.append(np.ones(self._carried, dtype=bool), ~is_raised)
        self._tableau = np.ascontiguousarray(self._tableau[kept_rows][:, np.append(~is_ray, True)])
        self.basic = self.basic[~is_raised]
        self.nonbasic = self.nonbasic[~is_ray]

    def _entering_column(self, reduced_costs: Array) -> int:
        rising = np.flatnonzero(reduced_costs > 0)
        # Bland's rule after a step of length zero rules out cycling.
        return rising[self.nonbasic[rising].argmin() if self._has_stalled else reduced_costs[rising].argmax()]

    def _pivot(self, column: int) -> None:
        constraints = self._tableau[self._carried :]
        blockers = np.flatnonzero(constraints[:, column] < 0)
        steps = constraints[blockers, -1] / -constraints[blockers, column]
        tied = blockers[steps == steps.min()]
        row = tied[self.basic[tied].argmin()]
        self._has_stalled = not steps.min() > 0
        exchange(self._tableau, self._carried + row, column)
        self.basic[row], self.nonbasic[column] = self.nonbasic[column], self.basic[row]

    def _ones(self, count: int) -> Array:
        return zeros(count, self._exact) + 1
