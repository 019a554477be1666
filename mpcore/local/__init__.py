"""Every critical region at one parameter."""

from mpcore.local.regions_at import DEFAULT_LIMIT, regions_at
from mpcore.local.result import Degeneracy, LocalSolution
from mpcore.model.conflict import Conflict, Loosening
from mpcore.model.region import AffineLaw, Facet, FacetKind

__all__ = [
    "DEFAULT_LIMIT",
    "AffineLaw",
    "Conflict",
    "Degeneracy",
    "Facet",
    "FacetKind",
    "LocalSolution",
    "Loosening",
    "regions_at",
]
