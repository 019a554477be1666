"""Single numbers, read the way they were typed: the float 0.1 means 1/10."""

import math
import re
from decimal import Decimal
from numbers import Integral, Rational
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz
from numpy.typing import NDArray

from mpcore.errors import InputError, excerpt
from mpcore.limits import MAX_DIGITS, MAX_EXPONENT

#: A NumPy array of floats, or of gmpy2 rationals with the dtype `object`.
Array = NDArray[Any]
#: One entry of an `Array`: a float or a gmpy2 rational.
Number = Any

# Its multiples are spread evenly modulo 1, and follow no pattern of the data. They serve to break ties.
GOLDEN_RATIO = 0.6180339887498949

_NO_NAN = "NaN is not a number that a problem can hold"
_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?", re.ASCII)
_FRACTION = re.compile(r"([+-]?\d+) ?/ ?(\d+)", re.ASCII)
_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|∞)", re.IGNORECASE)


def rational(value: float) -> Number:
    """The shortest decimal that rounds to this float, as a rational. Infinities stay floats."""
    if value.is_integer() and abs(value) < 2**53:
        return mpq(int(value))
    return mpq(repr(value)) if math.isfinite(value) else value


def parse_number(value: object) -> Number:
    """Read one number as it was typed, so that the float 0.1 gives 1/10.

    Args:
        value: An int, a float, a `Fraction`, a `Decimal`, or text such as `"1/3"`, `"2e-3"` or `"inf"`.

    Returns:
        A gmpy2 rational, or a float if the number is infinite.

    Raises:
        InputError: The value is not a number, is NaN, or has too many digits.
    """
    if isinstance(value, str | Decimal):
        return _parse_text(str(value))
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            raise InputError(_NO_NAN)
        return rational(float(value)) if isinstance(value, float) else _parse_text(str(value))
    if isinstance(value, Integral) and not isinstance(value, bool):
        return mpq(int(value))
    if isinstance(value, Rational) and not isinstance(value, bool):
        return mpq(int(value.numerator), int(value.denominator))
    raise InputError(f"{excerpt(value)} is not a number")


def _parse_text(typed: str) -> Number:
    if len(typed) > 2 * MAX_DIGITS + 10:
        raise InputError(f"a number of {len(typed):,} characters is beyond the limit of {MAX_DIGITS:,} digits")
    text = typed.strip().replace("−", "-")
    if match := _DECIMAL.fullmatch(text):
        sign, whole, decimals, exponent = match.groups("")
        power = mpz(exponent.lstrip("+") or 0)
        if abs(power) > MAX_EXPONENT:
            hint = '; write "inf" for infinity' if power > 0 else ""
            raise InputError(f"the exponent of {excerpt(typed)} is beyond the limit of ±{MAX_EXPONENT}{hint}")
        magnitude = _integer(whole + decimals) * mpq(10) ** int(power - len(decimals))
        return -magnitude if sign == "-" else magnitude
    if match := _FRACTION.fullmatch(text):
        if not (denominator := _integer(match[2])):
            raise InputError(f"{excerpt(typed)} divides by zero")
        return mpq(_integer(match[1]), denominator)
    if match := _INFINITY.fullmatch(text):
        return -math.inf if match[1] == "-" else math.inf
    if text.lower() == "nan":
        raise InputError(_NO_NAN)
    hint = "; write decimals with a point and no thousands separator" if re.search(r"\d,\d", text) else ""
    raise InputError(f"{excerpt(typed)} is not a number{hint}")


def _integer(digits: str) -> Number:
    if len(digits.lstrip("+-")) > MAX_DIGITS:
        raise InputError(f"a number of {len(digits):,} digits is beyond the limit of {MAX_DIGITS:,} digits")
    return mpz(digits.lstrip("+"), 10)


def nearest_float(number: Number) -> float:
    """Round a rational to the nearest float.

    Raises:
        InputError: The number is so large or so small that it would round to infinity or to zero.
    """
    try:
        value = float(number)
    except OverflowError:
        value = math.inf
    if not isinstance(number, float) and (math.isinf(value) or (number and not value)):
        raise InputError("the number is outside the range of floats, 1e-323 to 1e308; rescale the problem")
    return value


def json_number(number: Number) -> int | float | str:
    """A number in the form that files use and `parse_number` reads back unchanged."""
    if isinstance(number, float):
        if not math.isfinite(number):
            return str(number)
        return int(number) if number.is_integer() and abs(number) < 2**53 else number
    if abs(number) < 2**53 and rational(float(number)) == number:
        return json_number(float(number))
    return str(number)


def is_exact(array: Array) -> bool:
    """Whether an array holds rationals, which means that its dtype is `object`."""
    return array.dtype.hasobject


def nonzero_rows(matrix: Array) -> Array:
    """A mask of the rows that hold a nonzero."""
    return np.asarray(matrix.astype(bool).any(axis=1))


def zeros(shape: int | tuple[int, ...], exact: bool) -> Array:
    """Make an array of zeros with this shape: of rationals if `exact`, and otherwise of floats."""
    return np.full(shape, mpq(0), dtype=object) if exact else np.zeros(shape)


def rationals(array: Array) -> Array:
    """Convert an array to rationals, reading each entry as `parse_number` does. Infinities stay floats."""
    return np.array([parse_number(v) for v in array.ravel().tolist()], dtype=object).reshape(array.shape)


def floats(array: Array) -> Array:
    """Convert an array to floats. One that holds floats already is returned as it is, not copied."""
    return np.asarray(array, dtype=float)
