"""Questions about sets without interior at ε = 0. They come up only in degenerate problems, after the walk."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, floats, is_exact
from mpcore.explicit.arithmetic.conversion import table_of, with_unit_denominators
from mpcore.explicit.arithmetic.layout import HIGH, new_table
from mpcore.explicit.walk.dictionary import CONSTANT, EPSILON, NO_HINT, SLOPES, load_rows, new_dictionary, phase_one
from mpcore.explicit.walk.dimension import WHOLE_POLYHEDRON, fixed_labels, limit_dimension
from mpcore.explicit.walk.laws import laws_of
from mpcore.explicit.walk.perturbation import perturbation
from mpcore.explicit.walk.reduced_lcp import ReducedLCP, is_active
from mpcore.explicit.walk.reduction import Equation, Reduction
from mpcore.model.region import FacetKind
from mpcore.solver.doubt import UndecidedError

_REMEMBERED_REGIONS = 256


def affine_hull(reduction: Reduction, key: Array) -> list[Equation]:
    """Independent equations that hold on a region without interior, as many as it lacks dimensions."""
    lcp = reduction.exact_lcp()
    laws = laws_of(lcp, key)
    dictionary = new_dictionary(lcp.dimension, lcp.conditions, exact=True)
    cone = new_dictionary(lcp.dimension, lcp.conditions, exact=True)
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


class RegionFacets(NamedTuple):
    """A region, as the key of its basis and the labels of its facets."""

    key: Array
    labels: Array


class ContactTest:
    """Tells whether two regions share a piece of a facet."""

    def __init__(self, reduction: Reduction) -> None:
        self._reduction = reduction
        self._laws = lru_cache(_REMEMBERED_REGIONS)(self._solve_laws)

    def touch(self, *regions: RegionFacets) -> bool:
        with np.errstate(all="ignore"):
            try:
                return self._touch(regions, is_exact(self._reduction.lcp.table))
            except UndecidedError:
                return self._touch(regions, exact=True)

    def _touch(self, regions: tuple[RegionFacets, ...], exact: bool) -> bool:
        """Whether the intersection lacks just one dimension."""
        dimension = self._lcp(exact).dimension
        height = sum(len(region.labels) for region in regions)
        table = new_table(SLOPES + dimension, height, exact)
        start = 0
        for key, labels in regions:
            table[:, :, start : start + len(labels)] = self._laws(tuple(key.tolist()), exact)[:-1, :, labels]
            start += len(labels)
        # The walk's perturbation holds the two apart. This one widens both.
        sizes = np.abs(floats(table[SLOPES:, HIGH, :height])).max(axis=0)
        table[EPSILON] = table_of(perturbation(sizes)[None], exact)[0]

        dictionary = new_dictionary(dimension, height, exact)
        cone = new_dictionary(dimension, height, exact)
        load_rows(dictionary, table, height)
        return phase_one(dictionary, NO_HINT) and limit_dimension(dictionary, cone, WHOLE_POLYHEDRON) == dimension - 1

    def _lcp(self, exact: bool) -> ReducedLCP:
        return self._reduction.exact_lcp() if exact else self._reduction.lcp

    def _solve_laws(self, key: tuple[int, ...], exact: bool) -> Array:
        return with_unit_denominators(laws_of(self._lcp(exact), np.array(key)))
