import numpy as np
import pytest
import sympy
from sympy import Rational, symbols

import mpcore
from mpcore import InputError, Problem, regions_at, symbolic
from tests.reference import optimum

x, t = symbols("x t")
CLIPPED = symbolic.from_sympy(x**2 / 2 - x * t / 3, [x <= 1, t >= 0, t <= 6], t)


def test_region_as_expressions():
    (free,), (held,) = (regions_at(CLIPPED, [theta], "exact").regions for theta in (1, 5))
    assert (symbolic.law(free)[0], symbolic.value_function(free)) == (t / 3, -(t**2) / 18)
    assert symbolic.condition(free).as_set() == sympy.Interval(0, 3)
    assert symbolic.law(held, of="multipliers")[0] == t / 3 - 1
    assert symbolic.value_function(held, [x]) == Rational(1, 2) - x / 3


@pytest.mark.parametrize("backend", ["exact", "auto"])
def test_piecewise_of_a_solution_is_nan_outside(backend):
    solution = mpcore.solve(CLIPPED, backend)
    law, value = symbolic.piecewise_law(solution)[0], symbolic.piecewise_value(solution)
    assert [float(law.subs(t, at)) for at in (0, 2, 3, 6)] == pytest.approx([0, 2 / 3, 1, 1])
    assert float(value.subs(t, 6)) == pytest.approx(-1.5)
    assert law.subs(t, 7) is value.subs(t, -1) is sympy.nan
    assert bool(law.atoms(sympy.Float)) == (backend == "auto")


def test_piecewise_value_agrees_with_another_solver():
    problem = mpcore.example("mpc")
    value = sympy.lambdify(symbols("position speed"), symbolic.piecewise_value(mpcore.solve(problem)), "math")
    for theta in np.random.default_rng(0).uniform([-15, -3], [15, 3], (20, 2)):
        assert value(*theta) == pytest.approx(optimum(problem, theta)[1], rel=1e-6, abs=1e-6)


def test_piecewise_of_a_local_solution_and_of_an_lcp():
    law = symbolic.piecewise_law(regions_at(Problem(M=[[1]], Q=[[-1]]), [0], "exact"), t)[0]
    assert [law.subs(t, at) for at in (-2, 2)] == [0, 2]
    with pytest.raises(InputError, match="no cost"):
        symbolic.piecewise_value(regions_at(Problem(M=[[1]], Q=[[-1]]), [0]))


def test_problem_without_parameters():
    local = regions_at(Problem(H=[[1]], f=[-2]), backend="exact")
    assert (symbolic.piecewise_law(local)[0], symbolic.piecewise_value(local)) == (2, -2)
    assert "everywhere" in symbolic.latex(local)


def test_incomplete_result_warns():
    with pytest.warns(UserWarning, match="incomplete"):
        symbolic.piecewise_law(regions_at(mpcore.example("pyramid"), [0, 0], limit=2))


def test_latex():
    (region,) = regions_at(CLIPPED, [1], "exact").regions
    assert symbolic.latex(region, of="value").splitlines() == [
        r"J = \begin{cases}",
        r"  - \frac{t^{2}}{18} & \text{if } t \leq 3,\; t \geq 0,\; t \leq 6",
        r"\end{cases}",
    ]
    assert r"0.333 \theta_{0}" in symbolic.latex(regions_at(CLIPPED.replace(names=None), [1]), digits=3)


@pytest.mark.parametrize(
    ("name", "typeset"),
    [
        (r"\input{a}", r"\text{\textbackslash{}input\{a\}}"),
        ("50% of $_#&^~", r"\text{50\% of \$\_\#\&\textasciicircum{}\textasciitilde{}}"),
        ("x_{1}\n", r"\text{x\_\{1\} }"),
        ("p_max", "p_{max}"),
    ],
)
def test_names_stay_text(name, typeset):
    local = regions_at(CLIPPED.replace(names={"theta": [name]}), [1], "exact")
    assert symbolic.law(local.regions[0]).free_symbols == {sympy.Symbol(name)}
    assert rf"\frac{{{typeset}^{{2}}}}{{18}}" in symbolic.latex(local, of="value")


def test_bad_input():
    local = regions_at(CLIPPED, [1])
    for call, message in [
        (lambda: symbolic.law(local), "expected a Region"),
        (lambda: symbolic.latex(CLIPPED), "expected a Region or"),
        (lambda: symbolic.latex(local, of="y"), "unknown law"),
        (lambda: symbolic.piecewise_law(local, [x, t]), "1 distinct symbols"),
        (lambda: symbolic.piecewise_law(local, "t"), "must be SymPy symbols"),
        (lambda: symbolic.piecewise_law(regions_at(mpcore.example("dispatch"), [151])), "no regions"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
