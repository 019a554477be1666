"""The bases near a factored one, as a tableau with only the columns that pivots have needed. All of it is compiled."""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.solver.kernels import kernel
from mpcore.solver.parametric.factors import Factors, add, ftran, push_nonbasic, subtract

# A slack far from zero may be wrong by this share of itself.
_LOOSE = 1e-9


class Tableau(NamedTuple):
    """`columns[k, i]` is the response of pair i's basic variable; the outputs follow the pairs.

    The first columns are the laws: one for each coordinate of θ, the constant, and an artificial cover. Pair i's
    nonbasic variable has column `slot[i]`, or −1 while it is not needed; `pair_of` is the inverse, up to `used[0]`.
    """

    columns: Array
    slot: Array
    pair_of: Array
    used: Array
    basic: Array
    free: int
    quadratic: bool


@kernel
def _is_swapped(factors: Factors, tableau: Tableau, pair: int) -> bool:
    return tableau.basic[pair] != (factors.row_of[tableau.free + pair] >= 0)


@kernel
def column_of(factors: Factors, tableau: Tableau, laws: int, pair: int, solves: int) -> Array:
    """A pair's column, solved at the factored basis and carried through the swaps since if it is new."""
    columns, free, new = tableau.columns, tableau.free, tableau.used[0]
    if tableau.slot[pair] < 0:
        push = np.zeros(free + columns.shape[1])
        push_nonbasic(factors, free + pair, 1.0, push)
        ftran(factors, push, solves)
        for i in range(columns.shape[1]):
            columns[new, i] = push[free + i]
        for k in range(laws, new):
            if _is_swapped(factors, tableau, tableau.pair_of[k]):
                columns[new, tableau.pair_of[k]] = 0.0
        for k in range(laws, new):
            if _is_swapped(factors, tableau, tableau.pair_of[k]) and push[free + tableau.pair_of[k]] != 0:
                add(columns[new], -push[free + tableau.pair_of[k]], columns[k])
        tableau.slot[pair], tableau.pair_of[new] = new, pair
        tableau.used[0] += 1
    return columns[tableau.slot[pair]]


@kernel
def is_accurate(factors: Factors, tableau: Tableau, laws: int, pair: int, allowed: float) -> bool:
    """Whether a pair's column, as the pivots have left it, agrees with a solve at the factored basis."""
    column, free = tableau.columns[tableau.slot[pair]], tableau.free
    push = np.zeros(free + len(column))
    for k in range(laws, tableau.used[0]):
        other = tableau.pair_of[k]
        if _is_swapped(factors, tableau, other) or other == pair:
            push_nonbasic(factors, free + other, column[other] if _is_swapped(factors, tableau, other) else 1.0, push)
    ftran(factors, push, 2)
    for i in range(len(tableau.slot)):
        expected = column[i]
        if tableau.slot[i] >= 0 and _is_swapped(factors, tableau, i):
            expected = 1.0 if i == pair else 0.0
        if not abs(push[free + i] - expected) <= allowed < np.inf:
            return False
    return True


@kernel
def _exchange(tableau: Tableau, row: int, slot: int) -> None:
    columns = tableau.columns
    pivot = columns[slot]
    inverse = 1 / pivot[row]
    for k in range(tableau.used[0]):
        if k != slot and columns[k, row] != 0:
            factor = -columns[k, row] * inverse
            add(columns[k], factor, pivot)
            columns[k, row] = factor
    for i in range(len(pivot)):
        pivot[i] *= inverse
    pivot[row] = inverse


@kernel
def swap(tableau: Tableau, first: int, second: int) -> None:
    """The principal pivot on two pairs, or on one if they are the same."""
    columns, slot = tableau.columns, tableau.slot
    _exchange(tableau, second, slot[first])
    tableau.basic[first] = not tableau.basic[first]
    if second != first:
        _exchange(tableau, first, slot[second])
        tableau.basic[second] = not tableau.basic[second]
        for k in range(tableau.used[0]):
            columns[k, first], columns[k, second] = columns[k, second], columns[k, first]
        slot[first], slot[second] = slot[second], slot[first]
        tableau.pair_of[slot[first]], tableau.pair_of[slot[second]] = first, second


@kernel
def evaluate(columns: Array, point: Array, values: Array) -> None:
    """Set `values` to the first rows of the laws at a point."""
    for i in range(len(values)):
        values[i] = 0.0
    for k in range(len(point)):
        weight, law = point[k], columns[k]
        if weight != 0:
            for i in range(len(values)):
                values[i] += weight * law[i]


def fill_laws(factors: Factors, tableau: Tableau, sides: Array) -> None:
    """Set the first columns to the responses to these right sides, which are overwritten by the whole responses."""
    for k in range(len(sides)):
        ftran(factors, sides[k], 2)
        for i in range(tableau.columns.shape[1]):
            tableau.columns[k, i] = sides[k, tableau.free + i]


@kernel
def audit(
    factors: Factors, tableau: Tableau, sides: Array, point: Array, cover: Array, n_x: int
) -> tuple[Array, Array, float, float, float, float]:
    """z at a point, the outputs' errors, the sizes of x and the multipliers, and the largest primal and dual errors.

    The errors are those of w = Kz + side, with the pairs as the tableau has them, on the original matrix.
    """
    free, pairs, order = tableau.free, len(tableau.slot), len(factors.row_of)
    values, side = np.empty(tableau.columns.shape[1]), np.empty(sides.shape[1])
    evaluate(tableau.columns, point, values)
    evaluate(sides, point[: len(sides)], side)
    add(side[:order], point[-1], cover)
    z = np.zeros(len(side))
    add(z, 1.0, side)
    for k in range(len(point), tableau.used[0]):
        pair = tableau.pair_of[k]
        if _is_swapped(factors, tableau, pair):
            push_nonbasic(factors, free + pair, values[pair], z)
    ftran(factors, z, 2)
    for i in range(order):
        if i >= free:
            z[i] = values[i - free] if tableau.basic[i - free] else 0.0
        elif factors.row_of[i] < 0:
            z[i] = 0.0
        if z[i] != 0:
            subtract(factors.K.starts, factors.K.rows, factors.K.values, i, -z[i], side)
    errors = np.empty(len(sides))
    for k in range(len(errors)):
        errors[k] = abs(side[order + k] - values[pairs + k])
    x_size = multiplier_size = primal_error = dual_error = 0.0
    for i in range(order):
        error = abs(side[i]) if i >= free or factors.row_of[i] >= 0 else 0.0
        if i >= free and not tableau.basic[i - free]:
            error = abs(side[i] - values[i - free]) - _LOOSE * abs(side[i])
        if i < n_x:
            x_size, dual_error = max(x_size, abs(z[i])), max(dual_error, error)
        else:
            multiplier_size, primal_error = max(multiplier_size, abs(z[i])), max(primal_error, error)
        if not abs(z[i]) + abs(side[i]) < np.inf:
            return z[:order], errors, 0.0, 0.0, np.inf, np.inf
    return z[:order], errors, x_size, multiplier_size, primal_error, dual_error
