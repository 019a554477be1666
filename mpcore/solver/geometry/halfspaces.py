"""Sets of half-spaces Dθ ≤ r, held as arrays [D | r], in floats or in rationals."""

import numpy as np

from mpcore.arithmetic.numbers import Array, is_exact


def terms(rows: Array, point: Array, unit: Array) -> Array:
    """The size of what is added up to test each row at a point."""
    return np.abs(rows[:, :-1]) @ (np.abs(point) + unit) + np.abs(rows[:, -1])


def excess(rows: Array, point: Array, unit: Array) -> Array:
    """How far the point is outside each row, as a share of its terms; in rationals only the sign has meaning."""
    beyond = rows[:, :-1] @ point - rows[:, -1]
    return beyond if is_exact(beyond) else beyond / np.maximum(terms(rows, point, unit), 1e-300)


def box(centre: Array, reach: Array, coordinates: Array) -> Array:
    """The points within `reach` of the centre along these coordinates, each with its own reach."""
    count = len(coordinates)
    rows = np.zeros((2 * count, len(centre) + 1), dtype=centre.dtype)
    rows[np.arange(count), coordinates] = 1
    rows[count + np.arange(count), coordinates] = -1
    rows[:, -1] = np.concatenate([reach + centre[coordinates], reach - centre[coordinates]])
    return rows
