"""The optimum at many parameters, from only the regions that they fall in."""

from mpcore.sweeping.result import Face, Sweep
from mpcore.sweeping.running import sweep

__all__ = ["Face", "Sweep", "sweep"]
