"""A filter in plain floats, compiled only, that settles the clear cases before wide numbers are spent on them.

It runs the simplex method with its rounding error beside each entry, and concludes only what has a wide margin: a row
that is clearly positive on the polyhedron is redundant, and the rows that are tight at a vertex where all others are
clearly positive are solid facets. It decides no tie. Whatever it leaves open goes to `find_facets`.

Each variable has a ceiling, an upper bound on the polyhedron. A row is then known to be positive, and can go, long
before it is at its minimum.
"""

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.arithmetic.lanes import first_lane, fma, larger, load, smaller, spread, store
from mpcore.explicit.arithmetic.tables import DRIFT, HIGH, LANES, LOW
from mpcore.explicit.arithmetic.wide import exact_sum
from mpcore.explicit.compiling import lean_kernel
from mpcore.explicit.tolerances import CLOSE_RATIOS, SCREEN_MARGIN, SCREEN_PIVOT, SCREEN_TRUST, UNBOUNDED
from mpcore.explicit.walk.dictionary import CONSTANT, EPSILON, FREE, HEIGHT, PIVOTS, SLOPES, Dictionary
from mpcore.explicit.walk.faces import REDUNDANT, SOLID, SOUGHT, STATE, VERTEX, screen
from mpcore.explicit.walk.laws import MIDDLE, REACH, SIZE
from mpcore.solver.kernels import kernel_with

# The screen works in the memory of the dictionary's table. A column has these two planes in use,
VALUE, ERROR = range(2)
# and the column of ε instead has, for each row: bounds on it, its margin, and whether to minimise it.
NOTES, (FLOOR, CEILING, MARGIN, WANTED) = EPSILON, range(4)
# The last row of a column holds its factor in the current pivot, and its variable's CEILING and MARGIN.
_COLUMN_CEILING, _COLUMN_MARGIN = 2, 3
# Ties can make plain floats cycle.
_PIVOTS_A_ROW = 4


def _screen(dictionary: Dictionary, laws: Array, box: Array, hint: Array, found: Array, lifted: int) -> bool:
    table, counts = dictionary.table, dictionary.counts
    _load(dictionary, laws, box, found, lifted >= 0)
    if (lifted >= 0 and not _lift(dictionary, laws)) or not _reach_vertex(dictionary, hint):
        return False
    has_interior, target = False, FREE
    for _ in range(_PIVOTS_A_ROW * counts[HEIGHT] + 1):
        _bound_rows(dictionary)
        row, is_clear = _sift(dictionary, found, target)
        if is_clear:
            has_interior = True
            _note_facets(dictionary, found)
        if row < 0:
            break
        target, column = dictionary.rows[row], _steepest_column(dictionary, row, -1.0)
        blocker = -1 if column < 0 else _blocking_row(table, column, counts[HEIGHT])
        if blocker < 0 or not _is_stable(table, column, blocker):
            table[NOTES, WANTED, row] = 0
        else:
            _pivot(dictionary, column, blocker)
    return has_interior


kernel_with(_screen, _nrt=False)(screen)


@lean_kernel
def _load(dictionary: Dictionary, laws: Array, box: Array, found: Array, is_lifted: bool) -> None:
    """Copy the labelled rows, but for those that are positive on the whole box around the parameter set."""
    table, width, kept = dictionary.table, len(dictionary.columns), 0
    for place in range(dictionary.counts[HEIGHT]):
        label = dictionary.rows[place]
        middle, swing, size = laws[CONSTANT, HIGH, label], 0.0, abs(laws[CONSTANT, HIGH, label])
        for column in range(SLOPES, width):
            slope = laws[column, HIGH, label]
            middle += slope * box[column - SLOPES, MIDDLE]
            swing += abs(slope) * box[column - SLOPES, REACH]
            size += abs(slope) * box[column - SLOPES, SIZE]
        swing += size * CLOSE_RATIOS
        if middle > swing and not is_lifted:
            found[label, STATE] = REDUNDANT
            continue
        for column in range(width):
            table[column, VALUE, kept] = laws[column, HIGH, label]
            table[column, ERROR, kept] = laws[column, LOW, label] + laws[column, DRIFT, label]
        table[NOTES, CEILING, kept] = middle + swing
        table[NOTES, MARGIN, kept], table[NOTES, WANTED, kept] = SCREEN_MARGIN * size, found[label, STATE] == SOUGHT
        dictionary.rows[kept] = label
        kept += 1
    dictionary.counts[HEIGHT] = kept
    for column in range(SLOPES, width):
        dictionary.columns[column], table[column, _COLUMN_MARGIN, -1] = FREE, SCREEN_MARGIN * box[column - SLOPES, SIZE]


