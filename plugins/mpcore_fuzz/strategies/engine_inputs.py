"""Inputs for one engine alone. Each is held in a `Problem`, so that any failure can be saved as a problem file."""

import numpy as np
from gmpy2 import mpq
from hypothesis import strategies as st

from mpcore.toolkit import Array
from mpcore_fuzz.instance import Instance
from mpcore_fuzz.kinds import Kind
from mpcore_fuzz.strategies.numbers import NONZERO, POSITIVE, Dice
from mpcore_fuzz.strategies.planting import planted_lcp
from mpcore_fuzz.strategies.problems import TROUBLES, aimed_at, instance_of

# No float holds a change this small, so an exact engine that rounds is found out.
_HAIR = mpq(1, 10**30)
# The core scales a problem before a QP backend sees it, and decides near ties itself.
_QP_TROUBLES = tuple(kind for kind in TROUBLES if kind not in (Kind.BAD_SCALING, Kind.NEAR_TIE))


def _nudged(dice: Dice, array: Array, exact: bool) -> Array:
    if exact and dice.one_in(2):
        array.flat[dice.between(0, array.size - 1)] += dice.pick((_HAIR, -_HAIR))
    return array


@st.composite
def lcps(draw: st.DrawFn, exact: bool) -> Instance:
    """M and q, with ties and sometimes with no solution."""
    dice = Dice(draw)
    kinds = dice.pick((set(), set(), {Kind.NONDEGENERATE}, {Kind.INFEASIBLE}))
    blocks = planted_lcp(dice, kinds, dice.array(0), dice.size(1, 6))
    q = dice.array(len(blocks["q"])) if dice.one_in(4) else blocks["q"]
    return instance_of({"M": blocks["M"], "q": _nudged(dice, q, exact)})


@st.composite
def polyhedra(draw: st.DrawFn, exact: bool) -> Instance:
    """{z : Az ≤ b} with no line in it. Many rows meet in one point, and it may be flat, unbounded or empty."""
    dice = Dice(draw)
    width = dice.size(1, 4)
    triangle = np.triu(dice.array(width, width), 1) + np.diag(dice.array(width, of=NONZERO))
    rows = [*triangle, *dice.array(dice.size(0, 4), width)]
    if dice.one_in(3):
        rows.append(dice.pick(NONZERO) * dice.pick(rows))
    if dice.one_in(2):
        rows.append(-sum(triangle))
    A = np.array(dice.shuffled(rows))
    slack = dice.array(len(A), of=(mpq(0), mpq(0), *POSITIVE, *POSITIVE, mpq(0), mpq(0), mpq(-1)))
    return instance_of({"A": A, "b": _nudged(dice, A @ dice.array(width) + slack, exact)})


@st.composite
def matrices(draw: st.DrawFn, exact: bool) -> Instance:
    """A, of any shape, rank and overall size."""
    dice = Dice(draw)
    height, width, inner = dice.size(1, 6), dice.size(1, 6), dice.between(1, 5)
    product = dice.array(height, inner) @ dice.array(inner, width)
    return instance_of({"A": _nudged(dice, product, exact) * dice.powers_of_ten(1, 12)[0]})


def programs(exact: bool) -> st.SearchStrategy[Instance]:
    """LPs and QPs. A QP backend is never exact."""
    return st.one_of([aimed_at({family}, _QP_TROUBLES, parameters=(0,)) for family in (Kind.QP, Kind.LP)])
