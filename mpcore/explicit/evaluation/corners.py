"""The choice of a region for a float point that lies, up to rounding, on several facets.

The rounded rows of a long thin region hold the whole line through it, far beyond its tip, and there its law is wrong.
A region is accepted at such a point only if the tight facets leave a cone of some width.
"""

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.partition import FACETS, LAWS, OUTSIDE, Partition
from mpcore.explicit.tolerances import AT_CORNER, LOST_LAW, ON_FACET, SHARP_CORNER
from mpcore.tolerances import MEMBERSHIP, ZERO


def region_at_corner(partition: Partition, is_complete: bool, point: Array, region: int) -> int:
    """The region if it is wide enough at this point; otherwise the widest one there, or OUTSIDE."""
    widest = _usable_width(partition, point, region)
    if widest >= SHARP_CORNER:
        return region
    facets, owners = _all_facets(partition)
    is_boundary = partition.across_starts[facets] == partition.across_starts[facets + 1]
    violations = _violations(partition.rows[facets], point)
    if is_complete and (violations[is_boundary] > MEMBERSHIP).any():
        return OUTSIDE

    # The wide regions on the two sides of a bundle of thin ones can be several roundings away.
    best = region
    for allowed in (ON_FACET, ZERO, AT_CORNER, MEMBERSHIP):
        excluded = owners[violations > np.where(is_boundary, MEMBERSHIP, allowed)]
        for candidate in np.setdiff1d(np.arange(len(partition.layout)), excluded).tolist():
            width = _usable_width(partition, point, candidate)
            if (width, candidate) > (widest, best):
                widest = width
                best = candidate
        if widest >= SHARP_CORNER:
            break
    return best if (is_complete and widest >= 0) or widest > ZERO else OUTSIDE


def _usable_width(partition: Partition, point: Array, region: int) -> float:
    """The width of the region's cone at the point, or −1 for a sliver whose laws floats cannot evaluate there."""
    width = _cone_width(partition, point, region)
    return -1.0 if width < SHARP_CORNER and _laws_are_lost_in_rounding(partition, point, region) else width


def _laws_are_lost_in_rounding(partition: Partition, point: Array, region: int) -> bool:
    """Equalities that are dependent but for noise can leave one sliver for a feasible set, with slopes of 1e17."""
    rows = partition.laws(region)
    point = np.append(point, 1)
    errors = ON_FACET * (np.abs(rows) @ np.abs(point))
    return bool((errors > LOST_LAW * np.maximum(np.abs(rows @ point), np.abs(point).max())).any())


def _all_facets(partition: Partition) -> tuple[Array, Array]:
    """The row of every facet, and the region that it belongs to."""
    ends = partition.layout[:, LAWS]
    counts = ends - partition.layout[:, FACETS]
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (ends - np.cumsum(counts))[owners], owners


def _violations(rows: Array, point: Array) -> Array:
    """By how much the point violates each row, as a share of the row's terms."""
    terms = np.abs(rows[:, :-1]) @ np.abs(point) + np.abs(rows[:, -1])
    return -(rows[:, :-1] @ point + rows[:, -1]) / np.where(terms > 0, terms, 1)


def _cone_width(partition: Partition, point: Array, region: int) -> float:
    """About the half angle of the cone of the tight facets: how far zero is from the hull of their normals."""
    from scipy.optimize import nnls

    rows = partition.rows[partition.layout[region, FACETS] : partition.layout[region, LAWS]]
    normals = rows[_violations(rows, point) >= -AT_CORNER, :-1]
    if len(normals) < 2:
        return 1.0
    # The last equation asks the weights of the normals to add up to 1.
    matrix = np.vstack([normals.T, np.ones(len(normals))])
    _, distance = nnls(matrix, np.append(0 * point, 1), maxiter=100 * len(normals))
    return distance
