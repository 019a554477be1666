"""The two floating-point types of C: how numbers round to them, and how they are written."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mpcore import InputError
from mpcore.toolkit import Array
from mpcore_export.tolerances import APPROXIMATIONS

# The tables are computed in doubles, whose own errors are below this share of a row's terms.
_TABLE_ERROR = 2e-15
# A term below this share of a rounding error is noise in the data.
_NEGLIGIBLE = 1e-3

Term = TypeVar("Term")


def pairwise_sum(terms: list[Term], add: Callable[[Term, Term], Term]) -> Term:
    """The order in which compact code adds. It rounds less than a running sum, and its additions can run at once."""
    middle = len(terms) // 2
    return add(pairwise_sum(terms[:middle], add), pairwise_sum(terms[middle:], add)) if middle else terms[0]


class Real(NamedTuple):
    """`largest` is the macro of <float.h> for the type's largest number."""

    name: str
    dtype: Any
    suffix: str
    largest: str

    @property
    def unit_roundoff(self) -> float:
        return float(np.finfo(self.dtype).eps) / 2

    @property
    def approximation(self) -> float:
        return APPROXIMATIONS[self.name]

    def rounding(self, rows: Array, reach: Array) -> Array:
        """A bound on the error of each row's value, summed pairwise, where |(θ, 1)| ≤ `reach`.

        It follows each term through the roundings of θ, its coefficient, the product and the additions.
        """
        sizes = np.abs(rows) * reach
        with np.errstate(over="ignore"):
            errors = np.abs(rows - rows.astype(self.dtype)) * reach
        errors[..., :-1] += np.abs(rows[..., :-1]) * self._half_ulp(reach[:-1]) + self._half_ulp(sizes[..., :-1])

        def add(left: Array, right: Array) -> Array:
            size, error = left + right
            return np.array([size, error + self._half_ulp(size + error)])

        size, error = pairwise_sum(list(np.moveaxis(np.array([sizes, errors]), -1, 0)), add)
        return error + size * (_NEGLIGIBLE * len(reach) * self.unit_roundoff + _TABLE_ERROR)

    def _half_ulp(self, sizes: Array) -> Array:
        """The most that rounding moves a number of at most this size."""
        return np.where(sizes > 0, np.ldexp(self.unit_roundoff, np.frexp(np.nextafter(sizes, 0))[1] - 1), 0)

    def nearest(self, numbers: Array) -> Array:
        sizes = np.abs(numbers[np.isfinite(numbers)])
        if (sizes > np.finfo(self.dtype).max).any():
            raise InputError(
                f"the coefficient {sizes.max():.3g} is beyond the range of a C {self.name}; rescale the problem"
            )
        return (numbers + 0.0).astype(self.dtype)

    def rounded(self, rows: Array, reach: Array) -> Array:
        """Rows in this type, without the noise that could make products subnormal, and so slow."""
        terms = np.abs(rows) * reach
        return self.nearest(np.where(terms < _NEGLIGIBLE * self.unit_roundoff * terms.sum(axis=1)[:, None], 0, rows))

    def within(self, low: float, high: float) -> Array:
        """The ends of an interval, rounded inwards if it holds a number of this type."""
        ends = self.nearest(np.array([low, high], dtype=float))
        is_beyond = [float(ends[0]) < low, float(ends[1]) > high]
        return np.where(is_beyond, np.nextafter(ends, ends[::-1]), ends)

    def literal(self, number: float) -> str:
        """The shortest text that reads back as the same number of this type."""
        return self._text(self.nearest(np.array([number]))[0])

    def matrix(self, matrix: Array) -> str:
        return "\n".join(f"    {{{', '.join(map(self._text, row))}}}," for row in self.nearest(matrix))

    def _text(self, number: np.floating) -> str:
        return f"{'-' * bool(number < 0)}{self.largest}" if math.isinf(number) else f"{number!s}{self.suffix}"


REALS = {"double": Real("double", np.float64, "", "DBL_MAX"), "float": Real("float", np.float32, "f", "FLT_MAX")}
