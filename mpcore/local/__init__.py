"""Every critical region at one parameter."""

from mpcore.local.regions_at import DEFAULT_LIMIT, regions_at
from mpcore.local.result import Degeneracy, LocalSolution

__all__ = ["DEFAULT_LIMIT", "Degeneracy", "LocalSolution", "regions_at"]
