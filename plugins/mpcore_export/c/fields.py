"""Builds a default controller, and gives the text for its templates."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from mpcore_export.c.reals import Real
from mpcore_export.c.regions import regions_of
from mpcore_export.c.tables import Tables, build_tables
from mpcore_export.c.text import Filling, wrapped
from mpcore_export.c.tree import Node
from mpcore_export.inputs import Output
from mpcore_export.tolerances import C_TOLERANCES, ROUNDING_SHARE

if TYPE_CHECKING:
    from mpcore import Solution

_HANDICAP_ROUNDINGS = 4


def default_filling(solution: "Solution", outputs: list[Output], real: Real) -> Filling:
    tables = build_tables(regions_of(solution, outputs), solution.complete, C_TOLERANCES[real.name][0])
    facts = (
        f"Regions: {len(tables.laws):,}. Tables: {tables.nbytes(np.finfo(real.dtype).bits):,} bytes. "
        f"Depth of the search tree: {tables.depth}. "
        f"Rows tested in a call: at most {tables.most_rows_tested:,}, unless theta is on a splitting plane."
    )
    return Filling("controller", _fields(tables, real), [facts], _notices(tables, real))


def _fields(tables: Tables, real: Real) -> dict[str, object]:
    limits, (tolerance, near) = np.finfo(real.dtype), C_TOLERANCES[real.name]
    return {
        "depth": tables.depth,
        "count": f"uint_least{tables.index_bits}_t",
        "leaf": 2**tables.index_bits - 1,
        "tolerance": real.literal(tolerance),
        "near": real.literal(near),
        "handicap": real.literal(_HANDICAP_ROUNDINGS * limits.eps),
        "largest": real.literal(np.sqrt(limits.max)),
        "weights": wrapped(real.literal(1 / scale) for scale in tables.scales),
        "starts": wrapped(tables.starts),
        "thinness": wrapped(tables.thinness),
        # C has no empty arrays.
        "rows": real.matrix(tables.rows if len(tables.rows) else 0 * tables.laws[0, :1]),
        "laws": real.matrix(np.concatenate(tables.laws)),
        "nodes": wrapped(_node_literals(tables.tree)),
        "members": wrapped(tables.members),
    }


def _notices(tables: Tables, real: Real) -> list[str]:
    """Whether the laws are too steep for this type."""
    terms, typical = tables.output_sizes()
    if (error := 2 * real.unit_roundoff * terms.max()) <= ROUNDING_SHARE * typical:
        return []
    return [f"In {real.name}, rounding may move an output by about {error:.0e} in region {terms.argmax()}."]


def _node_literals(tree: list[Node]) -> Iterable[str]:
    listed = 0
    for node in tree:
        if node.plane >= 0:
            yield f"{{{node.plane},{node.below},{node.above}}}"
        else:
            yield f"{{LEAF,{listed},{listed + len(node.regions)}}}"
            listed += len(node.regions)
