"""Gauss–Jordan elimination on small rational matrices."""

from typing import Any

import numpy as np

from mpcore.toolkit import Array, zeros


def echelon(matrix: Array) -> tuple[Array, list[int]]:
    """The nonzero rows of the reduced row echelon form, and its pivot columns."""
    rows: list[list[Any]] = matrix.tolist()
    pivots: list[int] = []
    for column in range(matrix.shape[1]):
        top = len(pivots)
        found = next((i for i in range(top, len(rows)) if rows[i][column]), None)
        if found is None:
            continue
        rows[found], rows[top] = rows[top], rows[found]
        pivot = rows[top][column]
        entries = [(j, entry / pivot) for j, entry in enumerate(rows[top]) if entry]
        for row in rows:
            if factor := pivot - 1 if row is rows[top] else row[column]:
                for j, entry in entries:
                    row[j] -= factor * entry
        pivots.append(column)
    return np.array(rows[: len(pivots)], dtype=object).reshape(len(pivots), matrix.shape[1]), pivots


def rank(matrix: Array) -> int:
    return len(echelon(matrix)[1])


def solve(square: Array, sides: Array) -> Array | None:
    """X with square @ X = sides, or None if the matrix is singular."""
    reduced, pivots = echelon(np.concatenate([square, sides], axis=1))
    return reduced[:, len(square) :] if pivots == list(range(len(square))) else None


def null_vectors(matrix: Array) -> dict[int, Array]:
    """A basis of the null space, by the last nonzero index of each vector. There it is 1 and the others are 0."""
    reduced, pivots = echelon(matrix)
    vectors = {}
    for last in sorted(set(range(matrix.shape[1])) - set(pivots)):
        vectors[last] = zeros(matrix.shape[1], exact=True)
        vectors[last][last] += 1
        vectors[last][pivots] = -reduced[:, last]
    return vectors


def identity(order: int) -> Array:
    return zeros((order, order), exact=True) + np.eye(order, dtype=int).astype(object)


def distinct(vectors: list[Array]) -> list[Array]:
    return list({tuple(vector): vector for vector in vectors}.values())


def normalised(rows: Array) -> Array:
    """A vector, or each row of a matrix, scaled so that its largest entry is ±1."""
    peaks = np.abs(rows).max(axis=-1, keepdims=True, initial=0)
    return rows / np.where(peaks > 0, peaks, 1)
