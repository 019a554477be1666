"""Lemke's method with exact signs: from a basis that rounding has left slightly infeasible to one that is feasible.

It is a walk with one parameter, the amount t of a vector that covers the violated rows, from large t down to zero.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, rationals
from mpcore.errors import SolveError
from mpcore.explicit.sparse.explorer import BasisExplorer
from mpcore.explicit.sparse.factors import KKTMatrix, Sides, decide
from mpcore.explicit.sparse.lcp import ParameterSet, SparseLCP, basic_sizes, perturbed_side, side_that_raises
from mpcore.explicit.tolerances import UNBOUNDED
from mpcore.explicit.walk.dictionary import NO_HINT
from mpcore.explicit.walk.findings import ENTERS_BY, LEAVES_BY
from mpcore.explicit.walk.reduced_lcp import key_of


class Ending(NamedTuple):
    """The last basis. If it is not feasible, no pivot can raise the basic variable of the `blocked` index."""

    basic: Array
    blocked: int | None


def make_feasible(matrix: KKTMatrix, basic: Array, side: Array, lowest: int) -> Ending:
    """Pivot to a basis that is feasible for this rational right side, or to a proof that there is none."""
    free = matrix.system.free
    is_violated = matrix.basic_values(basic, Sides(side[:, None]), np.arange(free, len(basic)), lowest)[0] < 0
    if not is_violated.any():
        return Ending(basic, None)
    cover = side_that_raises(matrix, basic, basic_sizes(matrix, basic) * is_violated)
    nonnegative_t = ParameterSet(rationals(np.array([[0, 0, 1]])), np.array([[0.0, UNBOUNDED, 1.0]]))
    lcp = SparseLCP(matrix, basic, np.column_stack([side, perturbed_side(matrix, basic), cover]), nonnegative_t)
    explorer = BasisExplorer(lcp)

    basic = basic.copy()
    entered_by = -1
    while True:
        explored = decide(partial(explorer.explore, key_of(basic[free:]), NO_HINT), lowest)
        ends = explored.facets[explored.facets != entered_by].tolist()
        if len(ends) != 1:
            raise SolveError('the path to the first region has lost its way; try backend="exact"')
        if ends[0] == lcp.pairs:
            return Ending(basic, None)
        partners = explored.links[explored.links[:, LEAVES_BY] == ends[0], ENTERS_BY]
        if not partners.size:
            return Ending(basic, free + ends[0])
        entered_by = int(partners[0])
        basic[[free + ends[0], free + entered_by]] ^= True
