"""The part of the tableau at an optimal basis that ties can reach."""

import numpy as np

from mpcore.arithmetic.numbers import Array, zeros
from mpcore.solver.repair import Outcome


class TiedBlock:
    """M̄ and q̄ at an optimal basis, on the few rows and columns that matter.

    `ties` are the pairs whose basic variable is zero. `rows` are the ties, then the other pairs whose basic variable
    moves when the nonbasic variable of a tie does. No optimal basis differs from this one outside `rows`.
    Methods take positions in `rows`. `columns` keeps each solved column whole, as its nonzero indices and values.
    """

    def __init__(self, outcome: Outcome) -> None:
        self.basis, system = outcome.basis, outcome.basis.system
        self.exact, self.doubtful = system.exact, outcome.doubtful
        self.ties = tied_pairs(outcome)
        self.columns: dict[int, tuple[Array, Array]] = {}
        self._doubtful_rows: dict[int, Array] = {}
        self._solve_columns(self.ties)
        moving = np.zeros(system.order, dtype=bool)
        for indices, _ in self.columns.values():
            moving[indices] = True
        moving[: system.free] = moving[self.ties] = False
        self.rows = np.concatenate([self.ties, np.flatnonzero(moving)])
        self.values = outcome.values[self.rows]
        self._position = np.full(system.order, -1)
        self._position[self.rows] = np.arange(len(self.rows))
        self.tie_columns, self._tie_doubts = self._gather(self.ties)

    def block(self, positions: Array) -> Array:
        """M̄ with these ascending positions as rows and columns, and q̄ as one more column."""
        is_tie = positions < len(self.ties)
        others, other_doubts = self._gather(self.rows[positions[~is_tie]])
        among_ties = np.ix_(positions, positions[is_tie])
        if not self.exact:
            self.doubtful |= bool(self._tie_doubts[among_ties].any() or other_doubts[positions].any())
        return np.ascontiguousarray(
            np.hstack([self.tie_columns[among_ties], others[positions], self.values[positions, None]])
        )

    def _solve_columns(self, indices: Array) -> None:
        for batch, solved in self.basis.column_batches(indices):
            for index, column, doubtful in zip(batch.tolist(), solved.values.T, solved.doubtful.T, strict=True):
                nonzero = np.flatnonzero(column)
                self.columns[index], self._doubtful_rows[index] = (nonzero, column[nonzero]), np.flatnonzero(doubtful)

    def _gather(self, indices: Array) -> tuple[Array, Array]:
        """M̄[rows, indices], and which of its entries are doubtful."""
        self._solve_columns(np.array([index for index in indices.tolist() if index not in self.columns], dtype=int))
        # The spare last row takes the entries outside `rows`, whose position is −1.
        dense = zeros((len(self.rows) + 1, len(indices)), self.exact)
        doubts = np.zeros(dense.shape, dtype=bool)
        for k, index in enumerate(indices.tolist()):
            nonzero, values = self.columns[index]
            dense[self._position[nonzero], k] = values
            doubts[self._position[self._doubtful_rows[index]], k] = True
        return dense[:-1], doubts[:-1]


def tied_pairs(outcome: Outcome) -> Array:
    free = outcome.basis.system.free
    return free + np.flatnonzero(outcome.values[free:] == 0)
