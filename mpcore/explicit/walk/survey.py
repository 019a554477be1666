"""Everything about one basis: its region's facets, the bases across them, and the numbers to report."""

from typing import NamedTuple

import numpy as np

from mpcore.algebra.doubt import UndecidedError
from mpcore.explicit.arithmetic.tables import DRIFT, clear_entry, copy_entry, lean_kernel
from mpcore.explicit.tolerances import REPORTED_ERROR
from mpcore.explicit.walk.dictionary import (
    CONSTANT,
    HEIGHT,
    SLOPES,
    Dictionary,
    blocking_row,
    is_negative,
    load_rows,
    make_tight,
    new_dictionary,
    reach_vertex,
)
from mpcore.explicit.walk.faces import IGNORED, SLIGHT, SOLID, SOUGHT, STATE, VERTEX, find_facets, limit_dimension
from mpcore.explicit.walk.laws import Laws, Master, is_swapped, new_laws, respond, solve_laws, solve_responses
from mpcore.model.numbers import Array, zeros

# The columns of `Findings.bases`. DIMENSION is that of the region at ε = 0, or EMPTY.
DIMENSION, DEGENERATE, FACET_COUNT, ROW_COUNT, LINK_COUNT = range(5)
EMPTY = -1
# The columns of `Findings.links`: the facet's label here and in the basis across it, whether they share a piece of it
# that keeps its dimension at ε = 0, and labels that are likely to be tight at a vertex there.
LEAVES_BY, ENTERS_BY, IS_SOLID, HINT = range(4)
# The entries of `Workspace.filled`.
BASES, ROWS, LINKS = range(3)


class Findings(NamedTuple):
    """What was learnt of some bases, in their order.

    A region of full dimension has `rows` of slopes with the constant last: its solid facets, as functions that are
    positive inside; x; the equality multipliers; and the multipliers that are basic. `labels` number them.
    """

    bases: Array
    rows: Array
    labels: Array
    links: Array


class Workspace(NamedTuple):
    """One worker's memory. found[0] is about the region, and found[1] about the ways across one of its facets."""

    laws: Laws
    dictionary: Dictionary
    cone: Dictionary
    found: Array
    facets: Array
    findings: Findings
    filled: Array


def new_workspace(master: Master, bases: int) -> Workspace:
    """Memory for the findings of up to this many bases, and of at least one."""
    exact, d, conditions = master.table.dtype.hasobject, master.dimension, master.conditions
    rows = 2 * master.height + bases * (master.height - conditions + 4 * d)
    # Each facet can lead to each other pair.
    links = master.pairs**2 + bases * 2 * d
    findings = Findings(
        np.empty((bases, LINK_COUNT + 1), dtype=np.int32),
        zeros((rows, d + 1), exact) if exact else np.empty((rows, d + 1)),
        np.empty(rows, dtype=np.int32),
        np.empty((links, HINT + d), dtype=np.int32),
    )
    dictionaries = new_dictionary(d, conditions, exact), new_dictionary(d, conditions, exact)
    found = np.zeros((2, conditions, VERTEX + d), dtype=int)
    return Workspace(new_laws(master), *dictionaries, found, np.zeros(conditions, int), findings, np.zeros(3, int))


def survey(master: Master, work: Workspace, keys: Array, hints: Array) -> None:
    """Survey bases until the workspace is full. If a sign is in doubt, `filled` still counts those before it."""
    filled, findings = work.filled, work.findings
    filled[BASES] = filled[ROWS] = filled[LINKS] = 0
    for basis in range(min(len(keys), len(findings.bases))):
        if filled[ROWS] + 2 * master.height > len(findings.rows):
            return
        if filled[LINKS] + master.pairs * master.pairs > len(findings.links):
            return
        _survey_basis(master, work, keys[basis], hints[basis], findings.bases[basis])
        filled[BASES] += 1
        filled[ROWS] += findings.bases[basis, ROW_COUNT]
        filled[LINKS] += findings.bases[basis, LINK_COUNT]


@lean_kernel
def _survey_basis(master: Master, work: Workspace, key: Array, hint: Array, record: Array) -> None:
    record[DIMENSION] = EMPTY
    record[DEGENERATE] = record[FACET_COUNT] = record[ROW_COUNT] = record[LINK_COUNT] = 0
    order = solve_laws(master, work.laws, key)
    if order < 0 or not _load_region(master, work, record) or not reach_vertex(work.dictionary, hint):
        return
    record[DIMENSION] = limit_dimension(work.dictionary, work.cone, -1)
    find_facets(work.dictionary, work.cone, work.found[0])
    if record[DIMENSION] == master.dimension:
        _report(master, work, key, record)

    # The parameter set's rows have nothing across them.
    count = 0
    for pair in range(master.pairs):
        if work.found[0, pair, STATE] >= SLIGHT:
            work.facets[count] = pair
            count += 1
    slots = SLOPES + master.dimension
    for start in range(0, count, slots):
        pairs = work.facets[start : min(start + slots, count)]
        solve_responses(master, work.laws, order, pairs)
        for slot in range(len(pairs)):
            pair = pairs[slot]
            respond(master, work.laws, order, key, slot, pair, pair, pair + 1)
            if work.laws.table[slots, 0, pair] > 0:
                _link(work, record, pair, pair, work.found[0, pair])
            else:
                respond(master, work.laws, order, key, slot, pair, 0, master.pairs)
                _cross_by_exchange(master, work, record, pair)


