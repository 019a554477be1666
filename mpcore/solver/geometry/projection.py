"""From a point that half-spaces exclude to one that they allow. Distances are in units."""

import logging

import numpy as np

from mpcore.arithmetic.numbers import Array, is_exact
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.geometry import tolerances
from mpcore.solver.geometry.halfspaces import excess
from mpcore.solver.geometry.small_qp import Objective, minimise

# How far inside the half-spaces `project_to_interior` aims, if there is room.
_MARGINS = (0.3, 0.05, 5e-3, 1e-4)
# In a narrow wedge that room is far away. It is not sought beyond this many margins.
_DETOUR = 8

_log = logging.getLogger(__name__)


def project(rows: Array, point: Array, unit: Array) -> Array | None:
    """The nearest point inside the half-spaces; None if there is none."""
    # The tolerances follow the size of the point, so a far one is projected again from where it lands.
    for _ in range(2):
        if (excess(rows, point, unit) <= (0 if is_exact(point) else tolerances.PLACEMENT)).all():
            break
        if (found := minimise(_distance(unit), rows, point)) is None:
            return None
        point = found.point
    return point


def project_to_interior(rows: Array, point: Array, unit: Array) -> Array | None:
    """Like `project`, but some way inside.

    A point on a cut is nearly always outside the next one, and on the true edge the cost can be very steep.
    """
    nearest = project(rows, point, unit)
    if nearest is None or is_exact(point) or not len(rows):
        return nearest
    widths = np.linalg.norm(rows[:, :-1] * unit, axis=1)
    inner = rows.copy()
    for margin in _MARGINS:
        inner[:, -1] = rows[:, -1] - margin * widths
        try:
            found = minimise(_distance(unit), inner, nearest)
            if found and np.abs((found.point - nearest) / unit).max(initial=0) <= _DETOUR * margin:
                return project(rows, found.point, unit)
        except UndecidedError:
            _log.debug("floats cannot tell whether the half-spaces leave a margin of %g", margin)
    return nearest


def _distance(unit: Array) -> Objective:
    return Objective(np.diag(1 / unit**2), 0 * unit, unit, 1.0)
