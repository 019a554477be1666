"""Vertices, rays and interiors of small rational polyhedra."""

from itertools import combinations

import numpy as np

from mpcore.model.numbers import Array
from mpcore_fuzz.reference.linear import distinct, normalised, null_vectors, solve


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


def has_interior(D: Array, r: Array) -> bool:
    """Whether some z has Dz < r in every row that is not 0 ≤ r, by Fourier–Motzkin elimination."""
    rows = [row for row in np.column_stack([D, r]) if row[:-1].any() or row[-1]]
    for column in range(D.shape[1]):
        above = [row / row[column] for row in rows if row[column] > 0]
        below = [row / -row[column] for row in rows if row[column] < 0]
        rows = distinct([row for row in rows if not row[column]] + [a + b for a in above for b in below])
    return all(row[-1] > 0 for row in rows)
