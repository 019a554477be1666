"""The two floating-point types of C: how numbers round to them, and how they are written."""

import math
from typing import Any, NamedTuple

import numpy as np

from mpcore import InputError
from mpcore.toolkit import Array
from mpcore_export.tolerances import APPROXIMATIONS

# The tables are computed in doubles, whose own errors are covered by this many of their roundings.
_TABLE_ROUNDINGS = 16
# A term below this share of a rounding error is noise in the data.
_NEGLIGIBLE = 1e-3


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

        θ, the coefficient and their product are rounded once each, and a term passes through log₂ additions.
        """
        roundings = 3 + np.ceil(np.log2(len(reach))) + _NEGLIGIBLE * (len(reach) + 1)
        share = roundings * self.unit_roundoff + _TABLE_ROUNDINGS * np.finfo(float).eps / 2
        return share * (np.abs(rows) @ reach)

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
        ends = self.nearest(np.array([low, high]))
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
