"""The affine hull of a feasible set without interior."""

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.arithmetic.layout import HIGH, RATIONAL
from mpcore.explicit.walk.dictionary import CONSTANT, NO_HINT, SLOPES, load_rows, new_dictionary, phase_one
from mpcore.explicit.walk.dimension import WHOLE_POLYHEDRON, fixed_labels, limit_dimension
from mpcore.explicit.walk.laws import laws_of
from mpcore.explicit.walk.reduced_lcp import is_active
from mpcore.explicit.walk.reduction import Equation, Reduction
from mpcore.model.region import FacetKind


def affine_hull(reduction: Reduction, key: Array) -> list[Equation]:
    """Independent equations that hold on a region without interior, as many as it lacks dimensions."""
    lcp = reduction.lowest_lcp(RATIONAL)
    laws = laws_of(lcp, key)
    dictionary = new_dictionary(lcp.dimension, lcp.conditions, RATIONAL)
    cone = new_dictionary(lcp.dimension, lcp.conditions, RATIONAL)
    load_rows(dictionary, laws, lcp.conditions)
    phase_one(dictionary, NO_HINT)
    limit_dimension(dictionary, cone, WHOLE_POLYHEDRON)

    slopes_and_constant = [*range(SLOPES, SLOPES + lcp.dimension), CONSTANT]
    equations = []
    for label in fixed_labels(cone).tolist():
        row = reduction.in_all_parameters(laws[slopes_and_constant, HIGH, label][None])[0]
        if label >= lcp.pairs:
            equations.append(Equation(row, FacetKind.PARAMETER, label - lcp.pairs))
        elif is_active(lcp.active, key, label):
            equations.append(Equation(row, FacetKind.MULTIPLIER, label))
        else:
            equations.append(Equation(row, FacetKind.CONSTRAINT, label))
    return equations
