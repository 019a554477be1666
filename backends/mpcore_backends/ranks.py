"""Rank oracles: singular values for floats, and two independent exact eliminations."""

import numpy as np

from mpcore.toolkit import Array, independent_columns
from mpcore_backends import tolerances


class FloatRank:
    exact = False

    def rank(self, matrix: Array) -> int:
        if not matrix.any():
            return 0
        # Without balancing, a row in small units would pass for rounding.
        for axis in (1, 0):
            peaks = np.abs(matrix).max(axis=axis, keepdims=True)
            matrix = matrix / np.where(peaks > 0, peaks, 1)
        singular_values = np.linalg.svd(matrix, compute_uv=False)
        return int((singular_values > tolerances.SINGULAR * singular_values[0]).sum())


class RationalRank:
    exact = True

    def rank(self, matrix: Array) -> int:
        return int(independent_columns(matrix).sum())


class SympyRank:
    exact = True

    def rank(self, matrix: Array) -> int:
        from sympy import QQ
        from sympy.polys.matrices import DomainMatrix

        rows = [[QQ(int(entry.numerator), int(entry.denominator)) for entry in row] for row in matrix.tolist()]
        return int(DomainMatrix(rows, matrix.shape, QQ).rank())
