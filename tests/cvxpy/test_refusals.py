"""What cannot be converted is refused by name."""

import sys

import cvxpy as cp
import pytest

from mpcore import InputError
from mpcore.errors import MissingExtraError
from mpcore_cvxpy import from_cvxpy

x, t, w = cp.Variable(2, "x"), cp.Parameter(name="t"), cp.Parameter(name="w", nonneg=True)
SQUARES = cp.sum_squares(x)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(
    ("cost", "constraints", "message"),
    [
        (SQUARES, [x >= 0, t * x[0] <= 1], r"constraints\[1\].*Parameter t as the coefficient of a Variable"),
        (x[0] + w * SQUARES, [], r"objective's term `w.*Parameter w in a quadratic term"),
        (SQUARES, [x >= 0, x <= t * w], r"constraints\[1\].*DPP"),
        (SQUARES, [cp.norm2(x) <= t], r"constraints\[0\].*cone \(SOC\)"),
        (SQUARES, [x[0] >= cp.square(t)], r"constraints\[0\].*cone"),
        (SQUARES + cp.exp(x[0]), [], r"objective's term `exp\(x\[0\]\)`.*cone"),
        (x[0] - SQUARES, [], r"objective's term `-.*DCP"),
        (SQUARES, [cp.abs(x[0]) >= t], r"constraints\[0\].*DCP"),
        (SQUARES, [cp.FiniteSet(x[0], [1, 2])], r"constraints\[0\].*integer"),
        (cp.quad_over_lin(x, w), [], r"objective's term `quad_over_lin"),
        (cp.huber(x[0], w), [], r"objective's term `huber"),
        (SQUARES, [cp.real(1j * x) <= 1], r"constraints\[0\].*complex"),
        (SQUARES, [cp.Variable(name="on", boolean=True) <= t], "Variable on is boolean"),
        (SQUARES, [cp.Variable(2, "count", integer=True) <= t], "Variable count is integer"),
        (SQUARES, [cp.Variable((2, 2), "S", PSD=True) <= t], "Variable S is semidefinite"),
        (SQUARES, [cp.Variable(name="z", complex=True) == t], "Variable z is complex"),
        (SQUARES, [cp.Variable(name="x") <= t], "'x' stands for 2 Variables"),
        (SQUARES, [x[0] <= cp.Parameter((2, 2), "P", symmetric=True)], "Parameter P is declared symmetric"),
        (SQUARES, [x >= 0, x <= float("nan")], r"constraints\[1\].*NaN"),
        (t, [], "no Variables"),
    ],
)
def test_offending_part_is_named(cost, constraints, message):
    with pytest.raises(InputError, match=message):
        from_cvxpy(cp.Problem(cp.Minimize(cost), constraints))


def test_offending_term_of_a_maximum_is_named():
    with pytest.raises(InputError, match=r"term `log\(x\[0\]\)`"):
        from_cvxpy(cp.Problem(cp.Maximize(-SQUARES + cp.log(x[0]))))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": [t]}, "Parameter w is not among `parameters`, and has no value"),
        ({"parameters": [t, w, t]}, "'t' stands for 2 Parameters"),
        ({"parameters": ["t"]}, "must hold CVXPY Parameters"),
        ({"where": [x <= t]}, r"where\[0\] has the Variable x"),
        ({"where": [True]}, "must hold CVXPY Constraints"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        from_cvxpy(cp.Problem(cp.Minimize(SQUARES), [x >= t + w]), **options)


@pytest.mark.parametrize(
    ("values", "message"),
    [({"t": 1}, "no value for the Parameter w"), ({"T": 1}, "Did you mean 't'"), ({t: [1, 2], w: 0}, "has shape")],
)
def test_bad_values(values, message):
    with pytest.raises(InputError, match=message):
        from_cvxpy(cp.Problem(cp.Minimize(SQUARES), [x >= t + w])).theta(values)


def test_other_object_is_refused():
    with pytest.raises(InputError, match=r"expected a cvxpy\.Problem"):
        from_cvxpy(SQUARES)


def test_missing_cvxpy_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(MissingExtraError, match="extra 'cvxpy'"):
        from_cvxpy(None)
