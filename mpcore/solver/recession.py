"""Problems over the directions in which a feasible set is unbounded. Each is unbounded if it has a ray of descent."""

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.model.problem import Problem, derived, form_of


def over_recession_cone(problem: Problem) -> Problem:
    """The problem with every finite right side and bound at zero, which is feasible at θ = 0."""
    return derived(problem, "recession cone", lambda: problem.replace(**_zero_sides(problem)))


def over_linear_directions(problem: Problem) -> Problem:
    """The LP over the directions that move only variables without curvature. It is feasible at every θ.

    Its rays of descent are rays of the QP. They are found without H, on which pivots can fail if it is singular.
    """

    def build() -> Problem:
        sides = _zero_sides(problem)
        curved = form_of(problem).H.rows
        sides["lb"][curved] = sides["ub"][curved] = 0
        return problem.replace(H=None, C=0 * problem.C, Ceq=0 * problem.Ceq, **sides)

    return derived(problem, "linear directions", build)


def _zero_sides(problem: Problem) -> dict[str, Array]:
    sides = {name: getattr(problem, name) for name in ("b", "beq", "lb", "ub")}
    return {name: np.where(np.isfinite(side), 0, side) for name, side in sides.items()}
