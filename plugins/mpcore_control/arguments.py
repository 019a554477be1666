"""Reads a user's matrices, vectors and counts, with errors that say what their entries stand for."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from mpcore import InputError
from mpcore.toolkit import Array, excerpt, read_array, unknown_name


class Signal(NamedTuple):
    """A vector that changes with time. `noun` says what one entry is, such as "state", and `names` labels them."""

    noun: str
    names: Sequence[str]

    @property
    def size(self) -> int:
        return len(self.names)

    def index_of(self, key: Any) -> int:
        """The place of an entry that is given by its name or its index."""
        if isinstance(key, str) and key in self.names:
            return self.names.index(key)
        if isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < self.size:
            return int(key)
        raise unknown_name(self.noun, key, self.names)

    def __str__(self) -> str:
        return counted(self.size, self.noun)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def shape_in_words(array: Array) -> str:
    return " × ".join(map(str, array.shape)) if array.ndim == 2 else counted(array.size, "number")


def read_finite(name: str, value: Any) -> Array:
    array = read_array(name, value)
    if not np.isfinite(array).all():
        raise InputError(f"{name} has an infinite entry")
    return array


def read_count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of steps, at least 1; got {excerpt(value)}")
    return int(value)


def read_entries(name: str, value: Any, signal: Signal, absent: float) -> Array:
    """A number for each entry of a signal. One number stands for all, and None for `absent`."""
    if isinstance(value, np.ndarray) and value.dtype.hasobject:
        value = value.tolist()
    if isinstance(value, list | tuple):
        value = [absent if entry is None else entry for entry in value]
    array = read_array(name, absent if value is None else value)
    if array.size not in (1, signal.size) or array.size != max(array.shape, default=1):
        raise InputError(f"{name} is {shape_in_words(array)}, but the plant has {signal}; give one number, or one each")
    return np.resize(array, signal.size)


def read_samples(name: str, value: Any, signal: Signal) -> Array:
    """One value of a signal as a vector, or several as rows. For a signal of one entry, a longer list is several."""
    array = read_finite(name, value)
    if array.ndim == 2 and array.shape[1] == signal.size:
        return array
    if array.size == signal.size == max(array.shape, default=1):
        return array.ravel()
    if array.ndim == 1 and signal.size == 1:
        return array[:, None]
    raise InputError(
        f"{name} is {shape_in_words(array)}, but there are {signal}; give one each, or rows of that length"
    )
