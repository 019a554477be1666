"""The few operations that the walk does on numbers, here on rationals. `wide` has their compiled counterparts.

A table is indexed [column, plane, row]. Plane 0 has the entry's exact sign and nearly its size, so code above this
module compares `table[column, 0, row]` with zero in either arithmetic. A rational table has no other plane.
The last row of the array is not an entry: it belongs to the arithmetic, and is copied with its column.
"""

from collections.abc import Callable
from functools import cache, wraps
from importlib import import_module
from typing import Any, cast

import numpy as np
from gmpy2 import mpq

from mpcore.arithmetic.numbers import Array, is_exact, zeros
from mpcore.explicit.compiling import lean_kernel, machine_code
from mpcore.explicit.tolerances import WIDE_ROUNDING
from mpcore.solver.kernels import Function

# The planes of a wide table, and how many rows one machine instruction handles.
HIGH, LOW, DRIFT, RESIDUE = range(4)
LANES = 4
# Twice the square of half of it fits a float's 53 bits. It is no number that a person would type.
PRIME = 117_438_521
# A residue is as good as a random number between −PRIME/2 and PRIME/2.
ROUNDING_A_RESIDUE = 4 * WIDE_ROUNDING / PRIME


@cache
def compiled_wide(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel compiled for wide tables."""
    import_module("mpcore.explicit.arithmetic.wide")
    return machine_code(function)


def _primitive(on_rationals: Function) -> Function:
    """Let uncompiled code use the operation on wide tables too, through the function of the same name in `wide`."""

    @cache
    def on_wide() -> Callable[..., Any]:
        return machine_code(getattr(import_module("mpcore.explicit.arithmetic.wide"), on_rationals.__name__))

    @wraps(on_rationals)
    def dispatch(table: Array, *arguments: Any) -> Any:
        return (on_rationals if is_exact(table) else on_wide())(table, *arguments)

    return cast(Function, dispatch)


def new_table(columns: int, rows: int, exact: bool) -> Array:
    """A table of zeros."""
    capacity = (rows + 2 * LANES - 1) // LANES * LANES
    if exact:
        return zeros((columns, 1, rows + 1), exact)
    memory = np.zeros(columns * 4 * capacity + LANES)
    # Vector loads are slower across cache lines.
    offset = -memory.__array_interface__["data"][0] // 8 % LANES
    table = memory[offset : offset - LANES].reshape(columns, 4, capacity)
    table[:, RESIDUE, -1] = 1
    return table


@_primitive
def prepare_pivot(table: Array, column: int, row: int, height: int) -> None:
    """The first half of a pivot: the column becomes that of the variable which leaves the row."""
    entries = table[column, 0, :height]
    inverse, entries[row] = mpq(1) / entries[row], 1
    entries[np.flatnonzero(entries)] *= inverse


@_primitive
def eliminate(table: Array, last: int, column: int, row: int, height: int) -> None:
    """The second half, on the columns before `last`. It can be repeated later on new columns."""
    rows = np.flatnonzero(table[column, 0, :height])
    source = table[column, 0, rows]
    for target in np.flatnonzero(table[:last, 0, row]):
        if target != column:
            entries = table[target, 0]
            factor, entries[row] = entries[row], 0
            entries[rows] -= source * factor


@_primitive
def combine(
    table: Array, column: int, source: Array, base: int, terms: Array, weights: Array, at: int, first: int, last: int
) -> None:
    """table[column] = source[base] + Σₖ weights[at][k]·source[terms[k]], on at least the rows from `first` to `last`.

    A wide `source` must have unit denominators. Entries of weights[at] can then be copied into the result.
    """
    used = np.flatnonzero(weights[at, 0, : len(terms)])
    entries, total = source[terms[used], 0, first:last], source[base, 0, first:last].copy()
    places, rows = np.nonzero(entries)
    np.add.at(total, rows, entries[places, rows] * weights[at, 0, used[places]])
    table[column, 0, first:last] = total


@_primitive
def minor_sign(table: Array, left: int, right: int, top: int, bottom: int) -> int:
    """The sign of the 2×2 determinant at these columns and rows."""
    minor = table[left, 0, top] * table[right, 0, bottom] - table[left, 0, bottom] * table[right, 0, top]
    return (minor > 0) - (minor < 0)


def copy_entry(table: Array, column: int, row: int, source: Array, source_column: int, source_row: int) -> None:
    """In wide tables the two columns must have the same denominator: copy row −1 too."""
    table[column, :, row] = source[source_column, :, source_row]


def clear_entry(table: Array, column: int, row: int) -> None:
    table[column, :, row] = 0


@lean_kernel
def exchange(table: Array, width: int, height: int, column: int, row: int) -> None:
    """Exchange the basic variable of a row with the nonbasic variable of a column."""
    prepare_pivot(table, column, row, height)
    eliminate(table, width, column, row, height)
