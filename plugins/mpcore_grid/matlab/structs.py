"""The built-in functions on structs and text."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mpcore import InputError
from mpcore.toolkit import Array, excerpt
from mpcore_grid.matlab.arrays import Budget, Cells, known


def _fields(value: Any, budget: Budget) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError("a struct is needed here")
    budget.spend(len(value))
    return value


def _name(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError("the name of a field is needed here, in quotes")
    return value


def _names(value: Any, budget: Budget) -> list[str]:
    names = value.texts if isinstance(value, Cells) else [_name(value)]
    budget.spend(len(names))
    return names


def _present(struct: dict[str, Any], name: str) -> str:
    if name not in struct:
        raise InputError(f"there is no field {excerpt(name)}")
    return name


def _rmfield(budget: Budget, struct: Any, names: Any) -> dict[str, Any]:
    fields = _fields(struct, budget)
    dropped = {_present(fields, name) for name in _names(names, budget)}
    return {name: value for name, value in fields.items() if name not in dropped}


def _isfield(budget: Budget, struct: Any, names: Any) -> Array:
    found = [isinstance(struct, dict) and name in struct for name in _names(names, budget)]
    return np.array(found, dtype=bool).reshape(names.shape if isinstance(names, Cells) else (1, 1))


def _getfield(budget: Budget, struct: Any, name: Any) -> Any:
    return known(struct[_present(_fields(struct, budget), _name(name))])


def _setfield(budget: Budget, struct: Any, name: Any, value: Any) -> dict[str, Any]:
    return _fields(struct, budget) | {_name(name): value}


def _struct(budget: Budget, *pairs: Any) -> dict[str, Any]:
    if len(pairs) % 2 or any(isinstance(value, Cells) for value in pairs):
        raise InputError("struct is understood only with pairs of a name and a value that is not a cell array")
    return dict(zip(map(_name, pairs[::2]), pairs[1::2], strict=True))


def _strcmp(budget: Budget, left: Any, right: Any) -> Array:
    """Of two texts, or of each text in a cell array with one."""
    cells, text = (right, left) if isinstance(right, Cells) else (left, right)
    if isinstance(text, Cells):
        raise InputError("strcmp is not understood between two cell arrays")
    if not isinstance(cells, Cells):
        return np.array([[isinstance(left, str) and isinstance(right, str) and left == right]])
    budget.spend(len(cells.texts))
    return np.array([isinstance(text, str) and each == text for each in cells.texts], dtype=bool).reshape(cells.shape)


def _kind_test(test: Callable[[Any], bool]) -> Callable[[Budget, Any], Array]:
    return lambda budget, value: np.array([[test(value)]])


STRUCT_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "struct": _struct,
    "rmfield": _rmfield,
    "isfield": _isfield,
    "getfield": _getfield,
    "setfield": _setfield,
    "strcmp": _strcmp,
    "isstruct": _kind_test(lambda value: isinstance(value, dict)),
    "ischar": _kind_test(lambda value: isinstance(value, str)),
    "islogical": _kind_test(lambda value: isinstance(value, np.ndarray) and value.dtype == bool),
    "isnumeric": _kind_test(lambda value: isinstance(value, np.ndarray) and value.dtype != bool),
}
