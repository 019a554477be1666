"""Equalities that follow from the others but for rounding, as one does that was computed from them in floats.

As typed, such a row adds a constraint whose coefficients are all noise, and which no float solver would see.
"""

import numpy as np

from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import Array
from mpcore.model.block import block_of
from mpcore.model.conflict import Loosening
from mpcore.model.problem import Problem, form_of
from mpcore.solver.basis import Basis
from mpcore.solver.system import system_of
from mpcore.tolerances import DATA_ROUNDING


class RedundantEqualitiesError(Exception):
    """The solve should begin again without these `rows` of Aeq.

    If only their constants keep them from being exact combinations, leaving them out amounts to the `loosened`.
    """

    def __init__(self, rows: Array, loosened: tuple[Loosening, ...] = ()) -> None:
        super().__init__(rows, loosened)
        self.rows = rows
        self.loosened = loosened


def redundant_equalities(problem: Problem, basic: Array) -> Array:
    """Of the equalities that a float basis leaves out, those that are combinations of the rest.

    Floats only suggest the weights. Each entry of the weighted sum, sides included, must be rounding beside its terms.
    """
    system = system_of(problem)
    form = form_of(problem)
    equalities = slice(system.n_x, system.free)
    rows = np.flatnonzero(~basic[equalities] & (np.bincount(form.Aeq.rows, minlength=len(form.beq)) > 0))
    weights = Basis(system, basic).columns(system.n_x + rows).values[equalities] * basic[equalities, None]
    weights[rows, np.arange(len(rows))] = 1
    weights *= system.scale[equalities, None]
    sides = np.column_stack([form.Ceq, form.beq]).T
    sums = np.vstack([form.Aeq.T @ weights, sides @ weights])
    terms = np.vstack([abs(form.Aeq.T) @ np.abs(weights), np.abs(sides) @ np.abs(weights)])
    return rows[(np.abs(sums) <= DATA_ROUNDING * terms).all(axis=0)]


def without_equalities(problem: Problem, rows: Array) -> Problem:
    """These rows become 0 = 0, so that the others keep their numbers."""
    form = form_of(problem, exact=True)
    is_kept = ~np.isin(np.arange(len(form.beq)), rows)
    kept = is_kept[form.Aeq.rows]
    Aeq = Matrix(form.Aeq.shape, form.Aeq.rows[kept], form.Aeq.columns[kept], form.Aeq.values[kept])
    Ceq = Matrix.from_dense(form.Ceq * is_kept[:, None].astype(int))
    return problem.replace(Aeq=block_of(Aeq), beq=form.beq * is_kept.astype(int), Ceq=block_of(Ceq))
