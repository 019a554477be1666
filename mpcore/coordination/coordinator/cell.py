"""The intersection of one region of each agent, on which the total cost is a single quadratic."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from mpcore.arithmetic.numbers import Array, Number, zeros
from mpcore.coordination import tolerances
from mpcore.coordination.coordinator.ledger import Ledger, Verdict
from mpcore.coordination.geometry.small_qp import minimise
from mpcore.coordination.messages import Piece
from mpcore.coordination.result import CoordinationStatus

# A cost that falls by this share of its usual slope along a ray is not level by rounding.
_DESCENT = 1e-7


class Cell:
    """The agents' pieces, each in its own coordinates, that were found at one point."""

    def __init__(self, ledger: Ledger, pieces: Sequence[Piece], point: Array) -> None:
        self._ledger, self._pieces, self._point = ledger, pieces, point
        wide = [ledger.channel.widen_piece(agent, piece, point) for agent, piece in enumerate(pieces)]
        self.P: Array = reduce(np.add, (piece.P for piece in wide))
        self.g: Array = reduce(np.add, (piece.g for piece in wide))
        self._rows = np.concatenate([ledger.cuts, *(piece.rows for piece in wide)])
        # The agents accepted the point, so a row that it misses by rounding is moved to hold it.
        self._rows[:, -1] = np.maximum(self._rows[:, -1], self._rows[:, :-1] @ point)

    def minimiser(self, rows: Array | None = None) -> Array:
        """Where the quadratic is least in the cell, or else on these half-spaces, within the trusted distance."""
        ledger, point = self._ledger, self._point
        walls = ledger.trust_box(point)
        allowed = np.concatenate([walls, self._rows if rows is None else rows])
        found = minimise(self.P, self.g + self.P @ point, allowed, point, ledger.unit, ledger.slope)
        if found is None:
            return point
        if rows is None and (found.tight < len(walls)).any() and self._falls_for_ever():
            ledger.verdict = Verdict(CoordinationStatus.UNBOUNDED, "the cost falls along a ray of θ inside a region")
        return found.point

    def values(self, point: Array) -> list[Number]:
        parts = zip(self._pieces, self._ledger.channel.supports, strict=True)
        return [piece.value(point[support]) for piece, support in parts]

    def settle(self, point: Array) -> None:
        """Give the ledger a point of the cell, with its tangents."""
        for agent, (piece, support) in enumerate(zip(self._pieces, self._ledger.channel.supports, strict=True)):
            self._ledger.add_tangents(agent, piece.tangent(point[support])[None])
        self._ledger.file()
        self._ledger.offer(point, self.values(point))

    def _falls_for_ever(self) -> bool:
        """Whether the steepest direction that stays in the cell and meets no curvature goes down."""
        ledger, flat = self._ledger, self.P
        if not ledger.exact:
            values, vectors = np.linalg.eigh(self.P * np.outer(ledger.unit, ledger.unit))
            flat = vectors.T[values > tolerances.PLACEMENT * max(values.max(), ledger.slope)] / ledger.unit
        normals = np.concatenate([self._rows[:, :-1], flat, -flat])
        cone, origin = np.column_stack([normals, zeros(len(normals), ledger.exact)]), 0 * self._point
        slope = 1 if ledger.exact else ledger.slope
        gradient = (self.g + self.P @ self._point) / slope
        found = minimise(np.diag(1 / ledger.unit**2), gradient, cone, origin, ledger.unit, 1.0)
        return found is not None and np.abs(found.point / ledger.unit).max() > (0 if ledger.exact else _DESCENT)
