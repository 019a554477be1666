"""The few operations that the walk does on the tables of `layout`.

Each is written here for rationals, and names its counterpart in `double_double`, which compiled code runs instead.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, cast

import numpy as np
from gmpy2 import mpq

from mpcore.arithmetic.numbers import Array, is_exact
from mpcore.explicit.arithmetic import double_double
from mpcore.explicit.arithmetic.layout import HIGH, Combination
from mpcore.solver.kernels import Function, compiled_lean, kernel_with, lean_kernel


@cache
def compiled_for_tables(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel compiled for double-double tables. It must allocate nothing."""
    # This loads numba, which a solve in rationals does without.
    import mpcore.explicit.arithmetic.simd_llvm  # noqa: F401

    return compiled_lean(function)


def _with_counterpart(on_double_doubles: Callable[..., Any]) -> Callable[[Function], Function]:
    """Make an operation on rational tables work on double-double ones too, whether Python or compiled code calls it."""

    def extend(on_rationals: Function) -> Function:
        @wraps(on_rationals)
        def operation(table: Array, *arguments: Any) -> Any:
            if is_exact(table):
                return on_rationals(table, *arguments)
            return compiled_for_tables(on_double_doubles)(table, *arguments)

        return kernel_with(on_double_doubles, _nrt=False)(cast(Function, operation))

    return extend


@lean_kernel
def exchange(table: Array, width: int, height: int, column: int, row: int) -> None:
    """Pivot: exchange the basic variable of a row with the nonbasic variable of a column."""
    prepare_pivot(table, column, row, height)
    eliminate(table, width, column, row, height)


@_with_counterpart(double_double.prepare_pivot)
def prepare_pivot(table: Array, column: int, row: int, height: int) -> None:
    """The first half of a pivot: the column becomes that of the variable which leaves the row."""
    entries = table[column, HIGH, :height]
    inverse = mpq(1) / entries[row]
    entries[row] = 1
    entries[np.flatnonzero(entries)] *= inverse


@_with_counterpart(double_double.eliminate)
def eliminate(table: Array, last: int, column: int, row: int, height: int) -> None:
    """The second half, on the columns before `last`. It can be repeated later on new columns."""
    rows = np.flatnonzero(table[column, HIGH, :height])
    source = table[column, HIGH, rows]
    for target in np.flatnonzero(table[:last, HIGH, row]):
        if target != column:
            entries = table[target, HIGH]
            factor = entries[row]
            entries[row] = 0
            entries[rows] -= source * factor


@_with_counterpart(double_double.combine)
def combine(table: Array, column: int, combination: Combination, first: int, last: int) -> None:
    """Write a combination of columns into table[column], on at least the rows from `first` to `last`.

    A double-double source must have unit denominators. Entries of the weights can then be copied into the result.
    """
    weights = combination.weights[combination.weight_column, HIGH, : len(combination.terms)]
    used = np.flatnonzero(weights)
    entries = combination.source[combination.terms[used], HIGH, first:last]
    total = combination.source[combination.base, HIGH, first:last].copy()
    places, rows = np.nonzero(entries)
    np.add.at(total, rows, entries[places, rows] * weights[used[places]])
    table[column, HIGH, first:last] = total


@_with_counterpart(double_double.minor_sign)
def minor_sign(table: Array, left: int, right: int, top: int, bottom: int) -> int:
    """The sign of the 2×2 determinant at these columns and rows."""
    minor = table[left, HIGH, top] * table[right, HIGH, bottom] - table[left, HIGH, bottom] * table[right, HIGH, top]
    return (minor > 0) - (minor < 0)


@kernel_with(double_double.copy_entry, _nrt=False, forceinline=True)
def copy_entry(table: Array, column: int, row: int, source: Array, source_column: int, source_row: int) -> None:
    """In double-double tables the two columns must have the same denominator: copy the row DENOMINATOR too."""
    table[column, :, row] = source[source_column, :, source_row]


@kernel_with(double_double.clear_entry, _nrt=False, forceinline=True)
def clear_entry(table: Array, column: int, row: int) -> None:
    table[column, :, row] = 0


@lean_kernel
def set_negative_unit_column(table: Array, column: int, row: int, height: int) -> None:
    """Write −1 in one row of a column that has a unit denominator, and zero in the others."""
    for other in range(height):
        clear_entry(table, column, other)
    table[column, HIGH, row] = -1
    # The last plane is RESIDUE, or in a rational table HIGH again.
    table[column, -1, row] = -1
