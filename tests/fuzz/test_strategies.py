import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpcore import InputError, Problem, regions_at
from mpcore_fuzz import Instance, Kind, census, instances


def test_the_mixture_has_every_kind_often():
    counted = census(instances(), examples=200)
    assert counted.examples == 200
    assert [kind for kind in Kind if counted.counts[kind] < 6] == [Kind.HAIRLINE]
    assert not counted.counts[Kind.HAIRLINE]


@pytest.mark.parametrize("kind", Kind)
def test_each_kind_can_be_asked_for(kind):
    assert census(instances(kind, max_rows=4), examples=5).counts[kind] == 5


@settings(max_examples=10)
@given(instances(Kind.ALL_THREE, "bad scaling", max_rows=4))
def test_the_core_sees_the_degeneracy_that_was_asked_for(instance):
    degeneracy = regions_at(instance.problem, instance.theta).degeneracy
    assert degeneracy.primal and degeneracy.dual and degeneracy.weakly_active


SQUARE = {"H": [[1, 0], [0, 1]], "F": [[-1, 0], [0, -1]], "ub": [1, 1]}


@pytest.mark.parametrize(
    ("blocks", "theta", "kinds"),
    [
        (SQUARE, ("0", "0"), {"QP", "nondegenerate"}),
        (SQUARE, ("1", "0"), {"QP", "weakly active", "theta on a facet"}),
        (SQUARE, ("1", "1"), {"QP", "weakly active", "theta on a vertex"}),
        (SQUARE, ("1.000001", "0"), {"QP", "nondegenerate", "near tie"}),
        (SQUARE, ("1.00000000000001", "0"), {"QP", "nondegenerate", "near tie", "hairline"}),
        (SQUARE, ("0.99999999999999", "0"), {"QP", "nondegenerate", "near tie", "hairline"}),
        (
            {"f": [-1], "A": [[1], [1e6]], "b": [1, 1e6]},
            (),
            {"LP", "primal degenerate", "repeated rows", "bad scaling"},
        ),
        ({"H": [[1, 1], [1, 1]]}, (), {"QP", "singular H", "dual degenerate", "line of optima"}),
        ({"Aeq": [[1], [2]], "beq": [1, 1]}, (), {"LP", "dependent equalities", "infeasible"}),
        ({"f": [1], "ub": [0]}, (), {"LP", "unbounded"}),
        ({"M": [[0]], "q": [0]}, (), {"LCP", "dual degenerate"}),
    ],
)
def test_kinds_are_recognised(blocks, theta, kinds):
    assert Instance(Problem(**blocks), theta).kinds == kinds


def test_a_seed_fixes_the_examples():
    first, again, other = (census(instances(), examples=12, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    assert pickle.loads(pickle.dumps(first)) == first


def test_an_example_counts_once_and_prints_as_code():
    instance = Instance(Problem(f=["1/3"], F=[[1]], lb=[0]), ("1/2",))
    assert census(st.just(instance), examples=5).examples == 1
    assert eval(repr(instance)).answer.regions[0].multipliers(["1/2"]).tolist() == [pytest.approx(5 / 6)]


@pytest.mark.parametrize(
    ("kinds", "complaint"),
    [(["LP", "weakly active"], "no problem is both"), (["primal degenerat"], "Did you mean 'primal degenerate'")],
)
def test_impossible_kinds_are_refused(kinds, complaint):
    with pytest.raises(InputError, match=complaint):
        instances(*kinds)
