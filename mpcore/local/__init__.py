"""Every critical region at one parameter."""

from mpcore.local.regions_at import DEFAULT_LIMIT, regions_at
from mpcore.local.result import Degeneracy, LocalSolution
from mpcore.model.region import AffineLaw, Facet, FacetKind

__all__ = ["DEFAULT_LIMIT", "AffineLaw", "Degeneracy", "Facet", "FacetKind", "LocalSolution", "regions_at"]
