"""The intersection of one region of each agent, on which the total cost is a single quadratic."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from mpcore.arithmetic.numbers import Array, Number, zeros
from mpcore.coordination.coordinator.master import Master, Verdict
from mpcore.coordination.messages import Piece
from mpcore.coordination.result import CoordinationStatus
from mpcore.solver.geometry.small_qp import minimise
from mpcore.solver.parametric import tolerances

# A cost that falls by this share of its usual slope along a ray is not level by rounding.
_DESCENT = 1e-7


class Cell:
    """The agents' pieces, each in its own coordinates, that were found at one point."""

    def __init__(self, master: Master, pieces: Sequence[Piece], point: Array) -> None:
        self._ledger, self._pieces, self._point = master, pieces, point
        wide = [master.channel.widen_piece(agent, piece, point) for agent, piece in enumerate(pieces)]
        self.P: Array = reduce(np.add, (piece.P for piece in wide))
        self.g: Array = reduce(np.add, (piece.g for piece in wide))
        self._rows = np.concatenate([master.cuts, *(piece.rows for piece in wide)])
        # The agents accepted the point, so a row that it misses by rounding is moved to hold it.
        self._rows[:, -1] = np.maximum(self._rows[:, -1], self._rows[:, :-1] @ point)

    def minimiser(self, rows: Array | None = None) -> Array:
        """Where the quadratic is least in the cell, or else on these half-spaces, within the trusted distance."""
        master, point = self._ledger, self._point
        walls = master.trust_box(point)
        allowed = np.concatenate([walls, self._rows if rows is None else rows])
        found = minimise(self.P, self.g + self.P @ point, allowed, point, master.unit, master.slope)
        if found is None:
            return point
        if rows is None and (found.tight < len(walls)).any() and self._falls_for_ever():
            master.verdict = Verdict(CoordinationStatus.UNBOUNDED, "the cost falls along a ray of θ inside a region")
        return found.point

    def values(self, point: Array) -> list[Number]:
        parts = zip(self._pieces, self._ledger.channel.supports, strict=True)
        return [piece.value(point[support]) for piece, support in parts]

    def settle(self, point: Array) -> None:
        """Give the master a point of the cell, with its tangents."""
        for agent, (piece, support) in enumerate(zip(self._pieces, self._ledger.channel.supports, strict=True)):
            self._ledger.add_tangents(agent, piece.tangent(point[support])[None])
        self._ledger.file()
        self._ledger.offer(point, self.values(point))

    def _falls_for_ever(self) -> bool:
        """Whether the steepest direction that stays in the cell and meets no curvature goes down."""
        master, flat = self._ledger, self.P
        if not master.exact:
            values, vectors = np.linalg.eigh(self.P * np.outer(master.unit, master.unit))
            flat = vectors.T[values > tolerances.PLACEMENT * max(values.max(), master.slope)] / master.unit
        normals = np.concatenate([self._rows[:, :-1], flat, -flat])
        cone, origin = np.column_stack([normals, zeros(len(normals), master.exact)]), 0 * self._point
        slope = 1 if master.exact else master.slope
        gradient = (self.g + self.P @ self._point) / slope
        found = minimise(np.diag(1 / master.unit**2), gradient, cone, origin, master.unit, 1.0)
        return found is not None and np.abs(found.point / master.unit).max() > (0 if master.exact else _DESCENT)
