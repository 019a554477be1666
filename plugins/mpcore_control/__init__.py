"""Model predictive control of linear plants: from a model and its limits to an explicit law, and to C."""

from mpcore_control.law import Law
from mpcore_control.mpc import MPC
from mpcore_control.trajectory import Trajectory

__all__ = ["MPC", "Law", "Trajectory"]
