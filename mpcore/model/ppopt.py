"""Problems from PPOPT's programs, whose letters H, F and Q mean other things than ours."""

from typing import Any

import numpy as np

from mpcore.errors import InputError
from mpcore.model.other_tools import is_nonzero, not_continuous, without_terms
from mpcore.model.problem import Problem

_PPOPT_FIELDS = ("A", "b", "c", "H", "A_t", "b_t", "F", "equality_indices")
_PPOPT_PARAMETER_COST = {"Q_t": "½θᵀQ_tθ", "c_t": "c_tᵀθ"}


def from_ppopt(program: Any) -> Problem:
    """The problem in a PPOPT `MPLP_Program` or `MPQP_Program`, with the rows as PPOPT left them.

    A Problem has no cost in θ alone. If `c_t` or `Q_t` is not zero, a warning and the description say that values
    lack those terms; x, the multipliers and the regions do not depend on them.
    """
    if missing := [field for field in _PPOPT_FIELDS if not hasattr(program, field)]:
        raise InputError(f"expected a PPOPT program, but this {type(program).__name__} has no {missing[0]}")
    if len(binary := getattr(program, "binary_indices", ())):
        raise not_continuous("binary_indices", [f"x[{i}] binary" for i in binary])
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
    terms = [term for key, term in _PPOPT_PARAMETER_COST.items() if is_nonzero(key, getattr(program, key, None))]
    return without_terms(problem, "PPOPT", terms)
