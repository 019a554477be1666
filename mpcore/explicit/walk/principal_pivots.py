"""Principal pivots on a whole table: to make the free variables basic, and to solve the LCP at one parameter."""

import numpy as np

from mpcore.arithmetic.numbers import Array, floats
from mpcore.explicit.arithmetic.layout import HIGH
from mpcore.explicit.arithmetic.tables import exchange, kernel_for
from mpcore.explicit.tolerances import SMALL_DIAGONAL
from mpcore.explicit.walk.dictionary import CONSTANT, EPSILON
from mpcore.solver.doubt import UndecidedError


class PairTable:
    """A table whose first rows and last columns are those of a monotone LCP.

    A 2×2 pivot crosses two pairs' places, so `row_of` and `column_of` say where each is. `swapped` marks the pairs
    that have swapped their variables, and `history` lists the pivots.
    """

    def __init__(self, table: Array, height: int, weights: Array) -> None:
        self.table = table
        self.height = height
        self.weights = weights.copy()
        self.row_of = np.arange(len(weights))
        self.column_of = self.row_of + len(table) - len(weights)
        self.swapped = np.zeros(len(weights), dtype=bool)
        self.history: list[tuple[int, int]] = []

    def swap(self, pair: int, partner: int) -> None:
        """Swap one pair if the two are the same, and otherwise both."""
        self.history.append((pair, partner))
        self._exchange(pair, partner)
        if partner != pair:
            self._exchange(partner, pair)
            for places in (self.row_of, self.column_of):
                places[pair], places[partner] = places[partner], places[pair]

    def swap_all(self, wanted: Array, helpers: Array) -> None:
        """Swap as many of the `wanted` pairs as can be, with pairs among `helpers` for partners where it takes them."""
        may_swap = wanted | helpers
        for pair in np.flatnonzero(wanted).tolist():
            if may_swap[pair] and (partner := self._choose_partner(pair, may_swap, wanted)) is not None:
                self.swap(pair, partner)
                may_swap[pair] = False
                may_swap[partner] = not wanted[partner]

    def make_feasible(self) -> None:
        """The least-index criss-cross method, which ends on any monotone LCP. This one must have a solution."""
        while (pair := self._first_violated_pair()) is not None:
            if self._entry(pair, pair):
                self.swap(pair, pair)
                continue
            partner = self._first_raising_pair(pair)
            if partner > pair and self._entry(partner, partner):
                self.swap(partner, partner)
            else:
                self.swap(pair, partner)

    def _exchange(self, entering: int, leaving: int) -> None:
        column = self.column_of[entering]
        kernel_for(self.table, exchange)(self.table, len(self.table), self.height, column, self.row_of[leaving])
        self.swapped[entering] ^= True
        self.weights[entering] = 1 / self.weights[entering]

    def _choose_partner(self, pair: int, may_swap: Array, wanted: Array) -> int | None:
        """The pair itself if its diagonal entry is large enough, or else another; None if its column is zero."""
        sizes = np.abs(floats(self.table[self.column_of[pair], HIGH, self.row_of])) * self.weights * may_swap
        large_enough = SMALL_DIAGONAL * sizes.max()
        if not large_enough:
            return None
        if sizes[pair] >= large_enough:
            return pair
        # Taking the first that is wanted leaves out the last of some dependent equalities, as `regions_at` does.
        also_wanted = np.flatnonzero(wanted & (sizes >= large_enough))
        partner = int(also_wanted[0] if also_wanted.size else sizes.argmax())
        # Opposite signs make the 2×2 block nonsingular. With like signs the diagonal cannot be zero.
        return pair if self._entry(pair, partner) * self._entry(partner, pair) >= 0 else partner

    def _first_violated_pair(self) -> int | None:
        constants = self.table[CONSTANT, HIGH, self.row_of]
        perturbations = self.table[EPSILON, HIGH, self.row_of]
        violated = np.flatnonzero((constants < 0) | ((constants == 0) & (perturbations < 0)))
        return int(violated[0]) if violated.size else None

    def _first_raising_pair(self, pair: int) -> int:
        raising = np.flatnonzero(self.table[self.column_of, HIGH, self.row_of[pair]] > 0)
        if not raising.size:
            raise UndecidedError("a feasible parameter has no basis")
        return int(raising[0])

    def _entry(self, row: int, column: int) -> float:
        return self.table[self.column_of[column], HIGH, self.row_of[row]]
