"""Problems from CVXPY models, with answers under the model's own names."""

from mpcore_cvxpy.model import Model, from_cvxpy

__all__ = ["Model", "from_cvxpy"]
