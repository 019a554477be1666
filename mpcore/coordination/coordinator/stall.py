"""Tells when the interior-point method has stalled."""

# In exact arithmetic, steps that should shrink the residuals to this share would have shown some progress.
_PREDICTED_SHARE = 1e-4
# The iterations without progress that are always allowed, and after which the method always stops.
_LEAST_PATIENCE = 3
_MOST_PATIENCE = 12


class StallDetector:
    """Progress is a gap of half the least so far or, on the way to a Farkas vector or a ray, a doubled κ."""

    def __init__(self) -> None:
        self._least_gap = float("inf")
        # κ at the last progress, and since then the iterations and the share of the residuals that they should leave.
        self._kappa = 0.0
        self._iterations = 0
        self._predicted = 1.0

    @property
    def has_stalled(self) -> bool:
        return self._iterations >= (_LEAST_PATIENCE if self._predicted < _PREDICTED_SHARE else _MOST_PATIENCE)

    def note_step(self, share_left: float) -> None:
        self._iterations += 1
        self._predicted *= share_left

    def note_iterate(self, gap: float, kappa: float) -> None:
        if gap < self._least_gap / 2 or kappa > 2 * self._kappa:
            self._least_gap = min(gap, self._least_gap)
            self._kappa = kappa
            self._iterations = 0
            self._predicted = 1.0
