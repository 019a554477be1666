"""Vertices, rays and interiors of small rational polyhedra."""

from itertools import combinations

import numpy as np
from gmpy2 import mpq

from mpcore.toolkit import Array, zeros
from mpcore_fuzz.reference.linear import distinct, normalised, null_vectors, solve

# The middle of an interval is too often where other regions meet.
_OFF_CENTRE = mpq(1009, 2477)


def vertices(D: Array, r: Array) -> list[Array]:
    """The vertices of {z : Dz ≤ r}, from every square set of rows."""
    subsets = map(list, combinations(range(len(D)), D.shape[1]))
    corners = (solve(D[rows], r[rows, None]) for rows in subsets)
    return distinct([z[:, 0] for z in corners if z is not None and (D @ z[:, 0] <= r).all()])


def extreme_rays(D: Array, equations: Array) -> list[Array]:
    """The normalised extreme rays of the pointed cone {z : Dz ≤ 0, equations @ z = 0}."""
    if not (span := list(null_vectors(equations).values())):
        return []
    basis = np.array(span).T
    rows = np.array(distinct([row for row in normalised(D @ basis) if row.any()]))
    rays = []
    for subset in combinations(range(len(rows)), len(span) - 1):
        if len(edges := list(null_vectors(rows[list(subset)]).values())) == 1:
            rays += [normalised(basis @ y) for y in (edges[0], -edges[0]) if (rows @ y <= 0).all()]
    return distinct(rays)


def interior_point(D: Array, r: Array) -> Array | None:
    """A z with Dz < r in every row that is not 0 ≤ 0, by Fourier–Motzkin elimination; None if there is none."""
    rows = distinct([row for row in np.column_stack([D, r]) if row.any()])
    if not D.shape[1]:
        return zeros(0, exact=True) if all(row[0] > 0 for row in rows) else None
    above = [row[1:] / row[0] for row in rows if row[0] > 0]
    below = [row[1:] / -row[0] for row in rows if row[0] < 0]
    sums = [a + b for a in above for b in below]
    if not all(row.any() for row in sums):
        return None
    rest = np.array([row[1:] for row in rows if not row[0]] + sums, dtype=object).reshape(-1, D.shape[1])
    if (tail := interior_point(rest[:, :-1], rest[:, -1])) is None:
        return None
    highs = [row[-1] - row[:-1] @ tail for row in above]
    low = max((row[:-1] @ tail - row[-1] for row in below), default=min(highs, default=mpq(1)) - 1)
    return np.append(low + _OFF_CENTRE * (min(highs, default=low + 1) - low), tail)


def has_interior(D: Array, r: Array) -> bool:
    return interior_point(D, r) is not None
