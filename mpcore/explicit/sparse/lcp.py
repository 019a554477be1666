"""A sparse parametric LCP under its perturbation, and the laws of its bases in the tables of the walk."""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, rationals, zeros
from mpcore.explicit.arithmetic.conversion import table_of
from mpcore.explicit.sparse.factors import Factors, KKTMatrix, Sides, Solved, new_solved
from mpcore.explicit.walk.perturbation import perturbation
from mpcore.explicit.walk.reduced_lcp import mask_of


class ParameterSet(NamedTuple):
    """`slacks` has one rational row for each limit on θ, with the columns of a table. `box` is as in `ReducedLCP`."""

    slacks: Array
    box: Array


class SparseLCP:
    """w = Kz + side, where the side is affine in the parameters. Its columns are those of a table.

    A key marks the pairs whose z is basic. The free variables are basic where they are in `reference`, and the rest
    are *idle*: their w must be zero at every parameter. Tables have their rows in the order of `ReducedLCP`.
    """

    def __init__(self, matrix: KKTMatrix, reference: Array, sides: Array, parameter_set: ParameterSet) -> None:
        system = matrix.system
        self.matrix = matrix
        self.free = system.free
        self.pairs = system.order - system.free
        self.conditions = self.pairs + len(parameter_set.slacks)
        self.box = parameter_set.box
        self.dimension = len(self.box)
        self._basic_free = reference[: system.free]
        self._sides = Sides(sides)
        self._slacks = parameter_set.slacks

    def basic_of(self, key: Array) -> Array:
        return np.concatenate([self._basic_free, mask_of(key, self.pairs)])

    def new_laws(self, precision: int) -> Solved:
        """Memory for `solve_laws`, with a last column to spare as in `Laws.table`."""
        slacks = table_of(self._slacks.T, precision)[:, :, : len(self._slacks)]
        rows = np.concatenate([self.conditions + np.arange(self.free), np.arange(self.pairs)])
        laws = new_solved(rows, len(slacks) + 1, self.conditions + self.free, precision)
        laws.table[:-1, :, self.pairs : self.conditions] = slacks
        return laws

    def solve_laws(self, factors: Factors, key: Array, laws: Solved) -> bool:
        """Factor a basis and fill in its laws. False if the key names no basis."""
        is_basis = factors.factor(self.basic_of(key))
        if is_basis:
            factors.solve(self._sides, laws)
        return is_basis

    def laws_at(self, key: Array, precision: int) -> Solved | None:
        """The laws of one basis, in memory of their own."""
        factors = self.matrix.factors(precision)
        laws = self.new_laws(precision)
        return laws if self.solve_laws(factors, key, laws) else None


def basic_sizes(matrix: KKTMatrix, basic: Array) -> Array:
    """For each pair, the size of its basic variable that would be 1 in the scaled system."""
    return np.where(basic, matrix.scale, 1 / matrix.scale)[matrix.system.free :]


def side_that_raises(matrix: KKTMatrix, basic: Array, amounts: Array) -> Array:
    """The rational side that adds these floats to the basic variables of a basis's pairs, and changes nothing else."""
    system = matrix.system
    raised = zeros(system.order, exact=True)
    pairs = np.flatnonzero(amounts)
    raised[system.free + pairs] = rationals(amounts[pairs])
    zero = zeros(1, exact=True)
    return np.where(basic, zero, raised) - system.K @ np.where(basic, raised, zero)


def perturbed_side(matrix: KKTMatrix, basic: Array) -> Array:
    """The multiples of ε. They raise each basic variable of this basis, so that it stays feasible wherever it was."""
    return side_that_raises(matrix, basic, perturbation(basic_sizes(matrix, basic)))
