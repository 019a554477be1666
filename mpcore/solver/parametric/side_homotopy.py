"""Lemke's method for one right side after another, each from the last basis. A pivot's cost does not grow with θ."""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import GOLDEN_RATIO, Array
from mpcore.solver.kernels import compiled
from mpcore.solver.parametric.accuracy import Parametrisation
from mpcore.solver.parametric.factors import Factors, subtract
from mpcore.solver.parametric.ratio_tests import ARRIVED, BLOCKED
from mpcore.solver.parametric.runs import COVERED, PLAIN, PivotingBasis
from mpcore.solver.parametric.tableau import Tableau, solve_into
from mpcore.solver.system import System


class Reached(NamedTuple):
    """The scaled z at the new side, or else a scaled ray that may prove it infeasible. Neither is checked."""

    z: Array | None = None
    ray: Array | None = None


class SideHomotopy(PivotingBasis):
    """Solves w = Kz + side, from the basis that was loaded or last reached. The side holds the cost too.

    It does not follow the segment from the last side. That takes about as many pivots, but stalls where many rows tie.
    """

    def __init__(self, system: System) -> None:
        no_parameters = np.zeros(0)
        sides = np.zeros((1, system.order + 1))
        problem = Parametrisation(sides, np.zeros(system.order), no_parameters, no_parameters, 0.0, system.n_x)
        super().__init__(system, problem, outputs=np.zeros((1, system.order)))

    def solve(self, side: Array) -> Reached:
        """After an error, a basis must be loaded again."""
        cost_size = compiled(_set_side)(self._factors, self._tableau, self._problem, side)
        if cost_size != self._problem.cost_size:
            self._problem = self._problem._replace(cost_size=cost_size)
        if not self._sizes.x:
            self._measure(PLAIN)
        run, _ = self._pivot(COVERED, PLAIN)
        if run.ending == ARRIVED:
            return Reached(z=run.z)
        if run.ending == BLOCKED and not self._tableau.basic[run.pair]:
            cut = self.cut(self.laws[run.pair], self.system.free + run.pair)
            return Reached(ray=cut.ray() / self.system.scale)
        return Reached()


def _set_side(factors: Factors, tableau: Tableau, problem: Parametrisation, side: Array) -> float:
    """Solve for the side, and set a cover that lifts each negative variable. Returns the largest linear cost."""
    push = np.zeros(problem.sides.shape[1])
    cost_size = 0.0
    for i in range(len(side)):
        problem.sides[0, i] = push[i] = side[i]
        problem.cover[i] = 0.0
        if i < problem.n_x:
            cost_size = max(cost_size, abs(side[i]))
    values = tableau.columns[0]
    solve_into(factors, tableau, push, 2, values)

    basic = tableau.basic
    of_slacks = of_multipliers = 0.0
    for pair in range(len(basic)):
        if basic[pair]:
            of_multipliers = max(of_multipliers, -values[pair])
        else:
            of_slacks = max(of_slacks, -values[pair])

    K = factors.K
    for pair in range(len(basic)):
        spread = pair * GOLDEN_RATIO
        lift = (of_multipliers if basic[pair] else of_slacks) * (2 + int(spread) - spread)
        tableau.columns[1, pair] = lift
        # Raising a basic w changes the right side alone; raising a basic z is undone through its column of K.
        if basic[pair]:
            subtract(K.starts, K.rows, K.values, tableau.free + pair, lift, problem.cover)
        else:
            problem.cover[tableau.free + pair] += lift
    return cost_size
