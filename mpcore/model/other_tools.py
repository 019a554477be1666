"""What the readers of other tools' problems share."""

import math
from typing import Any, TypeVar

import numpy as np

from mpcore.arithmetic.numbers import Number
from mpcore.errors import InputError, excerpt
from mpcore.model.block import Block, check_dense_size, read_block

_VARIABLE_TYPES = {"I": "integer", "B": "binary", "S": "semicontinuous", "N": "semi-integer"}

# `Problem` loads files through these modules, so it passes itself in.
Built = TypeVar("Built")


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


def plus_transpose(key: str, value: Any, factor: Number = 1) -> Block:
    """factor·(Y + Yᵀ) for a matrix Y, exactly. Other tools let the matrix of a quadratic form be unsymmetric."""
    block = read_block(key, value)
    order = math.isqrt(block.size)
    if block.shape != (order, order) and block.size != 1:
        raise InputError(f"wrong shape: {key} must be a square matrix, with a row for each parameter")
    check_dense_size(key, block.shape)
    Y = block.dense(True).reshape(order, order)
    return read_block(key, factor * (Y + Y.T))
