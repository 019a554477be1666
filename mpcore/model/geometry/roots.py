"""Square roots in either arithmetic."""

import math

import gmpy2
from gmpy2 import mpq

from mpcore.arithmetic.numbers import Number

# More than the two roundings to 53 bits that lead to a root.
_UPWARD = 1 + mpq(1, 2**51)


def square_root(number: Number) -> Number:
    """A rational's root is exact if that is rational, and is otherwise too large in its sixteenth digit."""
    if isinstance(number, float):
        return math.sqrt(number)
    if gmpy2.is_square(number.numerator) and gmpy2.is_square(number.denominator):
        return mpq(gmpy2.isqrt(number.numerator), gmpy2.isqrt(number.denominator))
    with gmpy2.context(precision=53):
        return mpq(gmpy2.sqrt(number)) * _UPWARD
