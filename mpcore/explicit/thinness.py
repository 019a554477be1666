"""Which regions are too thin to matter: slivers that the last digits of the data cut out.

A region is thin if no point θ has the whole cube of half-side THIN·t around it inside, where t is the largest of 1 and
the |θₖ|. A parameter whose bounds are both smaller than 1 is measured in units of the larger. That is a linear
feasibility problem in θ and t, which phase one decides.
"""

import sys
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, floats
from mpcore.explicit.arithmetic.conversion import table_of
from mpcore.explicit.arithmetic.layout import DOUBLE_DOUBLE, RATIONAL
from mpcore.explicit.arithmetic.tables import kernel_for
from mpcore.explicit.partition import FACETS, LAWS, Partition
from mpcore.explicit.tolerances import THIN
from mpcore.explicit.walk.dictionary import NO_HINT, Dictionary, load_rows, new_dictionary, phase_one
from mpcore.explicit.walk.perturbation import perturbation
from mpcore.model.problem import Problem
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.kernels import can_compile

# Regions are tested this many at a time, which keeps their table small.
_CHUNK = 1024
# Rationals test this many regions in less time than numba takes to load.
_FEW = 100
# Rows of length 1 are rounded to this many decimals, far below THIN, so that their noise raises no doubt.
_DECIMALS = 13
_UNDECIDED = -1


class _Chunk(NamedTuple):
    """The first rows of the `table` bound t. Region k's facets follow, from row starts[k] to starts[k + 1]."""

    table: Array
    starts: Array


def thin_regions(partition: Partition, problem: Problem) -> Array:
    """A mask over the regions."""
    reach = np.maximum(np.abs(problem.theta_lb), np.abs(problem.theta_ub))
    units = np.where((reach > 0) & (reach < 1), reach, 1)
    count = len(partition.layout)
    is_compiled = (count > _FEW or "numba" in sys.modules) and can_compile()
    is_thin = np.full(count, _UNDECIDED, dtype=np.int8)
    for first in range(0, count if is_compiled else 0, _CHUNK):
        _test(partition, units, slice(first, first + _CHUNK), DOUBLE_DOUBLE, is_thin)
    for region in np.flatnonzero(is_thin == _UNDECIDED).tolist():
        _test(partition, units, slice(region, region + 1), RATIONAL, is_thin)
    return is_thin > 0


def _test(partition: Partition, units: Array, regions: slice, precision: int, is_thin: Array) -> None:
    """Fill in the regions' verdicts, but for those that this precision cannot decide."""
    try:
        chunk = _chunk(partition, units, regions, precision)
    except UndecidedError:
        return
    dictionary = new_dictionary(len(units) + 1, chunk.starts[0] + np.diff(chunk.starts).max(), precision)
    verdicts = is_thin[regions]
    first = 0
    while first < len(verdicts):
        try:
            kernel_for(chunk.table, _find_empty)(chunk, dictionary, NO_HINT, first, verdicts)
            return
        except UndecidedError:
            if precision == RATIONAL:
                raise
            first += int(np.argmax(verdicts[first:] == _UNDECIDED)) + 1


def _chunk(partition: Partition, units: Array, regions: slice, precision: int) -> _Chunk:
    firsts, ends = partition.layout[regions, FACETS], partition.layout[regions, LAWS]
    offsets = np.append(0, np.cumsum(ends - firsts))
    rows = partition.rows[np.arange(offsets[-1]) + np.repeat(firsts - offsets[:-1], ends - firsts)]
    # Rational rows can have any size, so they are scaled before they become floats.
    rows = floats(rows / np.abs(rows[:, :-1]).max(axis=1, keepdims=True, initial=0)) * np.append(units, 1)
    rows = np.round(rows / np.abs(rows[:, :-1]).sum(axis=1, keepdims=True), _DECIMALS)

    d = len(units)
    constants = np.concatenate([[-1], np.zeros(2 * d), rows[:, -1]])
    slopes = np.vstack([np.zeros((1, d)), np.eye(d), -np.eye(d), rows[:, :-1]])
    slopes_of_t = np.append(np.ones(2 * d + 1), np.full(len(rows), -THIN))
    values = np.vstack([constants, perturbation(np.ones(len(constants))), slopes.T, slopes_of_t])
    return _Chunk(table_of(values, precision), offsets + 2 * d + 1)


def _find_empty(chunk: _Chunk, dictionary: Dictionary, hint: Array, first: int, verdicts: Array) -> None:
    for region in range(first, len(verdicts)):
        height = 0
        for row in range(chunk.starts[region], chunk.starts[region + 1]):
            dictionary.rows[height] = row
            height += 1
        for row in range(chunk.starts[0]):
            dictionary.rows[height] = row
            height += 1
        load_rows(dictionary, chunk.table, height)
        verdicts[region] = not phase_one(dictionary, hint)