@lean_kernel
def _lift(dictionary: Dictionary, laws: Array) -> bool:
    """Make the first row tight, and put the falling part of the response in its column."""
    table, response, column = dictionary.table, len(dictionary.columns), _make_tight(dictionary, 0)
    if column < 0:
        return False
    ceiling = margin = UNBOUNDED
    for row in range(dictionary.counts[HEIGHT]):
        label = dictionary.rows[row]
        table[column, VALUE, row] = table[column, ERROR, row] = 0.0
        if table[NOTES, WANTED, row]:
            table[column, VALUE, row] = laws[response, HIGH, label]
            table[column, ERROR, row] = laws[response, LOW, label] + laws[response, DRIFT, label]
            ceiling = min(ceiling, (1 + CLOSE_RATIOS) * table[NOTES, CEILING, row] / -laws[response, HIGH, label])
            margin = min(margin, table[NOTES, MARGIN, row] / -laws[response, HIGH, label])
    table[column, _COLUMN_CEILING, -1], table[column, _COLUMN_MARGIN, -1] = ceiling, margin
    return True


@lean_kernel
def _reach_vertex(dictionary: Dictionary, hint: Array) -> bool:
    table, counts, free = dictionary.table, dictionary.counts, 0
    for column in range(SLOPES, len(dictionary.columns)):
        free += dictionary.columns[column] == FREE
    for label in hint:
        for row in range(counts[HEIGHT]):
            if dictionary.rows[row] == label:
                free -= _make_tight(dictionary, row) >= 0
                break
    for row in range(counts[HEIGHT] - 1, -1, -1):
        if free > 0:
            free -= _make_tight(dictionary, row) >= 0
    if free > 0:
        return False

    pivots_left = _PIVOTS_A_ROW * counts[HEIGHT]
    for row in range(counts[HEIGHT]):
        while table[CONSTANT, VALUE, row] < -table[NOTES, MARGIN, row]:
            column, pivots_left = _steepest_column(dictionary, row, 1.0), pivots_left - 1
            if column < 0 or pivots_left < 0:
                return False
            blocker = _blocking_row(table, column, counts[HEIGHT])
            if not _is_stable(table, column, row if blocker < 0 else blocker):
                return False
            _pivot(dictionary, column, row if blocker < 0 else blocker)
    return True


@lean_kernel
def _make_tight(dictionary: Dictionary, row: int) -> int:
    table, best, largest = dictionary.table, -1, 0.0
    for column in range(SLOPES, len(dictionary.columns)):
        size = max(_sure_part(table, column, row, 1.0), _sure_part(table, column, row, -1.0))
        size *= table[column, _COLUMN_MARGIN, -1]
        if dictionary.columns[column] == FREE and size > largest:
            best, largest = column, size
    if best < 0 or not _is_stable(table, best, row):
        return -1
    _pivot(dictionary, best, row)
    _drop(dictionary, row)
    return best


@lean_kernel
def _is_stable(table: Array, column: int, row: int) -> bool:
    """Whether a pivot is large enough, for the sizes of its two variables, to leave the errors their meaning."""
    return abs(table[column, VALUE, row]) * table[column, _COLUMN_MARGIN, -1] > SCREEN_PIVOT * table[NOTES, MARGIN, row]


@lean_kernel
def _sure_part(table: Array, column: int, row: int, sign: float) -> float:
    return sign * table[column, VALUE, row] - SCREEN_TRUST * abs(table[column, ERROR, row])


@lean_kernel
def _steepest_column(dictionary: Dictionary, row: int, sign: float) -> int:
    table, best, largest = dictionary.table, -1, 0.0
    for column in range(SLOPES, len(dictionary.columns)):
        gain = _sure_part(table, column, row, sign) * table[column, _COLUMN_CEILING, -1]
        if gain > largest:
            best, largest = column, gain
    return best


@lean_kernel
def _blocking_row(table: Array, column: int, height: int) -> int:
    """The margin prefers a large pivot among rows that block together."""
    best, step = -1, 1e300
    for row in range(height):
        constant, slope, margin = table[CONSTANT, VALUE, row], table[column, VALUE, row], table[NOTES, MARGIN, row]
        if (
            abs(constant) + margin + slope * step < 0
            and constant >= -margin
            and _sure_part(table, column, row, -1.0) > 0
        ):
            best, step = row, (abs(constant) + margin) / -slope
    return best


