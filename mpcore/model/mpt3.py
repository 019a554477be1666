"""Problems in the letters of MPT3, some of which mean other things than ours."""

from collections.abc import Callable, Mapping
from typing import Any

from mpcore.errors import InputError
from mpcore.model.other_tools import LABELS, Built, ignore_extra_fields, is_nonzero, plus_transpose, with_legend

# Our key for each field of MPT3's Opt that has another name; the signs are the same.
_MPT3_RENAMED = {"pF": "F", "pB": "C", "Ae": "Aeq", "be": "beq", "pE": "Ceq", "Ath": "D", "bth": "r", "c": "constant"}
_MPT3_KEYS = _MPT3_RENAMED | {key: key for key in ("H", "f", "A", "b", "lb", "ub", "M", "q", "Q")}
# The cost θᵀYθ + Cθ.
_MPT3_PARAMETER_COST = {"Y": "H_theta", "C": "f_theta"}
# The other properties of an Opt, which say nothing more about the problem that it holds.
_MPT3_NOTES = ("n", "m", "me", "d", "problem_type", "isParametric", "solver", "recover", "varOrder", "Internal", "Data")
# A lone c or Y is more likely a slip than a sign of MPT3.
_MPT3_SIGNS = (*(key for key in _MPT3_RENAMED if key != "c"), "problem_type")
_OURS_ONLY = (*_MPT3_RENAMED.values(), *_MPT3_PARAMETER_COST.values(), "theta_lb", "theta_ub")
# What MPT3's solvers take beside a problem. Their structs may have no key that differs from ours.
SOLVER_OPTIONS = ("x0", "test", "routine", "quicklp", "quickqp", "solver")


def is_mpt3(fields: Mapping[str, Any]) -> bool:
    return any(key in fields for key in _MPT3_SIGNS)


def from_mpt3(fields: Mapping[str, Any], build: Callable[..., Built]) -> Built:
    """The problem in the fields of an Opt struct."""
    sign = next(key for key in _MPT3_SIGNS if key in fields)
    known = [*_MPT3_KEYS, *_MPT3_PARAMETER_COST, *LABELS]
    extras = [key for key in fields if key not in (*known, *_MPT3_NOTES)]
    for key in extras:
        if key in _OURS_ONLY:
            raise InputError(f"{sign} is MPT3's key and {key} is mpcore's; use one set, since C differs between them")
    ignore_extra_fields("MPT3", extras, known)
    blocks = {ours: fields[theirs] for theirs, ours in _MPT3_KEYS.items() if theirs in fields}
    if not is_nonzero("c", blocks.get("constant")):
        # An LCP has no constant, but its Opt may hold a zero.
        blocks.pop("constant", None)
    blocks |= _parameter_cost(fields)
    try:
        return build(**blocks, **{key: fields[key] for key in LABELS if key in fields})
    except InputError as error:
        message = with_legend(str(error), "MPT3", _MPT3_RENAMED | _MPT3_PARAMETER_COST)
        hint = f". {sign} is MPT3's key, so C is the cost Cθ, and the rows are Ax ≤ b + pB θ"
        raise InputError(message + hint * ("f_theta" in message)) from None


def _parameter_cost(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The blocks that are not zero. An LCP has no value for them to change."""
    blocks: dict[str, Any] = {}
    if any(is_nonzero(key, fields.get(key)) for key in ("M", "q", "Q")):
        return blocks
    if is_nonzero("Y", fields.get("Y")):
        blocks["H_theta"] = plus_transpose("Y", fields["Y"])
    if is_nonzero("C", fields.get("C")):
        blocks["f_theta"] = fields["C"]
    return blocks
