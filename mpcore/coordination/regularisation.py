"""What Newton steps add to the diagonal of their matrices, and how that adapts. All of it is in scaled units.

The terms keep a matrix nonsingular where there are lines of optima or dependent equalities. Each acts as a proximal
term: it shortens a step, and does not move the point that the steps converge to.
"""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array

# A term leaves its weight times the step as a residual. That slows the method once it is this share of the mean gap,
_SLOWING = 0.01
# unless it is only rounding.
_ROUNDING = 1e-15
_REDUCTION = 100.0


class Regularisation(NamedTuple):
    """The weights for x and θ, and for the multipliers.

    Dependent rows magnify rounding by one over the second, so that starts near the square root of the rounding.
    """

    primal: float = 1e-10
    dual: float = 1e-8

    def adapted(self, primal_step: Array, dual_step: Array, mean_gap: float) -> "Regularisation":
        """Smaller weights where they have slowed this step, as nearly dependent rows and very small costs make them."""
        return Regularisation(
            _adapted(self.primal, primal_step, mean_gap, least=_LEAST.primal),
            _adapted(self.dual, dual_step, mean_gap, least=_LEAST.dual),
        )


INITIAL = Regularisation()
_LEAST = Regularisation(1e-18, 1e-14)


def _adapted(weight: float, step: Array, mean_gap: float, least: float) -> float:
    residual = weight * np.abs(step).max(initial=0)
    return max(weight / _REDUCTION, least) if residual > max(_SLOWING * mean_gap, _ROUNDING) else weight
