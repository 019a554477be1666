"""Problems in the letters of MPT3, some of which mean other things than ours."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from mpcore.errors import InputError, unknown_name
from mpcore.model.block import read_block
from mpcore.model.other_tools import Built, is_nonzero, without_terms

# Our key for each field of MPT3's Opt that has another name; the signs are the same.
_MPT3_RENAMED = {"pF": "F", "pB": "C", "Ae": "Aeq", "be": "beq", "pE": "Ceq", "Ath": "D", "bth": "r", "c": "constant"}
_MPT3_KEYS = _MPT3_RENAMED | {key: key for key in ("H", "f", "A", "b", "lb", "ub", "M", "q", "Q")}
_MPT3_PARAMETER_COST = {"Y": "θᵀYθ", "C": "Cθ"}
# The other properties of an Opt, which say nothing more about the problem that it holds.
_MPT3_NOTES = ("n", "m", "me", "d", "problem_type", "isParametric", "solver", "recover", "varOrder", "Internal", "Data")
# A lone c or Y is more likely a slip than a sign of MPT3.
_MPT3_SIGNS = (*(key for key in _MPT3_RENAMED if key != "c"), "problem_type")
_OURS_ONLY = (*_MPT3_RENAMED.values(), "theta_lb", "theta_ub")
LABELS = ("description", "names")


def is_mpt3(fields: Mapping[str, Any]) -> bool:
    return any(key in fields for key in _MPT3_SIGNS)


def from_mpt3(fields: Mapping[str, Any], build: Callable[..., Built]) -> Built:
    """The problem in the fields of an Opt struct."""
    sign = next(key for key in _MPT3_SIGNS if key in fields)
    known = [*_MPT3_KEYS, *_MPT3_PARAMETER_COST, *LABELS]
    for key in (key for key in fields if key not in (*known, *_MPT3_NOTES)):
        if key in _OURS_ONLY:
            raise InputError(f"{sign} is MPT3's key and {key} is mpcore's; use one set, since C differs between them")
        raise unknown_name("MPT3 field", key, known)
    blocks = {ours: fields[theirs] for theirs, ours in _MPT3_KEYS.items() if theirs in fields}
    if not is_nonzero("c", blocks.get("constant")):
        # An LCP has no constant, but its Opt may hold a zero.
        blocks.pop("constant", None)
    try:
        problem = build(**blocks, **{key: fields[key] for key in LABELS if key in fields})
    except InputError as error:
        words = set(re.findall(r"\w+", str(error)))
        legend = [f"{ours} is MPT3's {theirs}" for theirs, ours in _MPT3_RENAMED.items() if ours in words]
        raise InputError(f"{error} ({', '.join(legend)})" if legend else str(error)) from None
    if is_nonzero("C", fields.get("C")) and read_block("C", fields["C"]).size != problem.n_parameters:
        raise InputError(f"{sign} is MPT3's key, so C is the cost Cθ and has one entry a parameter; Ax ≤ b + pB θ")
    terms = [term for key, term in _MPT3_PARAMETER_COST.items() if is_nonzero(key, fields.get(key))]
    return without_terms(problem, "MPT3", terms)
