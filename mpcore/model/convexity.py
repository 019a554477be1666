"""Convexity of H and monotonicity of M: a float check at construction, and the matrix that exact arithmetic uses."""

import math

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.budget import OverBudgetError, forecast, spend, weight_of, work_limited
from mpcore.arithmetic.exact_lu import ExactLU
from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import Array, Number, floats, zeros
from mpcore.errors import InputError
from mpcore.model.definiteness import diagonal_of, extreme_eigenvalues, is_definite

# Negative curvature up to this share of the greatest is what printing a matrix with four decimals can leave.
_PRINTING_ERROR = 1e-3
# Rounding of an entry that should be zero, beside the largest entry.
_FLOOR = 1e-14
# An elimination that needs more work than this, and a little for each entry, is filling the matrix in.
_SPARSE_WORK = 3000
# Up to this order, a dense float factorisation can choose the pivots instead.
_DENSE_ORDER = 3000


def matrix_sum(first: Matrix, second: Matrix) -> Matrix:
    positions = np.concatenate([part.rows * first.shape[1] + part.columns for part in (first, second)])
    distinct, inverse = np.unique(positions, return_inverse=True)
    values = zeros(len(distinct), first.exact)
    np.add.at(values, inverse, np.concatenate([first.values, second.values]))
    kept = values.astype(bool)
    rows, columns = np.divmod(distinct[kept], first.shape[1])
    return Matrix(first.shape, rows, columns, values[kept])


def symmetric_part(matrix: Matrix) -> Matrix:
    half = matrix.with_values(matrix.values / 2)
    return matrix_sum(half, half.T)


@np.errstate(over="ignore")
def check_symmetric(name: str, H: Matrix) -> None:
    gap = matrix_sum(H, -H.T)
    root = np.sqrt(np.abs(diagonal_of(H)))
    allowed = tolerances.CONVEXITY * root[gap.rows] * root[gap.columns] + _FLOOR * np.abs(H.values).max(initial=0)
    if (bad := np.flatnonzero(np.abs(gap.values) > allowed)).size:
        i, j = gap.rows[bad[0]], gap.columns[bad[0]]
        raise InputError(
            f"{name} is not symmetric: {name}[{i}, {j}] and {name}[{j}, {i}] "
            f"differ by {abs(gap.values[bad[0]]):.3g}. Give both triangles"
        )


@np.errstate(over="ignore")
def check_semidefinite(name: str, matrix: Matrix) -> None:
    """Refuse a matrix whose symmetric part has negative curvature beyond rounding."""
    symmetric = symmetric_part(matrix)
    diagonal = diagonal_of(symmetric)
    shift = tolerances.CONVEXITY * np.abs(diagonal) + _FLOOR * np.abs(matrix.values).max(initial=0)
    if is_definite(symmetric, shift):
        return
    fault = (
        "H is indefinite, so the problem is not convex" if name == "H" else "M is not monotone: M + Mᵀ is indefinite"
    )
    worst = int(np.argmin(diagonal + shift))
    place = f" ({name}[{worst}, {worst}] is negative)" if diagonal[worst] + shift[worst] < 0 else ""
    least, greatest = extreme_eigenvalues(symmetric)
    whose = "Its least eigenvalue" if name == "H" else "The least eigenvalue of (M + Mᵀ)/2"
    spectrum = f"{whose} is {least:.3g} and its greatest {greatest:.3g}"
    raise InputError(f"{fault}{place}. {spectrum}. {_advice(name, least, greatest)}")


def _advice(name: str, least: float, greatest: float) -> str:
    if greatest <= tolerances.CONVEXITY * -least:
        if name == "H":
            return "mpcore minimises; to maximise a concave cost, negate H, f and F"
        return "The convention is w = Mz + q + Qθ; check the sign of M"
    # A tenth more covers the error of the eigenvalue, and the rounding of the number that is printed.
    mending = f"set the negative eigenvalues to zero, or add {-1.1 * least:.2g} to the diagonal of {name}"
    if -least <= _PRINTING_ERROR * greatest:
        return f"That may be rounding, as in data printed with few digits: give more digits, {mending}"
    return f"mpcore solves no such problem: check the signs in {name}. To solve a convex one near it, {mending}"