@lean_kernel
def _varies(table: Array, row: int, dimension: int) -> bool:
    for column in range(SLOPES, SLOPES + dimension):  # noqa: SIM110 (numba has no generator expressions)
        if table[column, 0, row] != 0:
            return True
    return False


@lean_kernel
def _load_region(master: Master, work: Workspace, record: Array) -> bool:
    """Load the conditions that vary with θ, and say whether the others hold."""
    table, height = work.laws.table, 0
    for row in range(master.conditions):
        work.found[0, row, STATE] = SOUGHT
        if _varies(table, row, master.dimension):
            work.dictionary.rows[height] = row
            height += 1
        elif is_negative(table, row):
            return False
        elif row < master.pairs and table[CONSTANT, 0, row] == 0:
            record[DEGENERATE] = 1
    load_rows(work.dictionary, table, height)
    return True


@lean_kernel
def _cross_by_exchange(master: Master, work: Workspace, record: Array, pair: int) -> None:
    """Link the bases across a facet with a zero diagonal entry, whose response is the last column of the laws.

    On the facet, the pair's nonbasic variable grows until another row reaches zero, and the two pairs swap. That row
    can differ from place to place: the rows wanted are the facets of a polyhedron over this facet, with the growing
    variable as one more coordinate. If no row falls, the feasible set ends here.
    """
    laws, dictionary, found, response = work.laws.table, work.dictionary, work.found, SLOPES + master.dimension
    falling, last, any_varies = 0, -1, False
    for row in range(master.pairs):
        if laws[response, 0, row] < 0:
            falling, last = falling + 1, row
            any_varies |= _varies(laws, row, master.dimension)
    if falling == 0:
        return
    if falling == 1 or not any_varies:
        partner = last if falling == 1 else blocking_row(laws, response, 0, master.pairs)
        _link(work, record, pair, partner, found[0, pair])
        return

    dictionary.rows[0], height = pair, 1
    for row in range(master.conditions):
        falls = row < master.pairs and laws[response, 0, row] < 0
        found[1, row, STATE] = SOUGHT if falls else IGNORED
        if row != pair and (falls or found[0, row, STATE] >= SLIGHT):
            dictionary.rows[height] = row
            height += 1
    load_rows(dictionary, laws, height)
    # The facet's own variable stays zero, so its column is free for the growing one. Rows that rise with it are taken
    # as level, which keeps θ on this region's facet.
    column = make_tight(dictionary, 0)
    copy_entry(dictionary.table, column, -1, laws, response, -1)
    for row in range(dictionary.counts[HEIGHT]):
        clear_entry(dictionary.table, column, row)
        if found[1, dictionary.rows[row], STATE] == SOUGHT:
            copy_entry(dictionary.table, column, row, laws, response, dictionary.rows[row])
    if not reach_vertex(dictionary, found[0, pair, VERTEX:]):
        raise UndecidedError("a facet has no point")
    find_facets(dictionary, work.cone, found[1])
    for row in range(master.pairs):
        if found[1, row, STATE] >= SLIGHT:
            _link(work, record, pair, row, found[1, row])


@lean_kernel
def _link(work: Workspace, record: Array, pair: int, partner: int, facet: Array) -> None:
    link = work.findings.links[work.filled[LINKS] + record[LINK_COUNT]]
    link[LEAVES_BY], link[ENTERS_BY], link[IS_SOLID] = pair, partner, facet[STATE] == SOLID
    for k in range(len(facet) - VERTEX):
        # Across the facet, the partner's row is tight in place of the pair's, unless both are.
        link[HINT + k] = facet[VERTEX + k]
    if partner != pair and not _holds(facet[VERTEX:], partner):
        for k in range(HINT, len(link)):
            if link[k] == pair:
                link[k] = partner
    record[LINK_COUNT] += 1


@lean_kernel
def _holds(labels: Array, label: int) -> bool:
    count = 0
    for other in labels:
        count += other == label
    return count > 0


@lean_kernel
def _report(master: Master, work: Workspace, key: Array, record: Array) -> None:
    """Write the rows of a region of full dimension."""
    labels, start = work.findings.labels, work.filled[ROWS]
    end = start
    for row in range(master.conditions):
        if work.found[0, row, STATE] == SOLID:
            labels[end] = row
            end += 1
    record[FACET_COUNT] = end - start
    for row in range(master.conditions, master.height):
        labels[end] = row
        end += 1
    # An LCP's x is its z, which is zero where w is basic. Its multipliers are its w.
    for pair in range(master.pairs if master.is_lcp else 0):
        labels[end] = pair if master.active[pair] != is_swapped(key, pair) else -1
        end += 1
    for pair in range(master.pairs):
        if (master.active[pair] != is_swapped(key, pair)) != master.is_lcp:
            labels[end] = pair
            end += 1
    record[ROW_COUNT] = end - start
    for place in range(start, end):
        _write_row(work.findings.rows[place], work.laws.table, labels[place])


@lean_kernel
def _write_row(numbers: Array, table: Array, row: int) -> None:
    size = error = 0.0
    for k in range(len(numbers)):
        column = SLOPES + k if k < len(numbers) - 1 else CONSTANT
        numbers[k] = table[column, 0, row] if row >= 0 else table[column, 0, 0] * 0
        if row >= 0 and table.shape[1] > DRIFT:
            size, error = max(size, abs(numbers[k])), max(error, abs(table[column, DRIFT, row]))
    if error > REPORTED_ERROR * size:
        raise UndecidedError("32 digits leave a law inaccurate")
