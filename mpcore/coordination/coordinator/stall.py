"""Tells when the interior-point method has stalled."""

# In exact arithmetic, steps that should shrink the residuals to this share would have shown some progress.
_PREDICTED_SHARE = 1e-4
# The iterations without progress that are always allowed, and after which the method always stops.
_LEAST_PATIENCE = 4
_MOST_PATIENCE = 12
# Gap and κ can take turns in making progress, so there is also a limit on all iterations.
_MOST_ITERATIONS = 100


class StallDetector:
    """Progress is a halved gap or, on the way to a Farkas vector or a ray, a doubled κ."""

    def __init__(self) -> None:
        self._all_iterations = 0
        # The gap and κ at the last progress, and since then the iterations and the share of the residuals that they
        # should leave.
        self._gap = float("inf")
        self._kappa = 0.0
        self._iterations = 0
        self._predicted = 1.0

    @property
    def has_stalled(self) -> bool:
        patience = _LEAST_PATIENCE if self._predicted < _PREDICTED_SHARE else _MOST_PATIENCE
        return self._iterations >= patience or self._all_iterations >= _MOST_ITERATIONS

    def note_step(self, share_left: float) -> None:
        self._all_iterations += 1
        self._iterations += 1
        self._predicted *= share_left

    def note_iterate(self, gap: float, kappa: float) -> None:
        if gap < self._gap / 2 or kappa > 2 * self._kappa:
            self._gap = gap
            self._kappa = kappa
            self._iterations = 0
            self._predicted = 1.0
