"""From a finished walk to a partition."""

import numpy as np

from mpcore.arithmetic.numbers import Array, is_exact
from mpcore.explicit.partition import FACETS, KINDS, LAWS, Partition, SharedLaws
from mpcore.explicit.walk.adjacency import Neighbours
from mpcore.explicit.walk.findings import DEGENERATE, FACET_COUNT, LAW_COUNT, ROW_COUNT
from mpcore.explicit.walk.region_graph import RegionGraph
from mpcore.explicit.walk.way import Way


def pack(graph: RegionGraph, neighbours: Neighbours, way: Way) -> Partition:
    """The partition, which takes over the graph's rows."""
    parameters = way.parameters
    bases = graph.sorted_bases(graph.dimension)
    region_of_basis = np.zeros(graph.explored, dtype=np.int32)
    region_of_basis[bases] = np.arange(len(bases))
    layout = _layout(graph, bases)

    equations = np.array([equation.row for equation in parameters.equations], dtype=graph.rows.dtype)
    equations = equations.reshape(-1, parameters.count + 1)
    sources = [(KINDS.index(equation.kind), equation.source) for equation in parameters.equations]
    if not is_exact(graph.rows):
        normalise = graph.kernel(_normalise)
        normalise(graph.rows, layout[:, FACETS].astype(int), layout[:, LAWS].astype(int))
        normalise(equations, np.array([0]), np.array([len(equations)]))
    shared = way.shared_laws or SharedLaws(graph.rows[:0].copy(), np.zeros(0, dtype=bool))
    return Partition(
        rows=parameters.in_all(graph.rows),
        labels=graph.labels,
        layout=layout,
        degenerate=graph.summaries[bases, DEGENERATE] > 0,
        across_starts=neighbours.starts,
        across=region_of_basis[neighbours.across],
        equations=equations,
        equation_sources=np.array(sources, dtype=np.int32).reshape(-1, 2),
        shared_rows=parameters.in_all(shared.rows),
        shared_basic=shared.is_basic,
    )


def _layout(graph: RegionGraph, bases: Array) -> Array:
    """`Partition.layout` for the regions of these bases."""
    facets = graph.starts(ROW_COUNT)[bases]
    laws = facets + graph.summaries[bases, FACET_COUNT]
    multipliers = laws + graph.summaries[bases, LAW_COUNT]
    ends = facets + graph.summaries[bases, ROW_COUNT]
    return np.column_stack([facets, laws, multipliers, ends]).astype(np.int32)


def _normalise(rows: Array, firsts: Array, ends: Array) -> None:
    """Give the slopes of these ranges of rows unit length, so that a row's value is a distance."""
    for k in range(len(firsts)):
        for row in range(firsts[k], ends[k]):
            largest = squares = 0.0
            for column in range(rows.shape[1] - 1):
                largest = max(largest, abs(rows[row, column]))
            for column in range(rows.shape[1] - 1):
                squares += (rows[row, column] / largest) ** 2
            length = largest * np.sqrt(squares)
            for column in range(rows.shape[1]):
                rows[row, column] /= length
