"""Small rationals, and arrays of them. Every list starts with the value that a failure shrinks towards."""

from collections.abc import Sequence
from functools import cache
from math import prod
from typing import Any, TypeVar

import numpy as np
from gmpy2 import mpq
from hypothesis import strategies as st

from mpcore.toolkit import Array, Number

Choice = TypeVar("Choice")

# Few values make ties by accident too. Thirds and tenths are not floats, so that rounding blurs those ties.
ENTRIES = tuple(map(mpq, ("0", "1", "-1", "0", "1", "-1", "2", "-2", "3", "1/2", "-1/3", "7/10")))
NONZERO = tuple(entry for entry in ENTRIES if entry)
POSITIVE = tuple(map(mpq, ("1", "2", "3", "1/3", "1/10")))


@cache
def _below(count: int) -> st.SearchStrategy[int]:
    return st.sampled_from(range(count))


@cache
def _bytes(count: int) -> st.SearchStrategy[bytes]:
    return st.binary(min_size=count, max_size=count)


class Dice:
    """The draws of one example."""

    def __init__(self, draw: st.DrawFn) -> None:
        self.draw = draw

    def pick(self, choices: Sequence[Choice]) -> Choice:
        return choices[self.draw(_below(len(choices)))]

    def between(self, low: int, high: int) -> int:
        return self.pick(range(low, max(low, high) + 1))

    def size(self, low: int, high: int) -> int:
        """Like `between`, but more often large: tiny problems are soon all tried."""
        return max(self.between(low, high), self.between(low, high))

    def one_in(self, count: int) -> bool:
        return self.pick(range(count)) == count - 1

    def array(self, *shape: int, of: Sequence[Number] = ENTRIES) -> Array:
        # One draw for the whole array is many times quicker than one an entry.
        drawn = self.draw(_bytes(prod(shape)))
        return np.array([of[byte % len(of)] for byte in drawn], dtype=object).reshape(shape)

    def powers_of_ten(self, count: int, most: int) -> Array:
        exponents = sorted(range(-most, most + 1), key=abs)
        return self.array(count, of=[mpq(10) ** exponent for exponent in exponents])

    def shuffled(self, items: list[Any]) -> list[Any]:
        left = list(items)
        return [left.pop(self.pick(range(len(left)))) for _ in items]
