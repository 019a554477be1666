"""Problems in the `Matrices` struct of MPT2, which MPT3 and YALMIP still read and write.

    QP: minimise ½xᵀHx + (θᵀF + Cf)x + θᵀYθ + Cx θ + Cc        LP: minimise (H + Dθ)ᵀx + Fθ
    subject to Gx ≤ W + Eθ and Aeq x + Beq θ = beq, for bndA θ ≤ bndb.

`lb` and `ub` bound x and then θ.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.errors import InputError
from mpcore.model.other_tools import (
    LABELS,
    Built,
    dense_array,
    ignore_extra_fields,
    is_nonzero,
    not_continuous,
    plus_transpose,
    with_legend,
)

_SIGNS = ("G", "W", "E")
_RENAMED = {"G": "A", "W": "b", "E": "C", "bndA": "D", "bndb": "r", "Cc": "constant", "Cx": "f_theta"}
_KEPT = ("Aeq", "beq", *LABELS)
_KEYS = (*_RENAMED, *_KEPT, "H", "F", "D", "Y", "Cf", "Beq", "lb", "ub", "qp", "binary_var_index", "integer_var_index")


def is_mpt2(fields: Mapping[str, Any]) -> bool:
    return all(key in fields for key in _SIGNS)


def from_mpt2(fields: Mapping[str, Any], build: Callable[..., Built]) -> Built:
    for kind in ("binary", "integer"):
        if is_nonzero(key := f"{kind}_var_index", fields.get(key)):
            raise not_continuous(key, [f"x[{i - 1:g}] {kind}" for i in map(float, dense_array(key, fields[key]).flat)])
    ignore_extra_fields("MPT2", [key for key in fields if key not in _KEYS], _KEYS)
    blocks = {ours: fields.get(theirs) for theirs, ours in _RENAMED.items()}
    blocks |= {key: fields[key] for key in _KEPT if key in fields}
    blocks |= _quadratic_cost(fields) if _is_quadratic(fields) else _linear_cost(fields)
    if is_nonzero("Y", fields.get("Y")):
        blocks["H_theta"] = plus_transpose("Y", fields["Y"])
    if is_nonzero("Beq", fields.get("Beq")):
        blocks["Ceq"] = -dense_array("Beq", fields["Beq"])
    for side in ("lb", "ub"):
        if fields.get(side) is not None:
            n = np.atleast_2d(_array(fields, "G")).shape[1]
            blocks[side], blocks[f"theta_{side}"] = np.split(dense_array(side, fields[side]).ravel(), [n])
    try:
        return build(**blocks)
    except InputError as error:
        raise InputError(with_legend(str(error), "MPT2", _RENAMED)) from None


def _is_quadratic(fields: Mapping[str, Any]) -> bool:
    """H is a matrix in a QP and a vector in an LP. With one variable, only the flag `qp` can say that it is an LP."""
    H = _array(fields, "H")
    if H.size > 1:
        return H.size != max(H.shape)
    return not _array(fields, "qp").size or is_nonzero("qp", fields["qp"])


def _quadratic_cost(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "H": fields.get("H"),
        "f": fields.get("Cf"),
        "F": _array(fields, "F").T if is_nonzero("F", fields.get("F")) else None,
    }


def _linear_cost(fields: Mapping[str, Any]) -> dict[str, Any]:
    """An LP's struct may repeat H as Cf, and F as Cx."""
    cost = {"F": fields.get("D")}
    for ours, own, repeated in (("f", "H", "Cf"), ("f_theta", "F", "Cx")):
        given = [_array(fields, key) for key in (own, repeated) if is_nonzero(key, fields.get(key))]
        if len(given) == 2 and not np.array_equal(given[0].ravel(), given[1].ravel()):
            raise InputError(f"in an LP of MPT2, {own} and {repeated} are the same cost, but here they differ")
        cost[ours] = given[0] if given else None
    return cost


def _array(fields: Mapping[str, Any], key: str) -> Array:
    return dense_array(key, () if fields.get(key) is None else fields[key])
