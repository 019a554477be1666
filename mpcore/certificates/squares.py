"""The witness that a symmetric rational matrix is positive semidefinite.

After scaling, the matrix is a weighted sum of squares of whole vectors plus a diagonally dominant remainder. A rounded
Cholesky factor gives short numbers when the matrix is clearly definite; otherwise the squares are exact.
"""

from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from mpcore.certificates.cones import primitive
from mpcore.model.matrix import Matrix
from mpcore.model.numbers import Array, Number, floats, zeros

# Up to this order the exact squares are no longer than rounded ones, and SciPy need not be imported.
_EXACT_ORDER = 6
# The diagonal left for the remainder, as negative powers of two of the matrix's own. The least still clears rounding.
_MARGINS = (10, 22, 34)


class Square(NamedTuple):
    weight: Number
    indices: list[int]
    entries: list[Number]


def sum_of_squares(matrix: Matrix) -> tuple[Array, list[Square]] | None:
    """The scale and the squares, or None if the matrix is diagonally dominant as it is."""
    order = matrix.shape[0]
    ones = zeros(order, True) + 1
    signed = np.where(matrix.rows == matrix.columns, matrix.values, -abs(matrix.values))
    if (matrix.with_values(signed) @ ones >= 0).all():
        return None
    coupled = np.unique(matrix.rows[matrix.rows != matrix.columns])
    for margin in _MARGINS if len(coupled) > _EXACT_ORDER else ():
        if found := _rounded_squares(matrix.take(coupled, coupled), margin):
            ones[coupled] = found[0]
            return ones, [square._replace(indices=coupled[square.indices].tolist()) for square in found[1]]
    return ones, _exact_squares(matrix)


def _rounded_squares(matrix: Matrix, margin: int) -> tuple[Array, list[Square]] | None:
    from scipy.sparse import diags, identity
    from scipy.sparse.linalg import splu

    order, rounded = matrix.shape[0], matrix.csc()
    exponents = -(np.frexp(rounded.diagonal())[1] // 2)
    scaled = (diags(np.exp2(exponents)) @ rounded @ diags(np.exp2(exponents))).tocsc()
    try:
        shifted = (scaled - 2.0**-margin * identity(order)).tocsc()
        factors = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    if not (factors.U.diagonal() > 0).all():
        return None
    bits = margin + order.bit_length() + 4
    L = (factors.L @ diags(np.sqrt(factors.U.diagonal()))).tocsr()[factors.perm_r].tocsc()
    L.data = np.round(L.data * 2.0**bits) / 2.0**bits
    L.eliminate_zeros()

    # The remainder in floats, with a bound on the rounding of the matrix, the product and the row sums.
    remainder, ones = scaled - L @ L.T, np.ones(order)
    error = 4 * (order + 2) * np.finfo(float).eps * (abs(scaled) @ ones + abs(L) @ (abs(L).T @ ones))
    if not (2 * remainder.diagonal() - abs(remainder) @ ones > error).all():
        return None
    entries = [int(entry) for entry in floats(L.data * 2.0**bits).tolist()]
    spans = zip(L.indptr[:-1].tolist(), L.indptr[1:].tolist(), strict=True)
    squares = [Square(1, L.indices[start:end].tolist(), entries[start:end]) for start, end in spans]
    return np.array([mpq(2) ** (bits + exponent) for exponent in exponents.tolist()], dtype=object), squares


def _exact_squares(matrix: Matrix) -> list[Square]:
    """Symmetric elimination, the shortest row first. A row with only its diagonal is left to the remainder."""
    rows, squares = {i: row for i, row in enumerate(matrix.row_dicts()) if len(row) > 1}, []
    while rows:
        k = min(rows, key=lambda i: len(rows[i]))
        if len(pivot_row := rows.pop(k)) < 2:
            continue
        indices = list(pivot_row)
        entries = primitive(np.array(list(pivot_row.values()), dtype=object))
        squares.append(Square(pivot_row[k] / entries[indices.index(k)] ** 2, indices, entries.tolist()))
        for i in pivot_row.keys() - {k}:
            multiple = pivot_row[i] / pivot_row[k]
            updated = {j: rows[i].pop(j, 0) - multiple * entry for j, entry in pivot_row.items()}
            rows[i] |= {j: entry for j, entry in updated.items() if entry}
    return squares
