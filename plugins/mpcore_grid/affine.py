"""Sparse affine functions of x and θ with rational coefficients, built many at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpcore.arithmetic.numbers import Array, Number, floats, is_exact, zeros
from mpcore.errors import InputError
from mpcore.model.block import Block

# A term's place is its position in the vector (1, θ, x).
CONSTANT = 0
_OUT_OF_RANGE = "a number of the model is outside the range of floats, 1e-323 to 1e308"


def objects(numbers: Sequence[Number]) -> Array:
    return np.fromiter(numbers, object, len(numbers))


@dataclass(frozen=True)
class Values:
    """Rationals beside their nearest floats. Rounding is slow, and a susceptance appears in a model eight times."""

    exact: Array
    rounded: Array

    @classmethod
    def of(cls, numbers: Any) -> "Values":
        if isinstance(numbers, Values):
            return numbers
        exact = np.asarray(numbers, dtype=object)
        try:
            rounded = floats(exact)
        except OverflowError:
            raise InputError(_OUT_OF_RANGE) from None
        if exact[rounded == 0].any():
            raise InputError(_OUT_OF_RANGE)
        return cls(exact, rounded)

    def __getitem__(self, index: Array) -> "Values":
        return Values(self.exact[index], self.rounded[index])

    def __neg__(self) -> "Values":
        return Values(-self.exact, -self.rounded)

    def block(self, shape: tuple[int, ...], positions: Array) -> Block:
        """These values at row-major positions, summed where a position repeats."""
        order = np.argsort(positions, kind="stable")
        starts = np.flatnonzero(np.diff(positions[order], prepend=-1))
        exact, rounded = np.add.reduceat(self.exact[order], starts), self.rounded[order[starts]]
        sums = np.diff(starts, append=len(order)) > 1
        rounded[sums] = Values.of(exact[sums]).rounded
        kept = rounded != 0
        typed = dict(enumerate(exact[kept].tolist()))
        return Block(shape, positions[order[starts[kept]]], rounded[kept], typed, sparse=len(shape) == 2)


class Functions:
    """Function `row` is the sum of its terms value · (1, θ, x)[place]."""

    def __init__(self, count: int = 0) -> None:
        self.count = count
        self._terms: list[list[Array]] = []
        self.add([], [], [])

    def new(self, count: int) -> Array:
        """The rows of so many more functions."""
        self.count += count
        return np.arange(self.count - count, self.count)

    def add(self, rows: Any, places: Any, values: Any) -> None:
        """Add terms; the arguments broadcast."""
        values = Values.of(values)
        parts = np.asarray(rows, dtype=int), np.asarray(places, dtype=int), values.exact, values.rounded
        self._terms.append([part.ravel() for part in np.broadcast_arrays(*parts)])

    def _all_terms(self) -> tuple[Array, Array, Values]:
        rows, places, *values = (np.concatenate(part) for part in zip(*self._terms, strict=True))
        return rows, places, Values(*values)

    def at(self, x: Array, theta: Array | Sequence[Number]) -> Array:
        """The values, in the arithmetic of x."""
        rows, places, values = self._all_terms()
        point = np.concatenate([np.ones(1, dtype=object), theta, x]).astype(x.dtype)
        results = zeros(self.count, is_exact(x))
        np.add.at(results, rows, (values.exact if is_exact(x) else values.rounded) * point[places])
        return results

    def blocks(self, n_parameters: int, n_variables: int) -> tuple[Block, Block, Block]:
        """A, C and b such that the functions are Ax − Cθ − b."""
        rows, places, values = self._all_terms()
        in_x, constant = places > n_parameters, places == CONSTANT
        in_theta = ~in_x & ~constant
        return (
            values[in_x].block((self.count, n_variables), (rows * n_variables + places - n_parameters - 1)[in_x]),
            (-values[in_theta]).block((self.count, n_parameters), (rows * n_parameters + places - 1)[in_theta]),
            (-values[constant]).block((self.count,), rows[constant]),
        )
