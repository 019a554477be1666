"""Problems in the letters of MPT3 and PPOPT. The same letter means different things in each."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from mpcore.errors import InputError, excerpt, unknown_name
from mpcore.model.block import read_block
from mpcore.model.problem import Problem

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

_PPOPT_FIELDS = ("A", "b", "c", "H", "A_t", "b_t", "F", "equality_indices")
_PPOPT_PARAMETER_COST = {"Q_t": "½θᵀQ_tθ", "c_t": "c_tᵀθ"}

_VARIABLE_TYPES = {"I": "integer", "B": "binary", "S": "semicontinuous", "N": "semi-integer"}


def is_mpt3(fields: Mapping[str, Any]) -> bool:
    return any(key in fields for key in _MPT3_SIGNS)


def from_mpt3(fields: Mapping[str, Any]) -> Problem:
    """The problem in the fields of an Opt struct."""
    sign = next(key for key in _MPT3_SIGNS if key in fields)
    known = [*_MPT3_KEYS, *_MPT3_PARAMETER_COST, *LABELS]
    for key in (key for key in fields if key not in (*known, *_MPT3_NOTES)):
        if key in _OURS_ONLY:
            raise InputError(f"{sign} is MPT3's key and {key} is mpcore's; use one set, since C differs between them")
        raise unknown_name("MPT3 field", key, known)
    blocks = {ours: fields[theirs] for theirs, ours in _MPT3_KEYS.items() if theirs in fields}
    if not _is_nonzero("c", blocks.get("constant")):
        # An LCP has no constant, but its Opt may hold a zero.
        blocks.pop("constant", None)
    try:
        problem = Problem(**blocks, **{key: fields[key] for key in LABELS if key in fields})
    except InputError as error:
        words = set(re.findall(r"\w+", str(error)))
        legend = [f"{ours} is MPT3's {theirs}" for theirs, ours in _MPT3_RENAMED.items() if ours in words]
        raise InputError(f"{error} ({', '.join(legend)})" if legend else str(error)) from None
    if _is_nonzero("C", fields.get("C")) and read_block("C", fields["C"]).size != problem.n_parameters:
        raise InputError(f"{sign} is MPT3's key, so C is the cost Cθ and has one entry a parameter; Ax ≤ b + pB θ")
    terms = [term for key, term in _MPT3_PARAMETER_COST.items() if _is_nonzero(key, fields.get(key))]
    return _without_terms(problem, "MPT3", terms)


def from_ppopt(program: Any) -> Problem:
    """The problem in a PPOPT `MPLP_Program` or `MPQP_Program`, with the rows as PPOPT left them.

    A Problem has no cost in θ alone. If `c_t` or `Q_t` is not zero, a warning and the description say that values
    lack those terms; x, the multipliers and the regions do not depend on them.
    """
    if missing := [field for field in _PPOPT_FIELDS if not hasattr(program, field)]:
        raise InputError(f"expected a PPOPT program, but this {type(program).__name__} has no {missing[0]}")
    if len(binary := getattr(program, "binary_indices", ())):
        raise _not_continuous("binary_indices", [f"x[{i}] binary" for i in binary])
    A, b, F = np.asarray(program.A), np.ravel(program.b), np.asarray(program.F)
    if A.ndim != 2 or F.ndim != 2 or not len(A) == len(b) == len(F):
        raise InputError(f"the program's A, b and F have the shapes {A.shape}, {b.shape} and {F.shape}")
    is_equality = np.isin(np.arange(len(b)), list(program.equality_indices))
    problem = Problem(
        H=getattr(program, "Q", None),
        f=program.c,
        F=program.H,
        constant=getattr(program, "c_c", None),
        A=A[~is_equality],
        b=b[~is_equality],
        C=F[~is_equality],
        Aeq=A[is_equality],
        beq=b[is_equality],
        Ceq=F[is_equality],
        D=program.A_t,
        r=program.b_t,
    )
    terms = [term for key, term in _PPOPT_PARAMETER_COST.items() if _is_nonzero(key, getattr(program, key, None))]
    return _without_terms(problem, "PPOPT", terms)


def check_continuous(vartype: Any) -> None:
    """Refuse MPT3's `vartype`, one letter a variable, unless every letter is C."""
    if isinstance(vartype, np.ndarray):
        vartype = vartype.ravel().tolist()
    letters = vartype if isinstance(vartype, list | str) else [] if vartype is None else [vartype]
    if not all(isinstance(letter, str) for letter in letters):
        raise InputError(f'vartype must be letters, such as "CCC", not {excerpt(vartype)}')
    text = "".join(letters).upper()
    if others := [(i, letter) for i, letter in enumerate(text) if letter != "C"]:
        kinds = [f"x[{i}] {_VARIABLE_TYPES.get(letter, repr(letter))}" for i, letter in others]
        raise _not_continuous("vartype", kinds)


def _not_continuous(key: str, variables: list[str]) -> InputError:
    listed = ", ".join(variables[:5] + ["…"] * (len(variables) > 5))
    return InputError(f"{key} makes {listed} (counting from 0); mpcore solves continuous problems and relaxes nothing")


def _is_nonzero(key: str, value: Any) -> bool:
    return value is not None and bool(len(read_block(key, value).values))


def _without_terms(problem: Problem, tool: str, terms: list[str]) -> Problem:
    if terms:
        notice = f"Values leave out {tool}'s cost {' + '.join(terms)}, which does not change x or the regions."
        warnings.warn(notice, stacklevel=3)
        problem.description = f"{problem.description} {notice}".lstrip()
    return problem
