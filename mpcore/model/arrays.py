"""Arrays on their way into a problem, and from a user into a plugin."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mpcore.arithmetic.numbers import Array, Number, floats, parse_number
from mpcore.errors import InputError
from mpcore.model.block import Block, check_dense_size, read_block
from mpcore.model.problem import Problem, check_is_problem, problem_document, read_theta

_OUT_OF_RANGE = "a number of the model is outside the range of floats, 1e-323 to 1e308"


def read_array(name: str, value: Any, exact: bool = False) -> Array:
    """Anything that `Problem` takes as a block, as a dense array of floats or rationals. Errors cite `name`."""
    block = read_block(name, value)
    check_dense_size(name, block.shape)
    return block.dense(exact)


def read_parameter(problem: Problem, theta: Any, exact: bool = False) -> Array:
    """A user's θ, finite and of the problem's length. It may lie outside the parameter set."""
    check_is_problem(problem)
    return read_theta(problem, theta).dense(exact)


def problem_data(problem: Problem) -> dict[str, Any]:
    """The blocks that a problem was given, with its names and description, as plain data that loses no digit."""
    check_is_problem(problem)
    return {key: value for key, value in problem_document(problem).items() if key not in ("format", "version")}


def sparse_block(shape: tuple[int, ...], indices: Sequence[Any], values: Sequence[Number] | Array) -> Any:
    """A vector or a matrix for `Problem` that keeps rationals exactly, which SciPy's matrices cannot.

    `indices` has one array for each axis, as `numpy.nonzero` gives them. Values at the same place add up.
    """
    entries = np.asarray(values, dtype=object)
    try:
        positions = np.ravel_multi_index([np.asarray(axis, dtype=int) for axis in indices], shape)
    except ValueError:
        raise InputError(f"the indices of a sparse block must lie within its shape {shape}") from None
    if len(shape) > 2 or entries.ndim != 1 or positions.shape != entries.shape:
        raise InputError("a sparse block has one or two axes, and one value for each index")
    if set(map(type, entries)) - {type(parse_number(0))}:
        entries = np.array([parse_number(entry) for entry in entries], dtype=object)

    order = np.argsort(positions, kind="stable")
    starts = np.flatnonzero(np.diff(positions[order], prepend=-1))
    with np.errstate(invalid="ignore"):
        sums = np.add.reduceat(entries[order], starts)
    try:
        rounded = floats(sums)
    except OverflowError:
        raise InputError(_OUT_OF_RANGE) from None
    if sums[rounded == 0].any():
        raise InputError(_OUT_OF_RANGE)
    if np.isnan(rounded).any():
        raise InputError("infinities of both signs meet at one place of a sparse block")
    kept = rounded != 0
    typed = dict(enumerate(sums[kept].tolist()))
    return Block(shape, positions[order[starts[kept]]], rounded[kept], typed, sparse=len(shape) == 2)
