"""What plots and C code both take from a solution."""

from collections.abc import Sequence
from difflib import get_close_matches
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from mpcore import InputError, Region
from mpcore.toolkit import Array, excerpt, floats, unknown_name

if TYPE_CHECKING:
    from mpcore import Solution

_LISTED_NAMES = 30


def check_solution(solution: "Solution", purpose: str) -> None:
    from mpcore import Solution

    if not isinstance(solution, Solution):
        raise InputError(f"{purpose} needs a Solution, from mpcore.solve, not a {type(solution).__name__}")
    if not solution.problem.n_parameters:
        raise InputError(f"{purpose} needs a problem with parameters, and this one has none")
    if not len(solution.regions):
        cause = solution.reason or "no parameter has an optimum"
        raise InputError(f"{purpose} needs a region, and the solution has none: {cause}")


def index_of(kind: str, key: Any, labels: Sequence[str]) -> int:
    """The place of a label, or an index itself."""
    if isinstance(key, str):
        if key not in labels:
            raise unknown_name(kind, key, get_close_matches(key, labels, _LISTED_NAMES, cutoff=0))
        if labels.count(key) > 1:
            raise InputError(f"more than one {kind} is named {excerpt(key)}; give its index")
        return labels.index(key)
    if isinstance(key, bool) or not isinstance(key, Integral) or not 0 <= int(key) < len(labels):
        raise InputError(f"{excerpt(key)} is not the name of a {kind}, or an index from 0 to {len(labels) - 1}")
    return int(key)


def indices_of(kind: str, keys: Any, labels: Sequence[str]) -> list[int]:
    """The places of one label or index, or of several."""
    return [index_of(kind, key, labels) for key in np.ravel(np.array(keys, dtype=object))]


def rows_of(region: Region) -> Array:
    """The region as float rows [D, -r], with rows·(θ, 1) ≤ 0."""
    return floats(np.column_stack([region.D, -region.r]))


def axis_scales(rows: Array) -> Array:
    """A typical size of each parameter: a power of two near the intercepts of the rows on its axis."""
    scales = np.ones(rows.shape[1] - 1)
    for j in range(len(scales)):
        crossing = rows[(rows[:, j] != 0) & (rows[:, -1] != 0)]
        if len(crossing):
            # A row that is nearly parallel to the axis says little about it, so the lower quartile is taken.
            scales[j] = 2 ** np.round(np.quantile(np.log2(np.abs(crossing[:, -1] / crossing[:, j])), 0.25))
    return scales
