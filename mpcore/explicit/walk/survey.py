"""Everything about one basis: its region's facets, the bases across them, and the numbers to report."""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, zeros
from mpcore.explicit.arithmetic.tables import DRIFT, clear_entry, copy_entry
from mpcore.explicit.compiling import lean_kernel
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
from mpcore.explicit.walk.faces import (
    IGNORED,
    REDUNDANT,
    SLIGHT,
    SOLID,
    SOUGHT,
    STATE,
    VERTEX,
    find_facets,
    limit_dimension,
    screen,
)
from mpcore.explicit.walk.laws import (
    SYMMETRIC,
    Laws,
    Master,
    is_swapped,
    new_laws,
    respond,
    respond_on_swapped,
    solve_laws,
    solve_responses,
)
from mpcore.explicit.walk.queue import ENTERS_BY, HINT, IS_SOLID, LEAVES_BY, Queue, enlist
from mpcore.solver.doubt import UndecidedError

# The columns of `Findings.bases`. DIMENSION is that of the region at ε = 0, or EMPTY.
DIMENSION, DEGENERATE, FACET_COUNT, ROW_COUNT, LINK_COUNT = range(5)
EMPTY = -1
# The entries of `Workspace.filled`.
BASES, ROWS, LINKS = range(3)
_NONE, _SEVERAL = -1, -2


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
    found = np.zeros((2, conditions, VERTEX + d), dtype=np.int32)
    return Workspace(new_laws(master), *dictionaries, found, np.zeros(conditions, int), findings, np.zeros(3, int))


def survey(master: Master, work: Workspace, queue: Queue, first: int, last: int) -> None:
    """Survey the queue's bases from `first` to `last`, or until the workspace is full.

    A queue that is open gains the bases across each, so that one call goes on from neighbour to neighbour.
    If a sign is in doubt, `filled` still counts the bases before it.
    """
    filled, findings, laws, found = work.filled, work.findings, work.laws, work.found
    filled[BASES] = filled[ROWS] = filled[LINKS] = 0
    for basis in range(first, min(last, first + len(findings.bases))):
        rows_left, links_left = len(findings.rows) - filled[ROWS], len(findings.links) - filled[LINKS]
        if basis == queue.known[0] or rows_left < 2 * master.height or links_left < master.pairs * master.pairs:
            return
        key, record, links = queue.keys[basis], findings.bases[filled[BASES]], findings.links[filled[LINKS] :]
        record[DIMENSION] = EMPTY
        record[DEGENERATE] = record[FACET_COUNT] = record[ROW_COUNT] = record[LINK_COUNT] = 0
        order = solve_laws(master, laws, key)
        if order >= 0 and _list_conditions(master, laws.table, found[0], record):
            hint = queue.hints[basis]
            record[DIMENSION] = _settle(work.dictionary, work.cone, laws.table, master.box, hint, found[0], -1)
        if record[DIMENSION] == master.dimension:
            _report(master, laws.table, found[0], key, record, findings.rows, findings.labels, filled[ROWS])

        count = 0 if record[DIMENSION] == EMPTY else _cross_plainly(master, found[0], key, work.facets, record, links)
        slots = SLOPES + master.dimension
        for place in range(count):
            slot, pair = place % slots, work.facets[place]
            if slot == 0:
                solve_responses(master, laws, order, work.facets[place : min(place + slots, count)])
            partner = _partner(master, laws, order, key, slot, pair)
            if partner >= 0:
                _link(links, record, pair, partner, found[0, pair])
            elif partner == _SEVERAL:
                _list_lifted(master, laws.table, found)
                hint = found[0, pair, VERTEX:]
                if _settle(work.dictionary, work.cone, laws.table, master.box, hint, found[1], pair) == EMPTY:
                    raise UndecidedError("a facet has no point")
                for partner in range(master.pairs):
                    if found[1, partner, STATE] >= SLIGHT:
                        _link(links, record, pair, partner, found[1, partner])

        filled[BASES] += 1
        filled[ROWS] += record[ROW_COUNT]
        filled[LINKS] += record[LINK_COUNT]
        if len(queue.slots) and not enlist(queue, basis, links[: record[LINK_COUNT]]):
            return


@lean_kernel
def _varies(table: Array, row: int, dimension: int) -> bool:
    for column in range(SLOPES, SLOPES + dimension):  # noqa: SIM110 (numba has no generator expressions)
        if table[column, 0, row] != 0:
            return True
    return False


@lean_kernel
def _list_conditions(master: Master, laws: Array, found: Array, record: Array) -> bool:
    """Seek the conditions that vary with θ, and say whether the others hold."""
    for row in range(master.conditions):
        found[row, STATE] = SOUGHT
        if not _varies(laws, row, master.dimension):
            found[row, STATE] = REDUNDANT
            if is_negative(laws, row):
                return False
            if row < master.pairs and laws[CONSTANT, 0, row] == 0:
                record[DEGENERATE] = 1
    return True


