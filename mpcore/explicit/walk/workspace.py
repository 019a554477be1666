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


class Geometry(NamedTuple):
    """What it takes to find a basis's region and the ways out of it, however its `laws` were solved for.

    `laws` is as `Laws.table`, and `box` and `pairs` as in `ReducedLCP`. `region_rows` is about the region, and
    `lifted_rows` about the ways across one facet.
    """

    laws: Array
    box: Array
    pairs: int
    dictionaries: Dictionaries
    region_rows: RowStates
    lifted_rows: RowStates


class Workspace(NamedTuple):
    """`facets_to_cross` lists the facets that need a column of the tableau."""

    laws: Laws
    geometry: Geometry
    facets_to_cross: Array
    buffer: Buffer


def new_geometry(laws: Array, box: Array, pairs: int, conditions: int) -> Geometry:
    return Geometry(
        laws=laws,
        box=box,
        pairs=pairs,
        dictionaries=new_dictionaries(len(box), conditions, precision_of(laws)),
        region_rows=new_row_states(conditions, len(box)),
        lifted_rows=new_row_states(conditions, len(box)),
    )


def new_workspace(lcp: ReducedLCP, buffer: Buffer) -> Workspace:
    """A workspace at the precision of the LCP, whose findings go to this buffer."""
    laws = new_laws(lcp)
    geometry = new_geometry(laws.table, lcp.box, lcp.pairs, lcp.conditions)
    return Workspace(laws, geometry, np.zeros(lcp.conditions, dtype=int), buffer)
