"""The affine hull of a feasible set without interior."""

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.arithmetic.layout import HIGH, RATIONAL
from mpcore.explicit.walk.dictionary import CONSTANT, NO_HINT, SLOPES, load_rows, new_dictionary, phase_one
from mpcore.explicit.walk.dimension import WHOLE_POLYHEDRON, fixed_labels, limit_dimension
from mpcore.explicit.walk.parameters import Equation, Parameters
from mpcore.model.region import FacetKind


def affine_hull(laws: Array, conditions: int, active: Array, parameters: Parameters) -> list[Equation]:
    """Independent equations that hold on a region without interior, as many as it lacks dimensions.

    `laws` is the rational table of its basis, in which the pairs that are `active` have their z basic.
    """
    dimension = len(parameters.kept)
    dictionary = new_dictionary(dimension, conditions, RATIONAL)
    cone = new_dictionary(dimension, conditions, RATIONAL)
    load_rows(dictionary, laws, conditions)
    phase_one(dictionary, NO_HINT)
    limit_dimension(dictionary, cone, WHOLE_POLYHEDRON)

    slopes_and_constant = [*range(SLOPES, SLOPES + dimension), CONSTANT]
    equations = []
    for label in fixed_labels(cone).tolist():
        row = parameters.in_all(laws[slopes_and_constant, HIGH, label][None])[0]
        if label >= len(active):
            equations.append(Equation(row, FacetKind.PARAMETER, label - len(active)))
        else:
            equations.append(Equation(row, FacetKind.MULTIPLIER if active[label] else FacetKind.CONSTRAINT, label))
    return equations
