"""Whether two regions share a piece of a facet. It comes up where the way through flat regions forks."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.arithmetic.conversion import table_of
from mpcore.explicit.arithmetic.layout import precision_of
from mpcore.explicit.arithmetic.tables import clear_denominators, copy_entry, kernel_for, new_table
from mpcore.explicit.walk.dictionary import EPSILON, SLOPES, Dictionary, load_rows, new_dictionary, phase_one
from mpcore.explicit.walk.dimension import WHOLE_POLYHEDRON, limit_dimension
from mpcore.explicit.walk.findings import FACET_COUNT, ROW_COUNT
from mpcore.explicit.walk.laws import Laws, new_laws, solve_laws
from mpcore.explicit.walk.perturbation import perturbation
from mpcore.explicit.walk.reduced_lcp import ReducedLCP
from mpcore.explicit.walk.reduction import Reduction
from mpcore.explicit.walk.region_graph import RegionGraph
from mpcore.solver.kernels import inlined_step


class _Regions(NamedTuple):
    """For each basis its key, and the labels of its facets, which are labels[starts[basis] : ends[basis]]."""

    keys: Array
    labels: Array
    starts: Array
    ends: Array


class _Memory(NamedTuple):
    """The table `facets` takes those of both regions. It still begins with those of the basis held[0]."""

    laws: Laws
    facets: Array
    held: Array
    dictionary: Dictionary
    cone: Dictionary


def touching(graph: RegionGraph, reduction: Reduction, pairs: Array) -> Array:
    """For each row of two bases, whether their regions touch. It is quickest with the rows in order."""
    starts = graph.starts(ROW_COUNT)[:-1]
    regions = _Regions(graph.keys, graph.labels, starts, starts + graph.summaries[:, FACET_COUNT])
    height = 2 * int(graph.summaries[:, FACET_COUNT].max())
    memories: dict[int, _Memory] = {}

    def touch(first: int, second: int, lcp: ReducedLCP) -> bool:
        precision = precision_of(lcp.table)
        if precision not in memories:
            memories[precision] = _new_memory(lcp, height)
        return kernel_for(lcp.table, _touch)(lcp, memories[precision], regions, first, second)

    return np.array([reduction.decide(partial(touch, *pair)) for pair in pairs.tolist()], dtype=bool)


def _new_memory(lcp: ReducedLCP, height: int) -> _Memory:
    precision = precision_of(lcp.table)
    facets = new_table(SLOPES + lcp.dimension, height, precision)
    # The walk's perturbation holds the two regions apart. This one widens both.
    facets[EPSILON] = table_of(perturbation(np.ones(height))[None], precision)[0]
    dictionary = new_dictionary(lcp.dimension, height, precision)
    return _Memory(new_laws(lcp), facets, np.array([-1]), dictionary, new_dictionary(lcp.dimension, height, precision))


def _touch(lcp: ReducedLCP, memory: _Memory, regions: _Regions, first: int, second: int) -> bool:
    """Whether the intersection lacks just one dimension."""
    height = 0
    for basis in (first, second):
        if basis == second or basis != memory.held[0]:
            _copy_facets(lcp, memory, regions, basis, height)
            memory.held[0] = first
        height += regions.ends[basis] - regions.starts[basis]
    dictionary = memory.dictionary
    for row in range(height):
        dictionary.rows[row] = row
    load_rows(dictionary, memory.facets, height)
    if not phase_one(dictionary, regions.labels[:0]):
        return False
    return limit_dimension(dictionary, memory.cone, WHOLE_POLYHEDRON) == lcp.dimension - 1


@inlined_step
def _copy_facets(lcp: ReducedLCP, memory: _Memory, regions: _Regions, basis: int, start: int) -> None:
    """Write a region's facets into the rows from `start` on."""
    laws = memory.laws.table
    solve_laws(lcp, memory.laws, regions.keys[basis])
    clear_denominators(laws)
    labels = regions.labels[regions.starts[basis] : regions.ends[basis]]
    for column in range(len(memory.facets)):
        for place in range(len(labels) if column != EPSILON else 0):
            copy_entry(memory.facets, column, start + place, laws, column, labels[place])
