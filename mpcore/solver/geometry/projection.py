"""From a point that cuts exclude to one that they allow. Distances are in units."""

from contextlib import suppress

import numpy as np

from mpcore.arithmetic.numbers import Array, is_exact
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.geometry.halfspaces import excess
from mpcore.solver.geometry.small_qp import minimise
from mpcore.solver.parametric import tolerances

# How far inside the cuts the search for a first feasible point aims, if there is room.
_MARGINS = (0.3, 0.05, 5e-3, 1e-4)
# In a narrow wedge that room is far away. It is not sought beyond this many margins.
_DETOUR = 8


def project(cuts: Array, point: Array, unit: Array) -> Array | None:
    """The nearest point inside the cuts; None if there is none."""
    # The tolerances follow the size of the point, so a far one is projected again from where it lands.
    for _ in range(2):
        if (excess(cuts, point, unit) <= (0 if is_exact(point) else tolerances.PLACEMENT)).all():
            break
        if (found := minimise(np.diag(1 / unit**2), 0 * point, cuts, point, unit, 1.0)) is None:
            return None
        point = found.point
    return point


def enter(cuts: Array, point: Array, unit: Array) -> Array | None:
    """Like `project`, but some way inside.

    A point on a cut is nearly always outside the next one, and on the true edge the cost can be very steep.
    """
    if (nearest := project(cuts, point, unit)) is None or is_exact(point) or not len(cuts):
        return nearest
    widths, inner = np.linalg.norm(cuts[:, :-1] * unit, axis=1), cuts.copy()
    for margin in _MARGINS:
        inner[:, -1] = cuts[:, -1] - margin * widths
        with suppress(UndecidedError):
            found = minimise(np.diag(1 / unit**2), 0 * point, inner, nearest, unit, 1.0)
            if found and np.abs((found.point - nearest) / unit).max(initial=0) <= _DETOUR * margin:
                return project(cuts, found.point, unit)
    return nearest
