"""The point of a polyhedron nearest to a target, by the dual active-set method of Goldfarb and Idnani.

It needs no feasible start, and the distance rises with every step, so degenerate vertices cannot make it cycle.
The tight rows are Rᵀ·Q[:count], with the rows of Q orthonormal and R upper triangular.
"""

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.solver.kernels import kernel

FOUND, EMPTY, GAVE_UP = range(3)
# The rounding of a product with a unit vector, beside the other vector's length.
_ROUNDING = 4e-16


@kernel
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@kernel
def _rotate(matrix: Array, row: int, cosine: float, sine: float) -> None:
    for k in range(matrix.shape[1]):
        upper, lower = matrix[row, k], matrix[row + 1, k]
        matrix[row, k], matrix[row + 1, k] = cosine * upper + sine * lower, cosine * lower - sine * upper


@kernel
def _coordinates(Q: Array, count: int, vector: Array, along: Array) -> float:
    """Set `along` to Q·vector, and return the length of its part outside the span of the tight rows."""
    outside = 0.0
    for i in range(len(Q)):
        along[i] = _dot(Q[i], vector)
        if i >= count:
            outside += along[i] ** 2
    return np.sqrt(outside)


@kernel
def _append(Q: Array, R: Array, count: int, along: Array) -> None:
    for i in range(len(Q) - 2, count - 1, -1):
        if along[i + 1] != 0:
            length = np.sqrt(along[i] ** 2 + along[i + 1] ** 2)
            if length > 0:
                _rotate(Q, i, along[i] / length, along[i + 1] / length)
                along[i] = length
    for i in range(len(Q)):
        R[i, count] = along[i] if i <= count else 0.0


@kernel
def _remove(Q: Array, R: Array, count: int, place: int, tight: Array, weights: Array) -> None:
    for j in range(place, count - 1):
        tight[j], weights[j] = tight[j + 1], weights[j + 1]
        for i in range(count):
            R[i, j] = R[i, j + 1]
    for j in range(place, count - 1):
        length = np.sqrt(R[j, j] ** 2 + R[j + 1, j] ** 2)
        cosine, sine = R[j, j] / length, R[j + 1, j] / length
        _rotate(R, j, cosine, sine)
        _rotate(Q, j, cosine, sine)


@kernel
def _back_substitute(R: Array, count: int, side: Array, solution: Array) -> None:
    for i in range(count - 1, -1, -1):
        total = side[i]
        for j in range(i + 1, count):
            total -= R[i, j] * solution[j]
        solution[i] = total / R[i, i]


@kernel
def _settle(
    Q: Array, R: Array, count: int, tight: Array, h: Array, target: Array, point: Array, weights: Array
) -> None:
    """The nearest point on the tight rows, and their weights, computed afresh so that no error accumulates."""
    along, gap = np.empty(len(Q)), np.empty(len(Q))
    _coordinates(Q, count, target, along)
    for i in range(count):
        total = h[tight[i]]
        for j in range(i):
            total -= R[j, i] * along[j]
        gap[i] = along[i] - total / R[i, i]
        along[i] = total / R[i, i]
    _back_substitute(R, count, gap, weights)
    for k in range(len(Q)):
        point[k] = 0.0
    for i in range(len(Q)):
        for k in range(len(Q)):
            point[k] += along[i] * Q[i, k]


@kernel
def _most_violated(columns: Array, h: Array, allowed: Array, point: Array, tight: Array, count: int) -> int:
    excess = -h - allowed
    for k in range(len(point)):
        for i in range(len(h)):
            excess[i] += columns[k, i] * point[k]
    for j in range(count):
        excess[tight[j]] = 0.0
    chosen, worst = -1, _ROUNDING * np.sqrt(len(point) * _dot(point, point))
    for i in range(len(h)):
        if excess[i] > worst:
            chosen, worst = i, excess[i]
    return chosen


def nearest(
    columns: Array, h: Array, allowed: Array, target: Array, guess: Array, dependence: float
) -> tuple[int, Array, Array, Array]:
    """How it ended, the point, the tight rows and their weights, for Gu ≤ h with `columns` = Gᵀ and unit rows.

    A row may be violated by its `allowed`. The rows in `guess` are tried first.
    """
    n = len(target)
    Q, R, count = np.zeros((n, n)), np.zeros((n, n)), 0
    for i in range(n):
        Q[i, i] = 1.0
    tight, weights, shift = np.zeros(n, dtype=np.int64), np.zeros(n), np.empty(n)
    point, along, normal = np.empty(n), np.empty(n), np.empty(n)
    for row in guess:
        for k in range(n):
            normal[k] = columns[k, row]
        if _coordinates(Q, count, normal, along) > 1e3 * dependence:
            _append(Q, R, count, along)
            tight[count] = row
            count += 1
    while True:
        _settle(Q, R, count, tight, h, target, point, weights)
        place = -1
        for j in range(count):
            if weights[j] < 0 and (place < 0 or weights[j] < weights[place]):
                place = j
        if place < 0:
            break
        _remove(Q, R, count, place, tight, weights)
        count -= 1

    for _ in range(200 + 10 * len(h) + 100 * n):
        row = _most_violated(columns, h, allowed, point, tight, count)
        if row < 0:
            return FOUND, point, tight[:count], weights[:count]
        for k in range(n):
            normal[k] = columns[k, row]
        excess = _dot(normal, point) - h[row]
        while True:
            outside = _coordinates(Q, count, normal, along)
            _back_substitute(R, count, along, shift)
            place, step = -1, np.inf
            for j in range(count):
                if shift[j] > dependence and max(weights[j], 0.0) < step * shift[j]:
                    place, step = j, max(weights[j], 0.0) / shift[j]
            if outside > dependence and excess <= step * outside**2:
                break
            if place < 0:
                return EMPTY, point, tight[:count], weights[:count]
            excess -= step * outside**2 * (outside > dependence)
            for j in range(count):
                weights[j] -= step * shift[j]
            _remove(Q, R, count, place, tight, weights)
            count -= 1
        _append(Q, R, count, along)
        tight[count] = row
        count += 1
        _settle(Q, R, count, tight, h, target, point, weights)
    return GAVE_UP, point, tight[:count], weights[:count]
