"""The regions of a solution as float arrays, which both kinds of controller start from."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpcore.toolkit import Array, floats
from mpcore_export.inputs import Output, rows_of

if TYPE_CHECKING:
    from mpcore import Solution


class Regions(NamedTuple):
    """Region i is rows[i]·(θ, 1) ≤ 0, and output j is laws[i, j]·(θ, 1) there. Inner rows have neighbours."""

    rows: list[Array]
    is_inner: list[Array]
    laws: Array


def regions_of(solution: "Solution", outputs: list[Output]) -> Regions:
    rows, is_inner, laws = [], [], []
    for region in solution.regions:
        rows.append(rows_of(region))
        is_inner.append(np.array([bool(facet.neighbours) for facet in region.facets], dtype=bool))
        laws.append([floats(np.append(*output.law(region))) for output in outputs])
    return Regions(rows, is_inner, np.array(laws))
