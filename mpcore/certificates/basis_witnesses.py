"""The witnesses of one basis of a partition: its bounds, its crossings, and its interior point or its flatness.

Floats suggest each witness, and the checker's own arithmetic tests it. Rationals find those that floats cannot.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import count

import numpy as np
from gmpy2 import mpq

from mpcore.arithmetic.numbers import Array, is_exact, zeros
from mpcore.certificates.partition_checker import ZERO, Document, Polyhedron, Row, first_not_positive, is_flat, lift
from mpcore.certificates.simplex import Dictionary, NoVertexError, float_table, rational_table

Support = tuple[int, ...]


class WrongSolutionError(Exception):
    """The solution is not that of the data as typed. The message says how."""


class Bounds:
    """The bounds found so far on the rows of a polyhedron, and the rows that they show to be `never_tight`."""

    def __init__(self, polyhedron: Polyhedron) -> None:
        self._polyhedron = polyhedron
        self._targets: dict[Support, list[int]] = defaultdict(list)
        self.never_tight: set[int] = set()

    def listed(self) -> list[list[list[int]]]:
        return [[list(support), sorted(targets)] for support, targets in self._targets.items()]

    def left(self, rows: Iterable[int]) -> list[int]:
        return [row for row in rows if row not in self.never_tight]

    def add_constants(self, targets: Iterable[int]) -> None:
        """A row that is a positive constant needs no support."""
        for i in targets:
            *slopes, constant, shift = self._polyhedron.rows[i]
            if not any(slopes) and (constant, shift) > ZERO:
                self._add((), i)

    def add_from_facets(self, facets: list[int]) -> None:
        """Bound every other row by the facets alone."""
        others = [i for i in range(len(self._polyhedron.rows)) if i not in facets]
        self._add_suggested(facets, self.left(others))
        left = self.left(others)
        minima = self._minima(rational_table, facets, left)
        for i in left:
            if i not in minima or minima[i][1][0] < 0:
                raise WrongSolutionError(f"has row {i} as a facet, which the solution leaves out")
            support, value = minima[i]
            self._add(support, i, is_strict=value > ZERO)

    def add_strict(self, constraints: list[int], targets: list[int]) -> None:
        """Bound each target that is never tight where the constraints hold. The targets are among the constraints."""
        self._add_suggested(constraints, self.left(targets))
        for i, (support, value) in self._minima(rational_table, self.left(constraints), self.left(targets)).items():
            if value > ZERO:
                self._add(support, i)

    def _add(self, support: Support, target: int, is_strict: bool = True) -> None:
        self._targets[support].append(target)
        if is_strict:
            self.never_tight.add(target)

    def _add_suggested(self, constraints: list[int], targets: list[int]) -> None:
        suggested = defaultdict(list)
        with suppress(NoVertexError):
            for i, (support, _) in self._minima(float_table, constraints, targets).items():
                if i not in support:
                    suggested[support].append(i)
        for support, rows in suggested.items():
            for i, value in self._polyhedron.bounds(list(support), rows).items():
                if value > ZERO:
                    self._add(support, i)

    def _minima(
        self, table_of: Callable[[Sequence[Row]], Array], constraints: list[int], targets: list[int]
    ) -> dict[int, tuple[Support, tuple[mpq, mpq]]]:
        """The support and the value of each target that has a minimum."""
        if not targets:
            return {}
        labels = list(dict.fromkeys(constraints + targets))
        places = {label: place for place, label in enumerate(labels)}
        dictionary = Dictionary(table_of([self._polyhedron.rows[i] for i in labels]), len(constraints))
        return {
            labels[place]: (tuple(labels[j] for j in support), dictionary.value(place))
            for place, support in dictionary.supports(places[i] for i in targets)
        }


def bound_rows(polyhedron: Polyhedron, facets: list[int] | None) -> Bounds:
    """The bounds of a region with these facets, or of a connector. The rows that they leave can all be tight."""
    bounds = Bounds(polyhedron)
    rows = range(len(polyhedron.rows))
    bounds.add_constants(rows)
    if facets is not None:
        bounds.add_from_facets(facets)
    # If the facets keep all other rows positive, they are the tight ones.
    if (left := bounds.left(rows)) != facets:
        bounds.add_strict(left, left)
    return bounds


def exchange_crossing(rows: list[Row], tight: list[int], rates: list[int], crossed: int) -> Document:
    """The crossing of a row that does not depend on its own pair's other variable, whose effects are the `rates`."""
    falling = [j for j, rate in enumerate(rates) if rate < 0]
    if len(falling) <= 1:
        return {"row": crossed, "partners": falling}
    N = len(rows)
    lifted = [N + j for j in falling]
    if any(any(rows[j][:-2]) for j in falling):
        bounds = Bounds(Polyhedron(lift(rows, rates, crossed)))
        bounds.add_strict([*tight, N + crossed, *lifted], lifted)
        partners = [j - N for j in bounds.left(lifted)]
        listed = bounds.listed()
    else:
        steps = {j: (mpq(rows[j][-2], -rates[j]), mpq(rows[j][-1], -rates[j])) for j in falling}
        shortest = min(steps.values())
        partners = [j for j in falling if steps[j] == shortest]
        listed = [[[N + partners[0]], [N + j for j in falling if j not in partners]]]
    return {"row": crossed, "partners": partners} | ({"bounds": listed} if listed else {})


def interior_point(rows: list[Row], facets: Iterable[int], dimension: int) -> list[Fraction]:
    """A point with few digits at which every row is positive."""
    # The constant row stands in for the facets of a region that has none.
    walls = [rows[i] for i in facets] or [[0] * dimension + [1, 0]]
    for table_of in (float_table, rational_table):
        with suppress(NoVertexError):
            depth, centre, _ = _deepest_point(table_of(walls))
            if depth > 0:
                # Slopes are at most 1, so cutting each coordinate to these digits costs at most half of the depth.
                digits = next(k for k in count() if depth * 10**k > 2 * len(centre))
                point = [Fraction(int(item * 10**digits), 10**digits) for item in centre]
                if first_not_positive(rows, point) is None:
                    return point
    raise WrongSolutionError("has no interior, or its ties are broken in another way than those of the other regions")


def flat_rows(rows: list[Row], tight: list[int]) -> list[int]:
    """Rows of which a positive combination is a constant of at most zero."""
    walls = [i for i in tight if any(rows[i][:-2])]
    for table_of in (float_table, rational_table) if walls else ():
        with suppress(NoVertexError):
            _, _, support = _deepest_point(table_of([rows[i] for i in walls]))
            if is_flat(rows, witness := [walls[j] for j in support]):
                return witness
    raise WrongSolutionError("has an interior, but is not among the solution's regions")


def _deepest_point(table: Array) -> tuple[mpq, list[mpq], list[int]]:
    """Maximise the least row at ε = 0, up to 1. Returns that depth, the point, and the rows that limit it."""
    height, d = len(table), table.shape[1] - 2
    whole = zeros((height + 1 + d, d + 3), is_exact(table))
    whole[:height, 1:-1] = table[:, :-1]
    whole[: height + 1, 0] -= 1
    whole[height, -2] += 1
    whole[height + 1 + np.arange(d), 1 + np.arange(d)] += 1
    dictionary = Dictionary(whole, height + 1)
    # The row 1 − depth is minimised.
    for _, support in dictionary.supports([height]):
        centre = [dictionary.value(height + 1 + j)[0] for j in range(d)]
        return 1 - dictionary.value(height)[0], centre, [j for j in support if j < height]
    raise NoVertexError
