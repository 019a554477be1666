"""A typical length along each coordinate of θ. Steps and tolerances are measured in it."""

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.solver.system import System
from mpcore.tolerances import ZERO

# A number this many times the least of its kind is taken for a stand-in for infinity.
_OUTLIER = 2.0**14


def typical_lengths(system: System, support: Array) -> Array:
    """How far each coordinate must move to matter beside the right sides of its rows, as powers of two.

    Where those are zero or stand for infinity, the other right sides of the scaled system set the length.
    """
    K, n, sides = system.K, system.n_x, np.abs(system.q)
    # Only with curvature does a cost say how large its variable is.
    is_length = np.arange(system.order) >= n
    is_length[K.rows[K.rows == K.columns]] = True
    # A row without variables has no scale of its own.
    is_scaled = np.bincount(K.rows, minlength=system.order) > 0
    usual, lengths = _median(sides[is_length & is_scaled]), []
    for slopes in np.abs(system.Q.T[support]):
        rows, steepest = slopes.nonzero()[0], slopes[is_scaled].max(initial=0)
        own, other = _median(sides[rows] / slopes[rows]), usual / steepest if steepest else 0.0
        length = other if other and not 0 < own <= _OUTLIER * other else own or 1.0
        # A bound alone may stand for infinity. Too short a length costs rounds, and too long a one accuracy.
        is_firm = (sides[rows] * is_scaled[rows]).any() or (sides * is_length)[: system.free].any()
        lengths.append(length if is_firm or length <= _OUTLIER else 1.0)
    return np.exp2(np.round(np.log2(lengths)))


def _median(sizes: Array) -> float:
    """The lower median of those that are neither zero, nor rounding, nor outliers; zero if there is none."""
    sizes = np.sort(sizes[sizes > 0])
    if not len(sizes):
        return 0.0
    middle = sizes[(len(sizes) - 1) // 2]
    # The rounding left in data, such as 1e-17 for 0, is passed over.
    least = sizes[np.searchsorted(sizes, min(ZERO * middle, ZERO))]
    sizes = sizes[(sizes >= least) & (sizes <= _OUTLIER * least)]
    return float(sizes[(len(sizes) - 1) // 2])
