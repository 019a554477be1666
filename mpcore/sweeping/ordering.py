"""An order of the parameters in which few pivots lead from each to the next."""

import numpy as np

from mpcore.arithmetic.numbers import Array

# The main axis need only be roughly right.
_POWER_STEPS = 4


def along_main_axis(thetas: Array, last: Array) -> Array:
    """The rows' numbers, sorted along the direction in which they vary most, from the end that is nearer to `last`.

    Scenarios often share one factor, such as the time of day, which then accounts for most of the pivots.
    """
    centre = thetas.mean(axis=0)
    deviations = thetas - centre
    axis = deviations[np.abs(deviations).sum(axis=1).argmax()]
    for _ in range(_POWER_STEPS):
        axis = (deviations @ axis) @ deviations
        axis /= np.abs(axis).max(initial=0) or 1
    sign = -1 if (last - centre) @ axis > 0 else 1
    return np.argsort(sign * (deviations @ axis), kind="stable")