@lean_kernel
def _pivot(dictionary: Dictionary, column: int, row: int) -> None:
    """Each column gains a multiple of the pivot column, and each ERROR the exact roundings of that."""
    table, width, zero = dictionary.table, len(dictionary.columns), spread(0.0)
    pivot, pivot_error = table[column, VALUE, row], table[column, ERROR, row]
    inverse, true_inverse = 1 / pivot, 1 / (pivot + pivot_error)
    table[column, VALUE, row], table[column, ERROR, row] = -1.0, 0.0
    for other in range(width):
        if other != NOTES:
            factor = -table[other, VALUE, row] * inverse
            remainder = first_lane(fma(spread(factor), spread(pivot), spread(table[other, VALUE, row])))
            error = -(remainder + table[other, ERROR, row] + factor * pivot_error) * true_inverse
            table[other, VALUE, -1], table[other, ERROR, -1] = factor, error
            table[other, VALUE, row] = table[other, ERROR, row] = 0.0
    table[column, VALUE, row] = 1.0
    last = table.shape[2] - 1
    for start in range(0, dictionary.counts[HEIGHT], LANES):
        source, source_error = load(table, column, VALUE, start), load(table, column, ERROR, start)
        store(table, column, VALUE, start, zero)
        store(table, column, ERROR, start, zero)
        for other in range(width):
            if other != NOTES:
                factors, old = spread(table[other, VALUE, last]), load(table, other, VALUE, start)
                product = factors * source
                new, rounding = exact_sum(old, product)
                errors = load(table, other, ERROR, start) + (fma(factors, source, -product) + rounding)
                errors = fma(
                    factors, source_error, fma(spread(table[other, ERROR, last]), source + source_error, errors)
                )
                store(table, other, VALUE, start, new)
                store(table, other, ERROR, start, errors)

    dictionary.rows[row], dictionary.columns[column] = dictionary.columns[column], dictionary.rows[row]
    ceiling, margin = table[NOTES, CEILING, row], table[NOTES, MARGIN, row]
    table[NOTES, CEILING, row], table[column, _COLUMN_CEILING, -1] = table[column, _COLUMN_CEILING, -1], ceiling
    table[NOTES, MARGIN, row], table[column, _COLUMN_MARGIN, -1] = table[column, _COLUMN_MARGIN, -1], margin
    table[NOTES, WANTED, row] = 0
    dictionary.counts[PIVOTS] += 1


@lean_kernel
def _bound_rows(dictionary: Dictionary) -> None:
    """Bound each row, with the nonbasic variables anywhere between zero and their ceilings."""
    table, zero, trust, last = dictionary.table, spread(0.0), spread(SCREEN_TRUST), dictionary.table.shape[2] - 1
    for start in range(0, dictionary.counts[HEIGHT], LANES):
        doubt = fma(abs(load(table, CONSTANT, ERROR, start)), trust, load(table, NOTES, MARGIN, start))
        low, high = load(table, CONSTANT, VALUE, start) - doubt, load(table, CONSTANT, VALUE, start) + doubt
        for column in range(SLOPES, len(dictionary.columns)):
            slope, error = load(table, column, VALUE, start), abs(load(table, column, ERROR, start))
            ceiling = spread(table[column, _COLUMN_CEILING, last])
            low = fma(smaller(fma(error, -trust, slope), zero), ceiling, low)
            high = fma(larger(fma(error, trust, slope), zero), ceiling, high)
        store(table, NOTES, FLOOR, start, low)
        store(table, NOTES, CEILING, start, smaller(high, load(table, NOTES, CEILING, start)))


@lean_kernel
def _drop(dictionary: Dictionary, row: int) -> None:
    table, last = dictionary.table, dictionary.counts[HEIGHT] - 1
    dictionary.rows[row], dictionary.counts[HEIGHT] = dictionary.rows[last], last
    for column in range(len(dictionary.columns)):
        table[column, VALUE, row], table[column, ERROR, row] = table[column, VALUE, last], table[column, ERROR, last]
    table[NOTES, MARGIN, row], table[NOTES, WANTED, row] = table[NOTES, MARGIN, last], table[NOTES, WANTED, last]


@lean_kernel
def _sift(dictionary: Dictionary, found: Array, target: int) -> tuple[int, bool]:
    """Drop the rows with a positive floor. Returns the row to minimise, or −1, and whether this vertex is clear.

    The row is that of `target` as long as it is wanted, and then the nearest wanted one.
    """
    table, best, nearest, is_clear = dictionary.table, -1, np.inf, True
    for row in range(dictionary.counts[HEIGHT] - 1, -1, -1):
        if table[NOTES, FLOOR, row] > 0:
            found[dictionary.rows[row], STATE] = REDUNDANT
            _drop(dictionary, row)
    for row in range(dictionary.counts[HEIGHT]):
        is_clear &= _sure_part(table, CONSTANT, row, 1.0) > table[NOTES, MARGIN, row]
        distance = -1.0 if dictionary.rows[row] == target else table[CONSTANT, VALUE, row] / table[NOTES, MARGIN, row]
        if table[NOTES, WANTED, row] and distance < nearest:
            best, nearest = row, distance
    return best, is_clear


@lean_kernel
def _note_facets(dictionary: Dictionary, found: Array) -> None:
    for column in range(SLOPES, len(dictionary.columns)):
        label = dictionary.columns[column]
        if found[label, STATE] == SOUGHT:
            found[label, STATE] = SOLID
            for k in range(len(dictionary.columns) - SLOPES):
                found[label, VERTEX + k] = dictionary.columns[SLOPES + k]
