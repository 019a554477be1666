"""From a finished walk to a partition."""

import numpy as np

from mpcore.arithmetic.numbers import Array, is_exact
from mpcore.explicit.partition import KINDS, Partition
from mpcore.explicit.walk.adjacency import find_neighbours
from mpcore.explicit.walk.atlas import Atlas
from mpcore.explicit.walk.reduction import Reduction
from mpcore.explicit.walk.survey import DEGENERATE, FACET_COUNT, ROW_COUNT


def pack(atlas: Atlas, reduction: Reduction) -> Partition:
    """The partition, which takes over the atlas's rows."""
    starts, across = find_neighbours(atlas, reduction)
    master, bases = reduction.master, atlas.sorted_bases(atlas.dimension)
    numbers = np.zeros(atlas.surveyed, dtype=np.int32)
    numbers[bases] = np.arange(len(bases))

    records, first = atlas.bases[bases], atlas.starts(ROW_COUNT)[bases]
    laws = first + records[:, FACET_COUNT]
    dense = master.height - master.conditions + master.pairs * master.is_lcp
    layout = np.column_stack([first, laws, laws + dense, first + records[:, ROW_COUNT]]).astype(np.int32)

    equations = np.array([equation.row for equation in reduction.equations], dtype=atlas.rows.dtype)
    equations = equations.reshape(-1, reduction.problem.n_parameters + 1)
    sources = np.array([(KINDS.index(kind), index) for _, kind, index in reduction.equations], dtype=np.int32)
    if not is_exact(atlas.rows):
        atlas.kernel(_normalise)(atlas.rows, first, laws)
        atlas.kernel(_normalise)(equations, np.zeros(1, dtype=int), np.full(1, len(equations)))
    degenerate, rows = records[:, DEGENERATE] > 0, reduction.widened(atlas.rows)
    return Partition(rows, atlas.labels, layout, degenerate, starts, numbers[across], equations, sources.reshape(-1, 2))


def _normalise(rows: Array, firsts: Array, ends: Array) -> None:
    """Give the slopes of these ranges of rows unit length, so that a row's value is a distance."""
    for k in range(len(firsts)):
        for row in range(firsts[k], ends[k]):
            largest = squares = 0.0
            for column in range(rows.shape[1] - 1):
                largest = max(largest, abs(rows[row, column]))
            for column in range(rows.shape[1] - 1):
                squares += (rows[row, column] / largest) ** 2
            for column in range(rows.shape[1]):
                rows[row, column] /= largest * np.sqrt(squares)
