"""From the named values of a file, whatever its format, to a problem."""

from collections.abc import Mapping
from typing import Any

from mpcore.errors import InputError, excerpt
from mpcore.files.other_tools import LABELS, check_continuous, from_mpt3, is_mpt3
from mpcore.model.problem import Problem

_INTEGER_KEYS = ("binary", "binary_indices", "integer", "integers", "integrality", "intcon", "vtype")
# Keys that give away a tool whose letters are not read, and for which a spelling suggestion would mislead.
_FOREIGN_KEYS = {
    "PPOPT's, whose H, F and Q differ from ours; convert the program with mpcore.from_ppopt": ("A_t", "b_t"),
    "pdaqp's; rename B to C, thmin to theta_lb and thmax to theta_ub": ("thmin", "thmax"),
}
# The right-hand sides that may be infinite, each with its matrix.
_OPEN_SIDES = {"b": "A", "r": "D", "bth": "Ath"}


def problem_from_fields(fields: Mapping[str, Any]) -> Problem:
    """The problem under our keys or MPT3's."""
    for key in fields:
        if key in _INTEGER_KEYS:
            raise InputError(f"{key} marks integer variables; mpcore solves continuous problems and relaxes nothing")
        for advice, keys in _FOREIGN_KEYS.items():
            if key in keys:
                raise InputError(f"the key {excerpt(key)} is {advice}")
    for side, matrix in _OPEN_SIDES.items():
        # MATLAB's jsonencode writes a lone Inf as null, and Python writes an absent block as null.
        if fields.get(side, 0) is None and fields.get(matrix):
            raise InputError(f'{side} is null, which may mean zero or no limit; write its entries, with "inf" for none')
    check_continuous(fields.get("vartype"))
    ignored = ["vartype", *(key for key in LABELS if _is_unset(fields.get(key)))]
    rest = {key: value for key, value in fields.items() if key not in ignored}
    return from_mpt3(rest) if is_mpt3(rest) else Problem(**rest)


def _is_unset(value: Any) -> bool:
    """Whether this is Python's None or MATLAB's []."""
    return value is None or (not value if isinstance(value, list) else getattr(value, "size", None) == 0)
