"""What other tools can state and a problem cannot: integer variables, and a cost in θ alone."""

import warnings
from typing import Any, Protocol, TypeVar

import numpy as np

from mpcore.errors import InputError, excerpt
from mpcore.model.block import read_block

_VARIABLE_TYPES = {"I": "integer", "B": "binary", "S": "semicontinuous", "N": "semi-integer"}


class _Problem(Protocol):
    """What a translation needs of a `Problem`. That class loads files through these modules, so it passes itself in."""

    description: str
    n_parameters: int


Built = TypeVar("Built", bound=_Problem)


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
        raise not_continuous("vartype", kinds)


def not_continuous(key: str, variables: list[str]) -> InputError:
    listed = ", ".join(variables[:5] + ["…"] * (len(variables) > 5))
    return InputError(f"{key} makes {listed} (counting from 0); mpcore solves continuous problems and relaxes nothing")


def is_nonzero(key: str, value: Any) -> bool:
    return value is not None and bool(len(read_block(key, value).values))


def without_terms(problem: Built, tool: str, terms: list[str]) -> Built:
    if terms:
        notice = f"Values leave out {tool}'s cost {' + '.join(terms)}, which does not change x or the regions."
        warnings.warn(notice, stacklevel=3)
        problem.description = f"{problem.description} {notice}".lstrip()
    return problem
