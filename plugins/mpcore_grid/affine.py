"""Sparse affine functions of x and θ with rational coefficients, built many at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mpcore.errors import InputError
from mpcore.model.block import Block
from mpcore.model.numbers import Array, Number, floats, is_exact, zeros

# A term's place is its position in the vector (1, θ, x).
CONSTANT = 0
_OUT_OF_RANGE = "a number of the model is outside the range of floats, 1e-323 to 1e308"


def objects(numbers: Sequence[Number]) -> Array:
    return np.fromiter(numbers, object, len(numbers))


class Functions:
    """Function `row` is the sum of its terms value · (1, θ, x)[place]."""

    def __init__(self, count: int = 0) -> None:
        self.count = count
        self._terms = [(np.zeros(0, dtype=int), np.zeros(0, dtype=int), zeros(0, exact=True))]

    def new(self, count: int) -> Array:
        """The rows of so many more functions."""
        self.count += count
        return np.arange(self.count - count, self.count)

    def add(self, rows: Any, places: Any, values: Any) -> None:
        """Add terms; the arguments broadcast."""
        parts = np.asarray(rows, dtype=int), np.asarray(places, dtype=int), np.asarray(values, dtype=object)
        rows, places, values = (part.ravel() for part in np.broadcast_arrays(*parts))
        self._terms.append((rows, places, values))

    def _all_terms(self) -> tuple[Array, ...]:
        return tuple(np.concatenate(part) for part in zip(*self._terms, strict=True))

    def at(self, x: Array, theta: Array | Sequence[Number]) -> Array:
        """The values, in the arithmetic of x."""
        rows, places, values = self._all_terms()
        point = np.concatenate([np.ones(1, dtype=object), theta, x]).astype(x.dtype)
        results = zeros(self.count, is_exact(x))
        np.add.at(results, rows, values.astype(x.dtype) * point[places])
        return results

    def blocks(self, n_parameters: int, n_variables: int) -> tuple[Block, Block, Block]:
        """A, C and b such that the functions are Ax − Cθ − b."""
        rows, places, values = self._all_terms()
        in_x, constant = places > n_parameters, places == CONSTANT
        in_theta = ~in_x & ~constant
        return (
            block((self.count, n_variables), (rows * n_variables + places - n_parameters - 1)[in_x], values[in_x]),
            block((self.count, n_parameters), (rows * n_parameters + places - 1)[in_theta], -values[in_theta]),
            block((self.count,), rows[constant], -values[constant]),
        )


def block(shape: tuple[int, ...], positions: Array, numbers: Array) -> Block:
    """Rationals at row-major positions, summed where a position repeats. They need no reading, unlike a user's."""
    order = np.argsort(positions, kind="stable")
    positions, starts = np.unique(positions[order], return_index=True)
    exact = np.add.reduceat(numbers[order], starts)
    try:
        values = floats(exact)
    except OverflowError:
        raise InputError(_OUT_OF_RANGE) from None
    kept = values != 0
    if exact[~kept].any():
        raise InputError(_OUT_OF_RANGE)
    return Block(shape, positions[kept], values[kept], dict(enumerate(exact[kept].tolist())), sparse=len(shape) == 2)
