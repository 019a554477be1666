"""Sparse Gaussian elimination on rationals, which hands over to p-adic lifting when the fill makes that cheaper."""

import heapq

import numpy as np

from mpcore.arithmetic.budget import spend, weight_of
from mpcore.arithmetic.lifting import MAX_ORDER, Lifting
from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import Array, Number, zeros
from mpcore.deadline import check_time

# Below this much expected work, elimination ends before lifting could be priced.
_WORTH_PRICING = 5_000
# The solves that a factorisation usually serves: the values, and the laws of a few parameters.
_USUAL_SOLVES = 3


class ExactLU:
    """Eliminates a matrix of any shape and rank, taking the sparsest column and its shortest row each time.

    `independent` marks the columns that gave a pivot. `solve` needs them all, and a square matrix.
    """

    def __init__(self, matrix: Matrix) -> None:
        self.independent = np.zeros(matrix.shape[1], dtype=bool)
        self._work_a_solve = 0.0
        # A step: its row, its column, its pivot, and the multiples of its row taken from other rows.
        self._steps: list[tuple[int, int, Number, list[tuple[int, Number]]]] = []
        # For each column, its entries in earlier pivot rows.
        self._above: list[list[tuple[int, Number]]] = [[] for _ in range(matrix.shape[1])]

        self._lifting: Lifting | None = None
        may_lift, offer = matrix.shape[0] == matrix.shape[1] <= MAX_ORDER, None

        rows = matrix.row_dicts()
        holders: list[set[int]] = [set() for _ in range(matrix.shape[1])]
        for i, j in zip(matrix.rows.tolist(), matrix.columns.tolist(), strict=True):
            holders[j].add(i)
        singletons = [i for i, row in enumerate(rows) if len(row) == 1]
        queue = sorted((len(holder), j) for j, holder in enumerate(holders))
        while singletons or queue:
            if singletons:
                if len(rows[row := singletons.pop()]) != 1:
                    continue
                (column,) = rows[row]
            else:
                count, column = heapq.heappop(queue)
                if not count or count != len(holders[column]):
                    continue
                row = min(holders[column], key=lambda i: (len(rows[i]), i))
                if may_lift and (ahead := self._work_ahead(rows[row], column, count)) > _WORTH_PRICING:
                    offer = offer or Lifting(matrix)
                    if offer.setup_cost + _USUAL_SOLVES * offer.solve_cost < ahead:
                        if offer.invert():
                            self._lifting, self.independent[:] = offer, True
                            return
                        # Only elimination can tell which columns of a singular matrix are independent.
                        may_lift = False
            touched = list(rows[row])
            singletons += self._eliminate(rows, holders, row, column)
            for j in touched:
                heapq.heappush(queue, (len(holders[j]), j))

    def _work_ahead(self, pivot_row: dict[int, Number], column: int, count: int) -> float:
        """An estimate: this is the sparsest column, so no step to come is much cheaper until the rows run out."""
        left = len(self.independent) - len(self._steps)
        return weight_of(pivot_row[column]) * (count - 1) * len(pivot_row) * min(left, 3 * count) / 3

    def _eliminate(self, rows: list[dict[int, Number]], holders: list[set[int]], row: int, column: int) -> list[int]:
        """One step. Returns the rows that it left with a single entry."""
        pivot_row, rows[row] = rows[row], {}
        pivot, targets = pivot_row.pop(column), holders[column] - {row}
        holders[column] = set()
        weight = weight_of(pivot)
        spend(weight * len(targets) * (1 + len(pivot_row)))
        self._work_a_solve += weight * (len(targets) + len(pivot_row))
        for j, entry in pivot_row.items():
            holders[j].remove(row)
            self._above[j].append((row, entry))
        multiples = []
        for i in targets:
            check_time()
            target = rows[i]
            multiple = target.pop(column) / pivot
            multiples.append((i, multiple))
            for j, entry in pivot_row.items():
                if j not in target:
                    target[j] = -multiple * entry
                    holders[j].add(i)
                elif value := target[j] - multiple * entry:
                    target[j] = value
                else:
                    del target[j]
                    holders[j].remove(i)
        self._steps.append((row, column, pivot, multiples))
        self.independent[column] = True
        return [i for i in targets if len(rows[i]) == 1]

    def solve(self, rhs: Array) -> Array:
        """The solution for each column of a dense matrix."""
        if self._lifting:
            return self._lifting.solve(rhs)
        solution = zeros(rhs.shape, exact=True)
        for k in range(rhs.shape[1]):
            spend(self._work_a_solve)
            left = rhs[:, k].tolist()
            for row, _, _, multiples in self._steps:
                if value := left[row]:
                    check_time()
                    for i, multiple in multiples:
                        left[i] -= multiple * value
            for row, column, pivot, _ in reversed(self._steps):
                if left[row]:
                    check_time()
                    solution[column, k] = value = left[row] / pivot
                    for i, entry in self._above[column]:
                        left[i] -= entry * value
        return solution
