"""Second thoughts about float points that lie, up to rounding, on several facets of a region.

The rounded rows of a needle-shaped region hold the whole line through it, far beyond its tip, and there its law is
wrong. A region is believed at such a point only if the tight facets leave a cone of some width.
"""

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.partition import FACETS, LAWS, OUTSIDE, Partition
from mpcore.explicit.tolerances import ON_FACET, SHARP_CORNER
from mpcore.tolerances import MEMBERSHIP, ZERO


def reconsider(partition: Partition, is_complete: bool, point: Array, region: int) -> int:
    """The region if it can be believed at this point; otherwise the most believable one there, or OUTSIDE."""
    if _width(partition, point, region) >= SHARP_CORNER:
        return region
    firsts, ends = partition.layout[:, FACETS], partition.layout[:, LAWS]
    owners = np.repeat(np.arange(len(firsts)), ends - firsts)
    rows = np.arange(len(owners)) + (ends - np.cumsum(ends - firsts))[owners]
    is_boundary = partition.across_starts[rows] == partition.across_starts[rows + 1]
    misses = _misses(partition.rows[rows], point)
    if is_complete and (misses[is_boundary] > MEMBERSHIP).any():
        return OUTSIDE

    # The fat regions on the two sides of a bundle of needles can be several roundings away.
    widest, best = _width(partition, point, region), region
    for allowed in (ON_FACET, ZERO, MEMBERSHIP):
        missed = owners[misses > np.where(is_boundary, MEMBERSHIP, allowed)]
        for candidate in np.setdiff1d(np.arange(len(firsts)), missed).tolist():
            widest, best = max((widest, best), (_width(partition, point, candidate), candidate))
        if widest >= SHARP_CORNER:
            break
    return best if is_complete or widest > ZERO else OUTSIDE


def _misses(rows: Array, point: Array) -> Array:
    """By how much the point violates each row, beside the row's terms."""
    terms = np.abs(rows[:, :-1]) @ np.abs(point) + np.abs(rows[:, -1])
    return -(rows[:, :-1] @ point + rows[:, -1]) / np.where(terms > 0, terms, 1)


def _width(partition: Partition, point: Array, region: int) -> float:
    """About the half angle of the cone of the tight facets: how far zero is from the hull of their normals."""
    from scipy.optimize import nnls

    rows = partition.rows[partition.layout[region, FACETS] : partition.layout[region, LAWS]]
    normals = rows[_misses(rows, point) >= -ON_FACET, :-1]
    if len(normals) < 2:
        return 1.0
    return nnls(np.vstack([normals.T, np.ones(len(normals))]), np.append(0 * point, 1), maxiter=100 * len(normals))[1]
