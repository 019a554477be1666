"""The built-in functions that a case may call. Each takes the budget, then MATLAB's arguments."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from gmpy2 import mpq

from mpcore import InputError
from mpcore.toolkit import Array, Number, parse_number, zeros
from mpcore_grid.matlab.arrays import Budget, combine, in_floats, integers, logical, numeric, row_of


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
    "isempty": lambda budget, value: np.array([[not numeric(value).size]]),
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
