"""Questions about regions at ε = 0 that come up only in degenerate problems, and are answered after the walk."""

from functools import lru_cache

import numpy as np

from mpcore.arithmetic.numbers import Array, floats
from mpcore.explicit.arithmetic.conversion import table_of, with_unit_denominators
from mpcore.explicit.arithmetic.tables import new_table
from mpcore.explicit.walk.dictionary import CONSTANT, EPSILON, SLOPES, load_rows, new_dictionary, reach_vertex
from mpcore.explicit.walk.faces import HELD, limit_dimension
from mpcore.explicit.walk.laws import Master, is_swapped, laws_of
from mpcore.explicit.walk.reduction import Equation, Reduction, nudges
from mpcore.model.region import FacetKind
from mpcore.solver.doubt import UndecidedError

_NO_HINT = np.zeros(0, dtype=int)
_REMEMBERED_REGIONS = 256


def affine_hull(reduction: Reduction, key: Array) -> list[Equation]:
    """Independent equations that hold on a region without interior, as many as it lacks dimensions."""
    master = reduction.exact_master()
    table = laws_of(master, key)
    dictionary, cone = (new_dictionary(master.dimension, master.conditions, exact=True) for _ in range(2))
    load_rows(dictionary, table, master.conditions)
    reach_vertex(dictionary, _NO_HINT)
    limit_dimension(dictionary, cone, -1)
    equations = []
    for label in (HELD - cone.columns[cone.columns <= HELD]).tolist():
        row = reduction.widened(table[[*range(SLOPES, SLOPES + master.dimension), CONSTANT], 0, label][None])[0]
        if label >= master.pairs:
            equations.append(Equation(row, FacetKind.PARAMETER, label - master.pairs))
        else:
            is_active = master.active[label] != is_swapped(key, label)
            equations.append(Equation(row, FacetKind.MULTIPLIER if is_active else FacetKind.CONSTRAINT, label))
    return equations


class Contacts:
    """Tells whether two regions, each given by its key and its facets' labels, share a piece of a facet."""

    def __init__(self, reduction: Reduction) -> None:
        self._reduction = reduction
        self._laws = lru_cache(_REMEMBERED_REGIONS)(self._solve)

    def touch(self, *regions: tuple[Array, Array]) -> bool:
        with np.errstate(all="ignore"):
            try:
                return self._touch(regions, self._reduction.master.table.dtype.hasobject)
            except UndecidedError:
                return self._touch(regions, exact=True)

    def _master(self, exact: bool) -> Master:
        return self._reduction.exact_master() if exact else self._reduction.master

    def _solve(self, key: tuple[int, ...], exact: bool) -> Array:
        return with_unit_denominators(laws_of(self._master(exact), np.array(key)))

    def _touch(self, regions: tuple[tuple[Array, Array], ...], exact: bool) -> bool:
        master, height = self._master(exact), sum(len(labels) for _, labels in regions)
        table, start = new_table(SLOPES + master.dimension, height, exact), 0
        for key, labels in regions:
            table[:, :, start : start + len(labels)] = self._laws(tuple(key.tolist()), exact)[:-1, :, labels]
            start += len(labels)
        # The walk's ε holds the two apart. This one widens both.
        sizes = np.abs(floats(table[SLOPES:, 0, :height])).max(axis=0)
        table[EPSILON] = table_of(nudges(sizes)[None], exact)[0]
        dictionary, cone = (new_dictionary(master.dimension, height, exact) for _ in range(2))
        load_rows(dictionary, table, height)
        return reach_vertex(dictionary, _NO_HINT) and limit_dimension(dictionary, cone, -1) == master.dimension - 1
