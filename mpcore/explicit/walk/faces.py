"""The facets of a dictionary's polyhedron, and the dimension that its faces keep when ε goes to zero."""

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.arithmetic.tables import clear_entry
from mpcore.explicit.compiling import lean_kernel
from mpcore.explicit.walk.dictionary import (
    CONSTANT,
    FREE,
    HEIGHT,
    SLOPES,
    Dictionary,
    blocking_row,
    drop_row,
    load_rows,
    pivot,
    steepest_column,
)

# `found[label]` holds a row's state, and for a facet the labels that are tight at one of its vertices.
STATE, VERTEX = range(2)
# An IGNORED row constrains, but is of no interest.
# A SLIGHT facet loses dimension when ε goes to zero, and a SOLID one does not.
REDUNDANT, IGNORED, SOUGHT, SLIGHT, SOLID = range(5)
# In a cone, the column of a variable that is held at zero is labelled HELD − label.
HELD = -2


def screen(dictionary: Dictionary, laws: Array, box: Array, hint: Array, found: Array, lifted: int) -> bool:
    """Mark some of the rows of `laws` that the dictionary lists as REDUNDANT or SOLID, and say if there is an interior.

    Compiled code runs the module `screen` here, which overwrites the dictionary. Rationals take no such short cut.
    """
    return False


@lean_kernel
def find_facets(dictionary: Dictionary, cone: Dictionary, found: Array) -> None:
    """From a vertex, settle which SOUGHT rows are facets. Those that are not stay SOUGHT, and leave the dictionary.

    A row is a facet exactly when minimising it makes it tight, and every row that is met on the way is one too.
    """
    for column in range(SLOPES, len(dictionary.columns)):
        _note_facet(dictionary, cone, found, column)
    target = _next_target(dictionary, found)
    while target >= 0:
        column = steepest_column(dictionary, target, -1)
        row = blocking_row(dictionary.table, column, 0, dictionary.counts[HEIGHT])
        pivot(dictionary, column, row)
        _note_facet(dictionary, cone, found, column)
        target = _next_target(dictionary, found)


@lean_kernel
def _note_facet(dictionary: Dictionary, cone: Dictionary, found: Array, column: int) -> None:
    label, dimension = dictionary.columns[column], len(dictionary.columns) - SLOPES
    if label != FREE and found[label, STATE] == SOUGHT:
        found[label, STATE] = SOLID if limit_dimension(dictionary, cone, column) == dimension - 1 else SLIGHT
        for k in range(dimension):
            found[label, VERTEX + k] = dictionary.columns[SLOPES + k]


@lean_kernel
def _next_target(dictionary: Dictionary, found: Array) -> int:
    """Drop the sought rows that are at their minimum here, and return the row to minimise next, or −1."""
    table, target = dictionary.table, -1
    row = 0
    while row < dictionary.counts[HEIGHT]:
        if found[dictionary.rows[row], STATE] == SOUGHT:
            falling = 0
            for column in range(SLOPES, len(dictionary.columns)):
                falling += table[column, 0, row] < 0
            if falling == 0:
                drop_row(dictionary, row)
                continue
            if target < 0 or dictionary.rows[row] < dictionary.rows[target]:
                target = row
        row += 1
    return target


@lean_kernel
def limit_dimension(dictionary: Dictionary, cone: Dictionary, tight: int) -> int:
    """The dimension at ε = 0 of the facet where column `tight` is zero, or with −1 of the whole polyhedron.

    It is that of the cone which the rows without a constant make at this vertex. A column that none of them blocks
    is a direction in the cone, and frees the rows that it raises. A row that no column raises is zero on the whole
    cone, and so are the columns that lower it. Raising one row by pivots brings about one or the other.
    """
    width, height = len(dictionary.columns), 0
    for row in range(dictionary.counts[HEIGHT]):
        if dictionary.table[CONSTANT, 0, row] == 0:
            cone.rows[height] = row
            height += 1
    if height == 0:
        return width - SLOPES - (tight >= 0)
    load_rows(cone, dictionary.table, height)
    for row in range(height):
        cone.rows[row] = dictionary.rows[cone.rows[row]]
    for column in range(width):
        cone.columns[column] = dictionary.columns[column]
    if tight >= 0:
        _hold(cone, tight)

    while cone.counts[HEIGHT] > 0:
        if not _span_free_columns(cone) and not _hold_stuck_rows(cone):
            column = steepest_column(cone, 0, 1)
            pivot(cone, column, blocking_row(cone.table, column, 0, cone.counts[HEIGHT]))
    dimension = 0
    for column in range(SLOPES, width):
        dimension += cone.columns[column] > HELD
    return dimension


@lean_kernel
def _span_free_columns(cone: Dictionary) -> bool:
    """Drop the rows that an unblocked column raises, and say whether there were any."""
    table, before = cone.table, cone.counts[HEIGHT]
    for column in range(SLOPES, len(cone.columns)):
        is_blocked = False
        for row in range(cone.counts[HEIGHT]):
            is_blocked |= table[column, 0, row] < 0
        if not is_blocked:
            for row in range(cone.counts[HEIGHT] - 1, -1, -1):
                if table[column, 0, row] > 0:
                    drop_row(cone, row)
    return cone.counts[HEIGHT] < before


@lean_kernel
def _hold_stuck_rows(cone: Dictionary) -> bool:
    """Drop the rows that no column raises, holding the columns that lower them, and say whether there were any."""
    before = cone.counts[HEIGHT]
    for row in range(before - 1, -1, -1):
        if steepest_column(cone, row, 1) < 0:
            for column in range(SLOPES, len(cone.columns)):
                if cone.table[column, 0, row] < 0:
                    _hold(cone, column)
            drop_row(cone, row)
    return cone.counts[HEIGHT] < before


@lean_kernel
def _hold(cone: Dictionary, column: int) -> None:
    cone.columns[column] = HELD - cone.columns[column]
    for row in range(cone.counts[HEIGHT]):
        clear_entry(cone.table, column, row)