def is_clearly_definite(symmetric: Matrix) -> bool:
    """Whether floats show, with a margin far above their rounding, that the nonzero rows are positive definite."""
    try:
        rounded = symmetric.with_values(floats(symmetric.values))
    except OverflowError:
        return False
    return is_definite(rounded, -tolerances.DOUBT * np.abs(diagonal_of(rounded)))


def exactly_semidefinite(matrix: Matrix) -> Matrix:
    """The rational matrix itself if it is monotone; otherwise without the rounding that makes it not so.

    RᵀR computed in floats is often indefinite in its last digit. Exact pivoting needs true monotonicity, so the
    Schur complement that remains after the clearly positive pivots is taken out, which keeps the intended rank.
    """
    symmetric = symmetric_part(matrix)
    rounded = symmetric.with_values(floats(symmetric.values))
    if is_clearly_definite(rounded):
        return matrix
    diagonal = diagonal_of(rounded)
    # A positive curvature that is coupled to no other is real, however small.
    is_lone = (diagonal > 0) & (np.bincount(rounded.rows, minlength=len(diagonal)) == 1)
    floors = tolerances.DOUBT * np.abs(diagonal) + ~is_lone * _FLOOR * np.abs(rounded.values).max()
    rows = _remainder(symmetric, floors)
    remainder = Matrix.from_rows(rows, len(rows))
    return matrix if _is_semidefinite(rows) else matrix_sum(matrix, -remainder)


def _is_semidefinite(rows: list[dict[int, Number]]) -> bool:
    """The rows of the symmetric matrix are overwritten."""
    # The diagonal of mere rounding nearly always decides, and its long rationals would take minutes to eliminate.
    if any(row and row.get(k, 0) <= 0 for k, row in enumerate(rows)):
        return False
    _eliminate(rows, [0] * len(rows))
    return not any(rows)


def _remainder(symmetric: Matrix, floors: Array) -> list[dict[int, Number]]:
    """The rows of the Schur complement that the pivots above their floors leave."""
    used = np.unique(symmetric.rows)
    rows = symmetric.row_dicts()
    try:
        with work_limited(_SPARSE_WORK + 5 * len(symmetric.values) if len(used) <= _DENSE_ORDER else math.inf):
            _eliminate(rows, floors.tolist())
    except OverBudgetError:
        if len(used) > _DENSE_ORDER:
            raise
        return _remainder_by_solve(symmetric, used, floors[used])
    return rows


def _remainder_by_solve(symmetric: Matrix, used: Array, floors: Array) -> list[dict[int, Number]]:
    """Floats choose the pivots, and one exact solve takes them all: far quicker where elimination fills in."""
    from scipy.linalg.lapack import dpstrf

    rounded = symmetric.with_values(floats(symmetric.values)).take(used, used).dense()
    _, order, rank, _ = dpstrf(rounded / np.sqrt(np.outer(floors, floors)), tol=1.0)
    kept, rest = used[order[:rank] - 1], used[order[rank:] - 1]
    coupling = symmetric.take(kept, rest)
    solved = ExactLU(symmetric.take(kept, kept)).solve(coupling.dense())
    block = Matrix.from_dense(symmetric.take(rest, rest).dense() - coupling.T @ solved)
    return Matrix(symmetric.shape, rest[block.rows], rest[block.columns], block.values).row_dicts()


def _eliminate(rows: list[dict[int, Number]], floors: list[Number]) -> None:
    """Symmetric elimination in place, on every diagonal entry that is above its floor."""
    for k in sorted(range(len(rows)), key=lambda i: len(rows[i])):
        if not rows[k].get(k, 0) > floors[k]:
            continue
        pivot_row = rows[k]
        rows[k] = {}
        pivot = pivot_row.pop(k)
        # The rows fill in, so the steps to come are no cheaper than this one until the rows run out.
        forecast(weight_of(pivot) * len(pivot_row) ** 3 / 3)
        for i in pivot_row:
            factor = rows[i].pop(k) / pivot
            spend(len(pivot_row) * weight_of(factor))
            for j, entry in pivot_row.items():
                if value := rows[i].pop(j, 0) - factor * entry:
                    rows[i][j] = value
