"""Lemke's method with lexicographic ties: compiled for floats, and the same code on rationals."""

from dataclasses import dataclass

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.numbers import Array, Number
from mpcore.hooks import LCPAnswer
from mpcore.solver.kernels import inlined, run
from mpcore.solver.tableau import exchange_kernel

_SOLVED, _RAY, _GAVE_UP = range(3)
# Lexicographic ties cannot cycle in rationals; in floats they can.
_FLOAT_PIVOTS_A_ROW = 50


@dataclass(frozen=True)
class Lemke:
    exact: bool

    def solve(self, M: Array, q: Array) -> LCPAnswer:
        tolerance, max_pivots = (0, -1) if self.exact else (tolerances.CANCELLATION, _FLOAT_PIVOTS_A_ROW * len(q))
        basis, ray = np.zeros(len(q), dtype=bool), np.empty(len(q), dtype=q.dtype)
        ending = run(_lemke, M, q, tolerance, max_pivots, basis, ray)
        return LCPAnswer(basis if ending == _SOLVED else None, ray if ending == _RAY else None)


def _lemke(M: Array, q: Array, tolerance: Number, max_pivots: int, basis: Array, ray: Array) -> int:
    """Fill in `basis` or `ray`, and return which.

    The tableau has a row for each basic variable, a column for each of the n + 1 nonbasic ones, and the constants
    last. Variable i is w[i], n + i is z[i], and 2n is the artificial one. `place` gives a nonbasic variable's
    column, and −1 − row for a basic one.
    """
    n = len(q)
    row = 0
    for i in range(n):
        if q[i] <= q[row]:
            row = i
    if n == 0 or q[row] >= 0:
        return _SOLVED

    one = q[row] / q[row]
    tableau = np.empty((n, n + 2), dtype=q.dtype)
    basic, place = np.empty(n, dtype=np.int64), np.empty(2 * n + 1, dtype=np.int64)
    for i in range(n):
        for j in range(n):
            tableau[i, j] = M[i, j]
        tableau[i, n], tableau[i, n + 1], ray[i] = one, q[i], one - one
        basic[i], place[i], place[n + i] = i, -1 - i, i
    place[2 * n] = n

    entering, candidates = 2 * n, np.empty(n, dtype=np.int64)
    while max_pivots != 0:
        max_pivots -= 1
        leaving, column = basic[row], place[entering]
        exchange_kernel(tableau, row, column)
        basic[row], place[entering], place[leaving] = entering, -1 - row, column
        if leaving == 2 * n:
            for i in range(n):
                basis[i] = place[n + i] < 0
            return _SOLVED
        entering = leaving + n if leaving < n else leaving - n
        row = _leaving_row(tableau, place[entering], place, candidates, tolerance)
        if row < 0:
            for i in range(n):
                if n + i == entering:
                    ray[i] = one
                elif place[n + i] < 0 and tableau[-1 - place[n + i], place[entering]] > 0:
                    ray[i] = tableau[-1 - place[n + i], place[entering]]
            return _RAY
    return _GAVE_UP


@inlined
def _leaving_row(tableau: Array, column: int, place: Array, candidates: Array, tolerance: Number) -> int:
    """The row that blocks first when q[k] is raised by ε^(k+1), or −1. The artificial variable leaves if it can."""
    n = len(tableau)
    largest = abs(tableau[0, column])
    for i in range(n):
        largest = max(largest, abs(tableau[i, column]))
    count = 0
    for i in range(n):
        candidates[count] = i
        count += tableau[i, column] < -tolerance * largest
    if count == 0:
        return -1
    count = _keep_least(tableau, column, n + 1, 1, candidates, count, tolerance)
    for c in range(count):
        if candidates[c] == -1 - place[2 * n]:
            return candidates[c]
    for k in range(n):
        if count == 1:
            break
        if place[k] >= 0:
            count = _keep_least(tableau, column, place[k], -1, candidates, count, tolerance)
            continue
        # A basic w[k] feels its own perturbation alone, which makes its row block later.
        for c in range(count):
            if candidates[c] == -1 - place[k]:
                count -= 1
                candidates[c] = candidates[count]
                break
    return candidates[0]


@inlined
def _keep_least(
    tableau: Array, column: int, level: int, sign: int, candidates: Array, count: int, tolerance: Number
) -> int:
    """Keep the candidates with the least ratio of sign·tableau[:, level] to the fall in `column`; return how many."""
    least, kept = -sign * tableau[candidates[0], level] / tableau[candidates[0], column], 1
    for c in range(1, count):
        ratio = -sign * tableau[candidates[c], level] / tableau[candidates[c], column]
        # Written without branches, which the processor could not predict.
        margin = tolerance * abs(least)
        kept *= ratio >= least - margin
        candidates[kept] = candidates[c]
        kept += ratio <= least + margin
        least = min(least, ratio)
    return kept
