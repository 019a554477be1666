"""The simplex method in the few coordinates of θ, which finds for a row the few rows that bound it from below.

It runs on floats, whose answers are only suggestions, and on rationals with a symbolic ε.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from gmpy2 import mpq

from mpcore.arithmetic.numbers import GOLDEN_RATIO, Array, is_exact
from mpcore.certificates.partition_checker import Row, cut_short

# The label of a column that is still a coordinate, and so has no sign.
_COORDINATE = -1
_CONSTANT, _EPSILON = -2, -1
# Rows have slopes of at most 1, so a float below this is taken for rounding.
_NOISE = 1e-11
# Floats have no ε. Loosening each row by up to this much breaks their ties instead, and gives a flat set some width.
_LOOSENING = 1e-9
# Floats may cycle. A row takes a few pivots for each coordinate, so this many for each row of the table is ample.
_PIVOTS_A_ROW = 30


class NoVertexError(Exception):
    """The polyhedron is empty, or the simplex method in floats has failed to find a vertex."""


def float_table(rows: Sequence[Row]) -> Array:
    table = np.array([cut_short(row) for row in rows], dtype=float)
    sizes = np.abs(table[:, :_CONSTANT]).max(axis=1, initial=0)
    table /= np.where(sizes > 0, sizes, np.abs(table[:, _CONSTANT]) + 1)[:, None]
    table[:, _CONSTANT] += _LOOSENING * (1 + GOLDEN_RATIO * np.arange(len(rows)) ** 2 % 1) / 2
    return table


def rational_table(rows: Sequence[Row]) -> Array:
    """Each row is divided by its largest slope, which takes out the factor that its numbers share."""
    sizes = [max(map(abs, row[:_CONSTANT]), default=0) or 1 for row in rows]
    return np.array([[mpq(item, size) for item in row] for row, size in zip(rows, sizes, strict=True)], dtype=object)


class Dictionary:
    """The rows of a table in terms of those that are tight at a vertex, which are the `columns`.

    The table has slopes, a constant and a multiple of ε. Its first `constraints` rows are nonnegative, and the others
    are only carried along. A tight row stays in the table, as a unit row.
    """

    def __init__(self, table: Array, constraints: int) -> None:
        self._table = table.copy()
        self._constraints = constraints
        self._is_exact = is_exact(table)
        self._noise = 0 if self._is_exact else _NOISE
        self._pivots_left = _PIVOTS_A_ROW * (len(table) + table.shape[1])
        self.columns = np.full(table.shape[1] - 2, _COORDINATE)
        for column in range(len(self.columns) if constraints else 0):
            sizes = np.abs(self._table[:constraints, column])
            if sizes.max() > self._noise:
                self._pivot(int(sizes.argmax()), column)
        self._find_vertex()

    def value(self, row: int) -> tuple[mpq, mpq]:
        """The constant and the multiple of ε at the present vertex."""
        return self._table[row, _CONSTANT], self._table[row, _EPSILON]

    def supports(self, targets: Iterable[int]) -> Iterable[tuple[int, tuple[int, ...]]]:
        """Yield each target that has a minimum with the rows that hold it there, while the vertex is that minimum."""
        waiting = np.array(list(targets), dtype=int)
        is_free = self.columns == _COORDINATE
        waiting = waiting[(np.abs(self._table[waiting, :_CONSTANT][:, is_free]) <= self._noise).all(axis=1)]
        while len(waiting):
            slopes = self._table[waiting, :_CONSTANT]
            falls = (slopes < -self._noise).sum(axis=1)
            for place in np.flatnonzero(falls == 0).tolist():
                yield int(waiting[place]), tuple(sorted(self.columns[slopes[place] > self._noise].tolist()))
            waiting = waiting[falls > 0]
            if len(waiting):
                # The first target stays first until it is done, so that the method ends. A near one is chosen.
                if falls[0] == 0:
                    waiting = waiting[np.argsort(falls[falls > 0], kind="stable")]
                if not self._descend(int(waiting[0])):
                    waiting = waiting[1:]

    def _descend(self, target: int) -> bool:
        """Take one step that lowers the target. False if nothing ends that step."""
        slopes = self._table[target, :_CONSTANT]
        column = self._least_label(slopes < 0) if self._is_exact else int(slopes.argmin())
        rates = self._table[: self._constraints, column]
        falling = np.flatnonzero(rates < -self._noise)
        if not len(falling):
            return False
        steps = self._table[falling, _CONSTANT] / -rates[falling]
        first = falling[steps == steps.min()]
        if len(first) > 1:
            first = first[[(self._table[first, _EPSILON] / -rates[first]).argmin()]]
        self._pivot(int(first[0]), column)
        return True

    def _find_vertex(self) -> None:
        """Make a violated row tight until there is none. Bland's rule ends; floats take the largest numbers."""
        while True:
            constants, shifts = self._table[: self._constraints, _CONSTANT:].T
            violated = np.flatnonzero((constants < -self._noise) | ((constants == 0) & (shifts < 0)))
            if not len(violated):
                return
            row = int(violated[0] if self._is_exact else constants.argmin())
            slopes = self._table[row, :_CONSTANT]
            if not (slopes > self._noise).any():
                raise NoVertexError
            self._pivot(row, self._least_label(slopes > 0) if self._is_exact else int(slopes.argmax()))

    def _least_label(self, is_allowed: Array) -> int:
        allowed = np.flatnonzero(is_allowed)
        return int(allowed[self.columns[allowed].argmin()])

    def _pivot(self, row: int, column: int) -> None:
        self._pivots_left -= 1
        if self._pivots_left < 0 and not self._is_exact:
            raise NoVertexError
        table = self._table
        multiples = table[:, column] / table[row, column]
        table -= multiples[:, None] * table[row]
        table[:, column] = multiples
        self.columns[column] = row
