"""What a pivoting engine is written with, so that one source serves floats and rationals."""

from collections.abc import Callable
from typing import Any

from mpcore.arithmetic.exact_lu import ExactLU
from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import Array, is_exact, rationals
from mpcore.deadline import check_time
from mpcore.solver import kernels
from mpcore.solver.kernels import Function
from mpcore.solver.tableau import exchange_kernel

# A kernel: pivot(tableau, row, column) exchanges a basic and a nonbasic variable of a C-contiguous tableau, in place.
pivot = exchange_kernel


def kernel(function: Function) -> Function:
    """Mark a function as one that kernels may call. It stays plain Python, and numba is not imported."""
    return kernels.inlined(function)


def run_kernel(function: Callable[..., Any], array: Array, *others: Any) -> Any:
    """Look at the time limit, and call a function: in Python if `array` holds rationals, and compiled for floats."""
    check_time()
    return kernels.run(function, array, *others)


def independent_columns(matrix: Array) -> Array:
    """A mask of a largest set of independent columns of a dense matrix, by sparse elimination in rationals."""
    return ExactLU(Matrix.from_dense(matrix if is_exact(matrix) else rationals(matrix))).independent
