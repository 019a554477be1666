"""The built-in functions that a case may call. Each takes the budget, then MATLAB's arguments."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from gmpy2 import mpq

from mpcore import InputError
from mpcore.toolkit import Array, Number, parse_number, zeros
from mpcore_grid.matlab.arrays import Budget, Cells, combine, in_floats, integers, logical, numeric, row_of


def _each(function: Callable[[Number], Any], dtype: type = object) -> Callable[[Budget, Any], Array]:
    def apply(budget: Budget, value: Any) -> Array:
        budget.spend(numeric(value).size)
        with np.errstate(all="ignore"):
            return np.frompyfunc(function, 1, 1)(numeric(value)).astype(dtype)

    return apply


def _rounding(function: Callable[[Number], Any]) -> Callable[[Budget, Any], Array]:
    return _each(lambda n: n if isinstance(n, float) else mpq(function(n)))


def _tiled(tile: Any, budget: Budget, *sizes: Any) -> Array:
    counts = [int(count) for size in sizes for count in integers(size, least=0).flat] or [1]
    if len(counts) > 2:
        raise InputError("arrays of more than two dimensions are not understood")
    budget.spend(max(counts[0], 1) * max(counts[-1], 1) * max(numeric(tile).size, 1))
    return np.tile(tile, (counts[0], counts[-1]))


def _reduced(sign: str, start: Number, budget: Budget, value: Any) -> Array:
    """Along a vector, or down each column of a matrix."""
    array = numeric(value)
    if not array.size and sign in ("min", "max"):
        return zeros((0, 0), exact=True)
    rows = array.reshape(-1, 1) if len(array) == 1 or array.shape == (0, 0) else array
    first = np.full((1, rows.shape[1]), start, dtype=object if sign not in "&|" else bool)
    return reduce(lambda total, row: combine(sign, total, row[None], budget), rows, first)


def _extreme(sign: str, budget: Budget, value: Any, other: Any = None) -> Array:
    return _reduced(sign, math.nan, budget, value) if other is None else combine(sign, value, other, budget)


def _find(budget: Budget, value: Any) -> Array:
    budget.spend(numeric(value).size)
    found = row_of(*(np.flatnonzero(logical(value).T) + 1).tolist())
    return found if len(value) == 1 else found.T


def _size(budget: Budget, value: Any, axis: Any = None) -> Array:
    shape = numeric(value).shape
    if axis is None:
        return row_of(*shape)
    return row_of(*(shape[k - 1] if k <= 2 else 1 for k in integers(axis, least=1).flat))


def _ismember(budget: Budget, value: Any, members: Any) -> Array:
    budget.spend(numeric(members).size)
    return _each(set(numeric(members).flat).__contains__, bool)(budget, value)


def _logical(number: Number) -> bool:
    if number != number:
        raise InputError("NaN is neither true nor false")
    return bool(number)


def _isempty(budget: Budget, value: Any) -> Array:
    if isinstance(value, dict | str):
        return np.array([[value == ""]])
    return np.array([[0 in (value if isinstance(value, Cells) else numeric(value)).shape]])


def _remainder(rounding: Callable[[Number], Any], budget: Budget, value: Any, divisor: Any) -> Array:
    if not numeric(divisor).astype(bool).all():
        raise InputError("a remainder is not understood with a divisor of zero")
    quotients = _rounding(rounding)(budget, combine("./", value, divisor, budget))
    return combine("-", value, combine(".*", quotients, divisor, budget), budget)


def _set_operation(operation: Callable[..., set[Number]]) -> Callable[..., Array]:
    """The result is sorted. It is a row if the arguments are all rows, and for setdiff if the first is."""

    def apply(budget: Budget, first: Any, second: Any) -> Array:
        arrays = numeric(first), numeric(second)
        budget.spend(sum(array.size for array in arrays))
        if any(number != number for array in arrays for number in array.flat):
            raise InputError("a set with NaN in it is not understood")
        result = row_of(*sorted(operation(*(set(array.flat) for array in arrays))))
        deciding = arrays[:1] if operation is set.difference else arrays
        return result if all(len(array) == 1 for array in deciding) else result.T

    return apply


_FILLS = {"zeros": 0, "ones": 1, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan}
_IRRATIONAL = {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan} | {
    name: getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan")
}

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: partial(_tiled, row_of(fill)) for name, fill in _FILLS.items()},
    **{name: _each(partial(in_floats, function)) for name, function in _IRRATIONAL.items()},
    "true": partial(_tiled, np.array([[True]])),
    "false": partial(_tiled, np.array([[False]])),
    "pi": lambda budget: row_of(parse_number(math.pi)),
    "repmat": lambda budget, tile, *sizes: _tiled(tile, budget, *sizes),
    "abs": _each(abs),
    "floor": _rounding(math.floor),
    "ceil": _rounding(math.ceil),
    "round": _rounding(lambda n: math.floor(abs(n) + mpq(1, 2)) * (1 if n > 0 else -1)),
    "isinf": _each(lambda n: abs(n) == math.inf, bool),
    "isnan": _each(lambda n: n != n, bool),
    "isfinite": _each(lambda n: not isinstance(n, float), bool),
    "isempty": _isempty,
    "logical": _each(_logical, bool),
    "double": lambda budget, value: numeric(value),
    "not": _each(lambda n: not _logical(n), bool),
    "and": lambda budget, left, right: combine("&", left, right, budget),
    "or": lambda budget, left, right: combine("|", left, right, budget),
    "xor": lambda budget, left, right: combine("~=", logical(left), logical(right), budget),
    "nnz": lambda budget, value: row_of(_find(budget, value).size),
    "fix": _rounding(int),
    "sign": _each(lambda n: n if n != n else mpq((n > 0) - (n < 0))),
    "mod": partial(_remainder, math.floor),
    "rem": partial(_remainder, int),
    "unique": lambda budget, value: _set_operation(set.union)(budget, value, value),
    "union": _set_operation(set.union),
    "intersect": _set_operation(set.intersection),
    "setdiff": _set_operation(set.difference),
    "ismember": _ismember,
    "find": _find,
    "size": _size,
    "numel": lambda budget, value: row_of(numeric(value).size),
    "length": lambda budget, value: row_of(max(numeric(value).shape) if numeric(value).size else 0),
    "sum": partial(_reduced, "+", mpq(0)),
    "any": partial(_reduced, "|", False),
    "all": partial(_reduced, "&", True),
    "min": partial(_extreme, "min"),
    "max": partial(_extreme, "max"),
}
