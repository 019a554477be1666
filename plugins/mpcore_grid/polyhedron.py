"""Many LPs over one polyhedron, in floats."""

from typing import Any

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.errors import SolveError
from mpcore_grid import tolerances

_PRIMAL_SIMPLEX = 4


class Polyhedron:
    """{y : row_low ≤ rows @ y ≤ row_high, low ≤ y ≤ high}, which holds 0. Each LP starts from the last one's basis."""

    def __init__(self, rows: Any, row_low: Array, row_high: Array, low: Array, high: Array) -> None:
        import highspy
        from scipy.sparse import csr_array

        rows = csr_array(rows)
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        # A new objective leaves the basis feasible.
        highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        highs.setOptionValue("primal_feasibility_tolerance", tolerances.RANGE_FEASIBILITY)
        highs.setOptionValue("dual_feasibility_tolerance", tolerances.RANGE_FEASIBILITY)
        highs.addVars(len(low), low, high)
        highs.addRows(len(row_low), row_low, row_high, rows.nnz, rows.indptr, rows.indices, rows.data)

    def furthest(self, direction: Array) -> Array | None:
        """A vertex that maximises direction @ y; None if there is no bound."""
        highs = self._highs
        highs.changeColsCost(len(direction), np.arange(len(direction)), -direction)
        for _ in ("from the last basis", "afresh"):
            highs.run()
            status = highs.getModelStatus().name
            if status == "kOptimal":
                return np.array(highs.getSolution().col_value)
            if status in ("kUnbounded", "kUnboundedOrInfeasible"):
                return None
            highs.clearSolver()
        raise SolveError(f"HiGHS failed on an LP for a range or a conflict ({status})")
