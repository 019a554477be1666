"""LU factors of a scaled float matrix, dense or sparse as its size suggests."""

from collections.abc import Callable

import numpy as np

from mpcore import tolerances
from mpcore.model.matrix import Matrix
from mpcore.model.numbers import Array

Solver = Callable[[Array], Array]

# Measured crossover between LAPACK and SuperLU on KKT matrices.
_DENSE_ORDER = 150


def factor(matrix: Matrix) -> Solver | None:
    """A function that solves with the matrix, or None if the matrix is singular to working precision."""
    if not matrix.shape[0]:
        return lambda rhs: rhs
    solver, pivots = _decompose(matrix, 0.0)
    return solver if pivots.min() > tolerances.SINGULAR else None


def independent_columns(matrix: Matrix) -> Array:
    """A mask of a largest independent set of columns of a monotone matrix; its principal block is nonsingular.

    A monotone matrix has its null space orthogonal to its range. After a tiny shift of the diagonal, a dependent
    column therefore leaves a tiny pivot, and the row that it takes makes no later column look dependent.
    """
    return _decompose(matrix, tolerances.REGULARISATION)[1] > tolerances.PIVOT


def _decompose(matrix: Matrix, shift: float) -> tuple[Solver | None, Array]:
    """The solver, and the size of each column's pivot."""
    order = matrix.shape[0]
    if order <= _DENSE_ORDER or 10 * len(matrix.values) > order**2:
        from scipy.linalg.lapack import dgetrf, dgetrs

        dense = matrix.dense()
        dense.flat[:: order + 1] += shift
        lu, permutation, _ = dgetrf(dense)
        return lambda rhs: dgetrs(lu, permutation, rhs)[0], np.abs(lu.diagonal())

    from scipy.sparse import identity
    from scipy.sparse.csgraph import structural_rank
    from scipy.sparse.linalg import splu

    sparse = matrix.csc() + shift * identity(order, format="csc") if shift else matrix.csc()
    # SuperLU is not safe on a matrix whose pattern alone makes it singular.
    if not shift and structural_rank(sparse) < order:
        return None, np.zeros(order)
    try:
        factors = splu(sparse, relax=1, panel_size=4)
    except RuntimeError:
        return _decompose(matrix, 16 * shift) if shift else (None, np.zeros(order))
    return factors.solve, np.abs(factors.U.diagonal())[factors.perm_c]
