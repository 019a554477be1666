"""Convexity of H and monotonicity of M: a float check at construction, and the matrix that exact arithmetic uses."""

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.exact_lu import ExactLU
from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import Array, Number, zeros
from mpcore.errors import InputError

_DENSE_ORDER = 500
# Rounding of an entry that should be zero, beside the largest entry.
_FLOOR = 1e-14
# With more entries a row than this, elimination fills the matrix in.
_DENSE_ROW = 12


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
def check_symmetric(H: Matrix) -> None:
    gap, root = matrix_sum(H, -H.T), np.sqrt(np.abs(_diagonal(H)))
    allowed = tolerances.CONVEXITY * root[gap.rows] * root[gap.columns] + _FLOOR * np.abs(H.values).max(initial=0)
    if (bad := np.flatnonzero(np.abs(gap.values) > allowed)).size:
        i, j = gap.rows[bad[0]], gap.columns[bad[0]]
        raise InputError(
            f"H is not symmetric: H[{i}, {j}] and H[{j}, {i}] differ by {abs(gap.values[bad[0]]):.3g}. "
            "Give both triangles"
        )


@np.errstate(over="ignore")
def check_semidefinite(name: str, matrix: Matrix) -> None:
    """Refuse a matrix whose symmetric part has negative curvature beyond rounding."""
    symmetric = symmetric_part(matrix)
    diagonal = _diagonal(symmetric)
    shift = tolerances.CONVEXITY * np.abs(diagonal) + _FLOOR * np.abs(matrix.values).max(initial=0)
    if _is_definite(symmetric, shift):
        return
    fault = (
        "H is indefinite, so the problem is not convex" if name == "H" else "M is not monotone: M + Mᵀ is indefinite"
    )
    worst = int(np.argmin(diagonal + shift))
    place = f" ({name}[{worst}, {worst}] is negative)" if diagonal[worst] + shift[worst] < 0 else ""
    raise InputError(fault + place)


def _diagonal(matrix: Matrix) -> Array:
    diagonal, on = np.zeros(matrix.shape[0]), matrix.rows == matrix.columns
    diagonal[matrix.rows[on]] = matrix.values[on]
    return diagonal


def _is_definite(symmetric: Matrix, shift: Array) -> bool:
    """Whether symmetric + diag(shift) is positive definite on its nonzero rows."""
    diagonal, off = _diagonal(symmetric) + shift, symmetric.rows != symmetric.columns
    if (diagonal[symmetric.rows] <= 0).any():
        return False
    coupled = np.unique(symmetric.rows[off])
    block = symmetric.take(coupled, coupled)
    if len(coupled) <= _DENSE_ORDER or 10 * len(block.values) > len(coupled) ** 2:
        try:
            np.linalg.cholesky(block.dense() + np.diag(shift[coupled]))
        except np.linalg.LinAlgError:
            return False
        return True
    from scipy.sparse import diags
    from scipy.sparse.linalg import splu

    try:
        shifted = (block.csc() + diags(shift[coupled])).tocsc()
        factor = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((factor.perm_r == factor.perm_c).all() and (factor.U.diagonal() > 0).all())


def exactly_semidefinite(matrix: Matrix) -> Matrix:
    """The rational matrix itself if it is monotone; otherwise without the rounding that makes it not so.

    RᵀR computed in floats is often indefinite in its last digit. Exact pivoting needs true monotonicity, so the
    Schur complement that remains after the clearly positive pivots is taken out, which keeps the intended rank.
    """
    symmetric = symmetric_part(matrix)
    rounded = symmetric.with_values(symmetric.values.astype(float))
    if _is_definite(rounded, -tolerances.DOUBT * np.abs(_diagonal(rounded))):
        return matrix
    diagonal = _diagonal(rounded)
    # A positive curvature that is coupled to no other is real, however small.
    is_lone = (diagonal > 0) & (np.bincount(rounded.rows, minlength=len(diagonal)) == 1)
    floors = tolerances.DOUBT * np.abs(diagonal) + ~is_lone * _FLOOR * np.abs(rounded.values).max()
    if len(symmetric.values) > _DENSE_ROW * len(floors):
        rows = _dense_remainder(symmetric, floors)
    else:
        rows = symmetric.row_dicts()
        _eliminate(rows, floors.tolist())
    remainder = Matrix.from_rows(rows, len(rows))
    _eliminate(rows, [0] * len(rows))
    return matrix_sum(matrix, -remainder) if any(rows) else matrix


def _dense_remainder(symmetric: Matrix, floors: Array) -> list[dict[int, Number]]:
    """The rows that `_eliminate` would leave, by one exact solve: far quicker where the rationals grow long."""
    from scipy.linalg.lapack import dpstrf

    _, order, rank, _ = dpstrf(symmetric.dense().astype(float) / np.sqrt(np.outer(floors, floors)), tol=1.0)
    kept, rest = order[:rank] - 1, order[rank:] - 1
    coupling = symmetric.take(kept, rest)
    solved = ExactLU(symmetric.take(kept, kept)).solve(coupling.dense())
    block = Matrix.from_dense(symmetric.take(rest, rest).dense() - coupling.T @ solved)
    return Matrix(symmetric.shape, rest[block.rows], rest[block.columns], block.values).row_dicts()


def _eliminate(rows: list[dict[int, Number]], floors: list[Number]) -> None:
    """Symmetric elimination in place, on every diagonal entry that is above its floor."""
    for k in sorted(range(len(rows)), key=lambda i: len(rows[i])):
        if not rows[k].get(k, 0) > floors[k]:
            continue
        pivot_row, rows[k] = rows[k], {}
        pivot = pivot_row.pop(k)
        for i in pivot_row:
            factor = rows[i].pop(k) / pivot
            for j, entry in pivot_row.items():
                if value := rows[i].pop(j, 0) - factor * entry:
                    rows[i][j] = value
