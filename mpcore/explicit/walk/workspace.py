"""One worker's memory. The kernels of the walk allocate nothing."""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.arithmetic.layout import precision_of
from mpcore.explicit.walk.facets import Dictionaries, new_dictionaries
from mpcore.explicit.walk.findings import Buffer
from mpcore.explicit.walk.laws import Laws, new_laws
from mpcore.explicit.walk.polyhedron import RowStates, new_row_states
from mpcore.explicit.walk.reduced_lcp import ReducedLCP


class Workspace(NamedTuple):
    """`region_rows` is about the region of the current basis, and `lifted_rows` about the ways across one facet.

    `facets_to_cross` lists the facets that need a column of the tableau.
    """

    laws: Laws
    dictionaries: Dictionaries
    region_rows: RowStates
    lifted_rows: RowStates
    facets_to_cross: Array
    buffer: Buffer


def new_workspace(lcp: ReducedLCP, buffer: Buffer) -> Workspace:
    """A workspace at the precision of the LCP, whose findings go to this buffer."""
    return Workspace(
        laws=new_laws(lcp),
        dictionaries=new_dictionaries(lcp.dimension, lcp.conditions, precision_of(lcp.table)),
        region_rows=new_row_states(lcp.conditions, lcp.dimension),
        lifted_rows=new_row_states(lcp.conditions, lcp.dimension),
        facets_to_cross=np.zeros(lcp.conditions, dtype=int),
        buffer=buffer,
    )
