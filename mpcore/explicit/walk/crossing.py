"""The bases across the facets of a region. A diagonal pivot leads to one, and an exchange pivot to one or several."""

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.arithmetic.layout import HIGH
from mpcore.explicit.walk.dictionary import SLOPES, ratio_test
from mpcore.explicit.walk.facets import enumerate_facets
from mpcore.explicit.walk.findings import Entry, write_link
from mpcore.explicit.walk.laws import (
    Basis,
    Laws,
    begin_tableau_columns,
    tableau_column,
    varies_with_theta,
    write_swapped_entries,
    write_tableau_column,
)
from mpcore.explicit.walk.polyhedron import CANDIDATE, EMPTY, IGNORED, REDUNDANT, Polyhedron, RowStates, is_facet
from mpcore.explicit.walk.reduced_lcp import SYMMETRIC, ReducedLCP, is_swapped
from mpcore.explicit.walk.workspace import Workspace
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.kernels import inlined_step, lean_kernel

# In place of a partner: the feasible set ends at the facet, or the partner differs from place to place on it.
_NONE = -1
_SEVERAL = -2


@inlined_step
def cross_facets(lcp: ReducedLCP, work: Workspace, basis: Basis, entry: Entry) -> None:
    """Write a link for each basis across a facet. Nothing lies across a facet of the parameter set."""
    count = _cross_known_diagonals(lcp, basis, work.region_rows, work.facets_to_cross, entry)
    slots = SLOPES + lcp.dimension
    for first in range(0, count, slots):
        pairs = work.facets_to_cross[first : min(first + slots, count)]
        begin_tableau_columns(lcp, work.laws, basis, pairs)
        for slot in range(len(pairs)):
            pair = pairs[slot]
            partner = _find_partner(lcp, work.laws, basis, slot, pair)
            if partner == _SEVERAL:
                _cross_to_several(lcp, work, pair, entry)
            elif partner != _NONE:
                write_link(entry, pair, partner, work.region_rows, pair)


@inlined_step
def _cross_known_diagonals(lcp: ReducedLCP, basis: Basis, rows: RowStates, others: Array, entry: Entry) -> int:
    """Link the facets whose diagonal entry must be positive. List the pairs' other facets, and return their count."""
    count = 0
    for pair in range(lcp.pairs):
        if is_facet(rows.state[pair]):
            if lcp.structure == SYMMETRIC and is_swapped(basis.key, pair):
                write_link(entry, pair, pair, rows, pair)
            else:
                others[count] = pair
                count += 1
    return count


@lean_kernel
def _find_partner(lcp: ReducedLCP, laws: Laws, basis: Basis, slot: int, pair: int) -> int:
    """The pair that swaps along with this one across its facet: itself, another, _NONE or _SEVERAL.

    With a positive diagonal entry the pair swaps alone. With a zero, its nonbasic variable grows on the facet until
    another row reaches zero; if none falls, the feasible set ends here. The tableau column stays in `laws.table`.
    """
    rates = SLOPES + lcp.dimension
    column = tableau_column(lcp, laws, basis, slot, pair)
    write_tableau_column(laws, column, pair, pair + 1)
    if laws.table[rates, HIGH, pair] > 0:
        return pair

    if lcp.structure == SYMMETRIC:
        write_swapped_entries(laws, basis, slot)
    else:
        write_tableau_column(laws, column, 0, lcp.pairs)
    falling_rows = 0
    last_falling = _NONE
    any_varies = False
    for row in range(lcp.pairs):
        if laws.table[rates, HIGH, row] < 0:
            falling_rows += 1
            last_falling = row
            any_varies |= varies_with_theta(laws.table, row)
    if falling_rows <= 1:
        return last_falling
    return _SEVERAL if any_varies else ratio_test(laws.table, rates, 0, lcp.pairs)


@inlined_step
def _cross_to_several(lcp: ReducedLCP, work: Workspace, pair: int, entry: Entry) -> None:
    """The partners are the facets of the lifted polyhedron, which has the growing variable as one more coordinate."""
    _mark_falling_rows(work.laws.table, lcp.pairs, work.region_rows.state, work.lifted_rows.state)
    lifted = Polyhedron(work.laws.table, lcp.box, work.lifted_rows, work.region_rows.vertex[pair], pair)
    if enumerate_facets(lifted, work.dictionaries) == EMPTY:
        raise UndecidedError("a facet has no point")
    for partner in range(lcp.pairs):
        if is_facet(work.lifted_rows.state[partner]):
            write_link(entry, pair, partner, work.lifted_rows, partner)


@inlined_step
def _mark_falling_rows(laws: Array, pairs: int, region_state: Array, lifted_state: Array) -> None:
    """The falling rows are the candidates. The region's other facets are taken as level, which keeps θ on this one."""
    rates = len(laws) - 1
    for row in range(len(region_state)):
        lifted_state[row] = IGNORED if is_facet(region_state[row]) else REDUNDANT
        if row < pairs and laws[rates, HIGH, row] < 0:
            lifted_state[row] = CANDIDATE
