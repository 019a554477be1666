"""Principal pivots on a whole table: to make the free variables basic, and to solve the LCP at one parameter."""

import numpy as np

from mpcore.arithmetic.numbers import Array, floats
from mpcore.explicit.arithmetic.tables import exchange
from mpcore.explicit.tolerances import SMALL_DIAGONAL
from mpcore.explicit.walk.dictionary import CONSTANT, EPSILON
from mpcore.solver.doubt import UndecidedError


class PairTable:
    """A table whose first rows and last columns are those of a monotone LCP.

    A 2×2 pivot crosses two pairs' places, so `row_of` and `column_of` say where each is. `swapped` marks the pairs
    that have swapped their variables, and `history` lists the pivots.
    """

    def __init__(self, table: Array, height: int, weights: Array) -> None:
        self.table, self.height, self.weights = table, height, weights.copy()
        self.row_of = np.arange(len(weights))
        self.column_of = self.row_of + len(table) - len(weights)
        self.swapped = np.zeros(len(weights), dtype=bool)
        self.history: list[tuple[int, int]] = []

    def swap(self, pair: int, partner: int) -> None:
        """Swap one pair if the two are the same, and otherwise both."""
        self.history.append((pair, partner))
        for entering, leaving in {pair: partner, partner: pair}.items():
            exchange(self.table, len(self.table), self.height, self.column_of[entering], self.row_of[leaving])
            self.swapped[entering] ^= True
            self.weights[entering] = 1 / self.weights[entering]
        for places in (self.row_of, self.column_of):
            places[pair], places[partner] = places[partner], places[pair]

    def swap_all(self, wanted: Array, helpers: Array) -> None:
        """Swap as many of the `wanted` pairs as can be, with pairs among `helpers` for partners where it takes them."""
        open_pairs = wanted | helpers
        for pair in np.flatnonzero(wanted).tolist():
            if not open_pairs[pair]:
                continue
            sizes = np.abs(floats(self.table[self.column_of[pair], 0, self.row_of])) * self.weights * open_pairs
            partner = int(sizes.argmax())
            if not (least := SMALL_DIAGONAL * sizes[partner]):
                continue
            if sizes[pair] >= least:
                partner = pair
            elif (also_wanted := np.flatnonzero(wanted & (sizes >= least))).size:
                # Taking the first leaves out the last of some dependent equalities, as `regions_at` does.
                partner = int(also_wanted[0])
            # Opposite signs make the 2×2 block nonsingular. With like signs the diagonal cannot be zero.
            if self._entry(pair, partner) * self._entry(partner, pair) >= 0:
                partner = pair
            self.swap(pair, partner)
            open_pairs[pair], open_pairs[partner] = False, not wanted[partner]

    def make_feasible(self) -> None:
        """The least-index criss-cross method, which ends on any monotone LCP. This one must have a solution."""
        while True:
            constants, nudges = (self.table[level, 0, self.row_of] for level in (CONSTANT, EPSILON))
            if not (violated := np.flatnonzero((constants < 0) | ((constants == 0) & (nudges < 0)))).size:
                return
            pair = partner = int(violated[0])
            if not self._entry(pair, pair):
                if not (raisers := np.flatnonzero(self.table[self.column_of, 0, self.row_of[pair]] > 0)).size:
                    raise UndecidedError("a feasible parameter has no basis")
                partner = int(raisers[0])
                if partner > pair and self._entry(partner, partner):
                    pair = partner
            self.swap(pair, partner)

    def _entry(self, row: int, column: int) -> float:
        return self.table[self.column_of[column], 0, self.row_of[row]]