@lean_kernel
def _settle(
    dictionary: Dictionary, cone: Dictionary, laws: Array, box: Array, hint: Array, found: Array, lifted: int
) -> int:
    """Find which SOUGHT rows are facets. Returns the polyhedron's dimension at ε = 0, or EMPTY.

    With a `lifted` row, the polyhedron lies over that facet: see `_partner`.
    """
    _list_rows(dictionary, found, lifted)
    has_interior = screen(dictionary, laws, box, hint, found, lifted)
    if _list_rows(dictionary, found, lifted) == 0 and has_interior:
        return len(box)

    load_rows(dictionary, laws, dictionary.counts[HEIGHT])
    if lifted >= 0:
        # The facet's own variable stays zero, so its column is free for the growing one.
        column, response = make_tight(dictionary, 0), len(dictionary.columns)
        copy_entry(dictionary.table, column, -1, laws, response, -1)
        for row in range(dictionary.counts[HEIGHT]):
            clear_entry(dictionary.table, column, row)
            if found[dictionary.rows[row], STATE] >= SOUGHT:
                copy_entry(dictionary.table, column, row, laws, response, dictionary.rows[row])
    if not reach_vertex(dictionary, hint):
        return EMPTY
    dimension = limit_dimension(dictionary, cone, -1)
    find_facets(dictionary, cone, found)
    return dimension


@lean_kernel
def _list_rows(dictionary: Dictionary, found: Array, lifted: int) -> int:
    """Label the dictionary's rows with those that may constrain, a lifted one first. Returns how many are SOUGHT."""
    height = sought = 0
    if lifted >= 0:
        dictionary.rows[0], height = lifted, 1
    for row in range(len(found)):
        if found[row, STATE] != REDUNDANT and row != lifted:
            dictionary.rows[height] = row
            height += 1
        sought += found[row, STATE] == SOUGHT
    dictionary.counts[HEIGHT] = height
    return sought


@lean_kernel
def _cross_plainly(master: Master, found: Array, key: Array, facets: Array, record: Array, links: Array) -> int:
    """Link the facets whose diagonal entry must be positive. List the pairs' other facets, and return their count."""
    count = 0
    for pair in range(master.pairs):
        if found[pair, STATE] >= SLIGHT:
            if master.form == SYMMETRIC and is_swapped(key, pair):
                _link(links, record, pair, pair, found[pair])
            else:
                facets[count] = pair
                count += 1
    return count


@lean_kernel
def _partner(master: Master, laws: Laws, order: int, key: Array, slot: int, pair: int) -> int:
    """The pair that swaps along with this one across its facet: itself, another, _NONE or _SEVERAL.

    With a positive diagonal entry the pair swaps alone. With a zero, its nonbasic variable grows on the facet until
    another row reaches zero; if none falls, the feasible set ends here. That row can differ from place to place. The
    partners are then facets of the lifted polyhedron, which has the growing variable as one more coordinate.
    """
    table, response = laws.table, SLOPES + master.dimension
    respond(master, laws, order, key, slot, pair, pair, pair + 1)
    if table[response, 0, pair] > 0:
        return pair
    if master.form == SYMMETRIC:
        respond_on_swapped(master, laws, order, slot)
    else:
        respond(master, laws, order, key, slot, pair, 0, master.pairs)
    falling, last, any_varies = 0, _NONE, False
    for row in range(master.pairs):
        if table[response, 0, row] < 0:
            falling, last = falling + 1, row
            any_varies |= _varies(table, row, master.dimension)
    if falling <= 1:
        return last
    return _SEVERAL if any_varies else blocking_row(table, response, 0, master.pairs)


@lean_kernel
def _list_lifted(master: Master, laws: Array, found: Array) -> None:
    """Seek the falling rows. The region's other facets are taken as level, which keeps θ on this one."""
    for row in range(master.conditions):
        found[1, row, STATE] = IGNORED if found[0, row, STATE] >= SLIGHT else REDUNDANT
        if row < master.pairs and laws[SLOPES + master.dimension, 0, row] < 0:
            found[1, row, STATE] = SOUGHT


@lean_kernel
def _link(links: Array, record: Array, pair: int, partner: int, facet: Array) -> None:
    link, partner_is_tight = links[record[LINK_COUNT]], False
    link[LEAVES_BY], link[ENTERS_BY], link[IS_SOLID] = pair, partner, facet[STATE] == SOLID
    for k in range(VERTEX, len(facet)):
        partner_is_tight |= facet[k] == partner
    for k in range(VERTEX, len(facet)):
        # Across the facet, the partner's row is tight in place of the pair's, unless both are.
        link[HINT + k - VERTEX] = partner if facet[k] == pair and not partner_is_tight else facet[k]
    record[LINK_COUNT] += 1


@lean_kernel
def _report(
    master: Master, laws: Array, found: Array, key: Array, record: Array, rows: Array, labels: Array, start: int
) -> None:
    """Write the rows of a region of full dimension."""
    end = start
    for row in range(master.conditions):
        if found[row, STATE] == SOLID:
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
        _write_row(rows[place], laws, labels[place])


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
