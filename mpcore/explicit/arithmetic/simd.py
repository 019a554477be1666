"""Vectors of four floats in one machine register, for compiled code only. `simd_llvm` gives these names their meaning.

The walk's columns are short, and there LLVM's own vectoriser spends more on overlap checks and on leftover rows than
on arithmetic. Vectors also have +, −, ·, /, abs and the comparisons ==, < and <=, which give masks with & and |.
"""

from collections.abc import Callable
from typing import Any

VECTOR_WIDTH = 4
Vector = Any
Mask = Any
# A tuple of vectors.
Parts = Any


def _compiled_only() -> Callable[..., Any]:
    def operation(*operands: Any) -> Any:
        raise TypeError("vectors exist only in compiled code")

    return operation


# load(array, *index) is the vector that begins at this index of a C-contiguous array. Nothing is checked.
load = _compiled_only()
# store(vector, array, *index) writes it there.
store = _compiled_only()
# broadcast(number) has the number in every element.
broadcast = _compiled_only()
# element_numbers() is (0, 1, 2, 3).
element_numbers = _compiled_only()
# first_element(a) is a float.
first_element = _compiled_only()
# rint(a), minimum(a, b) and maximum(a, b) work element by element.
rint = _compiled_only()
minimum = _compiled_only()
maximum = _compiled_only()
# significand(a) is |a| times the power of two that brings it between 1 and 2.
significand = _compiled_only()
# select(mask, a, b) is a where the mask holds and b elsewhere.
select = _compiled_only()
# any_element(mask) is whether the mask holds anywhere.
any_element = _compiled_only()
# zero_parts(count) is a tuple of zero vectors. The count must be a constant to the compiler.
zero_parts = _compiled_only()
# with_part(parts, k, vector) is the tuple with its k-th vector replaced.
with_part = _compiled_only()


def fma(a: Vector, b: Vector, c: Vector) -> Vector:
    """a·b + c with one rounding. As Python it runs only on the symbolic vectors of `simd_llvm`."""
    return a.fma(b, c)
