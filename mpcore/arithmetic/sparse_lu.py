"""SuperLU, set up once for every sparse float factorisation."""

from typing import Any


def sparse_lu(matrix: Any, *, full_structural_rank: bool = False, **options: Any) -> Any | None:
    """SciPy's `SuperLU` factors of a square CSC matrix, or None if a pivot is exactly zero.

    `full_structural_rank` promises that the pattern alone does not make the matrix singular, as with a full diagonal.
    Otherwise that is checked, since SuperLU is not safe on such a matrix. The `options` go to `splu`: a quasi-definite
    matrix, for one, does well with `permc_spec="MMD_AT_PLUS_A"` and a small `diag_pivot_thresh`.
    """
    from scipy.sparse.csgraph import structural_rank
    from scipy.sparse.linalg import splu

    # The transpose is the CSR matrix that the matching needs, and is made without a copy.
    if not full_structural_rank and structural_rank(matrix.T) < matrix.shape[0]:
        return None
    try:
        # KKT matrices have tiny supernodes, which SuperLU's defaults would pad with zeros.
        return splu(matrix, **{"relax": 1, "panel_size": 4, **options})
    except RuntimeError:
        return None


def symmetric_lu(matrix: Any) -> Any | None:
    """The factors of a symmetric CSC matrix with a full diagonal, if every pivot can be taken on that diagonal.

    The matrix is then positive definite exactly if the diagonal of U is positive.
    """
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    factors = sparse_lu(matrix, full_structural_rank=True, **options)
    return factors if factors is not None and (factors.perm_r == factors.perm_c).all() else None
