"""The same problem with its rows and variables in another order and in other units."""

from typing import Any, NamedTuple

import numpy as np

from mpcore import Problem
from mpcore.toolkit import Array, Number, problem_data
from mpcore_fuzz.blocks import AXES, EQUALITIES, INEQUALITIES, VARIABLES

RELABELLED_AXES = (VARIABLES, INEQUALITIES, EQUALITIES)


class Change(NamedTuple):
    """New entry i along an axis is old entry `order[i]`, with its coefficients multiplied by `factors[i]` > 0."""

    order: Array
    factors: Array


def exact_blocks(problem: Problem) -> dict[str, Array]:
    return {key: problem.exact(key) for key in problem_data(problem) if key in AXES}


def axis_sizes(blocks: dict[str, Any]) -> dict[str, int]:
    return {axis: size for key, block in blocks.items() for axis, size in zip(AXES[key], block.shape, strict=True)}


def relabelled(blocks: dict[str, Any], changes: dict[str, Change], cost_factor: Number = 1) -> dict[str, Any]:
    """Rational blocks after the changes. The new x[i] is the old x[order[i]] / factors[i]."""
    result = {}
    for key, block in blocks.items():
        for position, axis in enumerate(AXES[key]):
            if axis in changes:
                order, factors = changes[axis]
                moved = np.take(block, order, axis=position)
                if key in ("lb", "ub"):
                    pairs = zip(moved, factors, strict=True)
                    block = np.array([v if isinstance(v, float) else v / factor for v, factor in pairs], dtype=object)
                else:
                    block = (moved.T * factors).T if position == 0 else moved * factors
        result[key] = block * cost_factor if key in ("H", "f", "F", "H_theta", "f_theta", "constant") else block
    return result
