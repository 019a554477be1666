"""Converted models against CVXPY's own `solve`."""

import pickle
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms import indicator

import mpcore
from mpcore_cvxpy import from_cvxpy


def mpc():
    A, B = np.array([[1, 1], [0, 1]]), np.array([[0.5], [1]])
    x, u, x0 = cp.Variable((2, 5), "x"), cp.Variable((1, 4), "u"), cp.Parameter(2, "x0")
    cost = sum(cp.quad_form(x[:, k], np.diag([1, 0.1])) for k in range(5)) + cp.sum_squares(2 * u)
    constraints = [x[:, 0] == x0, x[:, 1:] == A @ x[:, :-1] + B @ u, cp.abs(u) <= 1, cp.norm_inf(x[1, 1:]) <= 2]
    return cp.Problem(cp.Minimize(cost), constraints), [cp.abs(x0) <= np.array([8, 4])]


def dispatch():
    power = cp.Variable(3, "power", bounds=[0, np.array([4, 3, np.inf])])
    load, gas = cp.Parameter(name="load", bounds=[0, 8]), cp.Parameter(name="gas", nonneg=True)
    cost = 2 * power[0] + gas * power[1] + 0.3 * cp.square(power[2]) + 3 * power[2] - 1.5 * load + 7
    return cp.Problem(cp.Minimize(cost), [cp.sum(power) == load, power[0] - power[1] <= 3]), [gas <= 6]


def profit():
    sold, price = cp.Variable(2, "sold", nonneg=True), cp.Parameter(2, "price")
    objective = cp.Maximize(price @ sold - cp.sum_squares(sold) - price[0] + 1)
    return cp.Problem(objective, [sold[0] + 2 * sold[1] <= 2]), []


def lasso():
    x, weight, shift = cp.Variable(3, "x"), cp.Parameter(name="weight", nonneg=True), cp.Parameter(name="shift")
    matrix = np.array([[1, 2, 0], [0, 1, -1], [3, 0, 1], [1, 1, 1]])
    cost = cp.sum_squares(matrix @ x - np.array([1, -2, 3, 0]) - shift) + weight * cp.norm1(x) + cp.square(shift)
    return cp.Problem(cp.Minimize(cost), [cp.norm1(x) <= 2.5]), []


def matrices():
    plan, target = cp.Variable((2, 3), "plan"), cp.Parameter((2, 3), "target")
    return cp.Problem(cp.Minimize(cp.sum_squares(plan - target)), [plan <= np.array([[0, 1, 2], [3, 4, 5]])]), []


def structured():
    mirrored, diagonal = cp.Variable((2, 2), "mirrored", symmetric=True), cp.Variable((2, 2), "diagonal", diag=True)
    t = cp.Parameter(name="t")
    cost = cp.sum_squares(mirrored - t * np.array([[1, 2], [4, 8]])) + cp.sum_squares(diagonal - np.diag([1, 3]))
    return cp.Problem(cp.Minimize(cost), [cp.trace(diagonal) <= t, mirrored[1, 0] <= 1]), []


def piecewise():
    x, t = cp.Variable(2, "x"), cp.Parameter(2, "t")
    cost = cp.maximum(x[0] - t[0], -2 * x[0], 0.5) + cp.sum(cp.pos(t[1] - x)) + cp.sum_squares(x)
    return cp.Problem(cp.Minimize(cost), [3 * cp.abs(x[0]) + cp.maximum(x[1], 0.1) <= 2, x[1] >= cp.abs(t[0]) - 3]), []


def sampled(problem, where, count):
    """Sets the Parameters to random values of their set, solves, and yields the values."""
    random = np.random.default_rng(5)
    while count:
        values = {p: p.project(random.uniform(-3, 6, p.shape)) for p in problem.parameters()}
        for parameter, value in values.items():
            parameter.value = value
        if all(constraint.value() for constraint in where):
            problem.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
            count -= 1
            yield values


def assert_agrees(problem, model, x, value):
    assert model.objective(value) == pytest.approx(problem.value, rel=1e-6, abs=1e-6)
    answers = model.variables(x)
    assert answers.keys() == {variable.name() for variable in problem.variables()}
    for variable in problem.variables():
        expected = variable.value.toarray() if hasattr(variable.value, "toarray") else variable.value
        assert answers[variable.name()].shape == variable.shape
        assert answers[variable.name()] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("build", [mpc, dispatch])
def test_explicit_solution_agrees_with_cvxpy(build):
    problem, where = build()
    model = from_cvxpy(problem, where=where)
    solution = mpcore.solve(model.problem)
    assert solution.complete
    optimal = 0
    for values in sampled(problem, where, 100):
        theta = model.theta(values)
        assert (solution.locate(theta) >= 0) == (problem.status == "optimal")
        if problem.status == "optimal":
            optimal += 1
            assert_agrees(problem, model, solution.evaluate(theta), solution.value(theta))
    assert optimal >= 50


@pytest.mark.parametrize("build", [mpc, dispatch, profit, lasso, matrices, structured, piecewise])
def test_local_answer_agrees_with_cvxpy(build):
    problem, where = build()
    model = pickle.loads(pickle.dumps(from_cvxpy(problem, where=where)))
    for values in sampled(problem, where, 12):
        local = mpcore.regions_at(model.problem, model.theta(values))
        assert local.status == problem.status
        if problem.status == "optimal":
            assert_agrees(problem, model, local.x, local.value)


def test_multipliers_are_cvxpys_dual_values():
    problem, where = dispatch()
    model = from_cvxpy(problem, where=where)
    for parameter in problem.parameters():
        parameter.value = {"load": 4.5, "gas": 5}[parameter.name()]
    problem.solve(cp.CLARABEL)
    local = mpcore.regions_at(model.problem, model.theta({"load": 4.5, "gas": 5}))
    names = model.problem.names
    balance, limit = (constraint.dual_value for constraint in problem.constraints)
    assert limit > 1
    assert local.multipliers[names.rows.index("constraints[1]")] == pytest.approx(limit, abs=1e-5)
    assert local.eq_multipliers[names.equalities.index("constraints[0]")] == pytest.approx(balance, abs=1e-5)


def test_absolute_values_leave_no_auxiliary_variable():
    u, x0 = cp.Variable(2, "u"), cp.Parameter(name="x0")
    problem = cp.Problem(cp.Minimize(cp.sum_squares(u) + x0 * u[0]), [cp.abs(u) <= 0.1])
    converted = from_cvxpy(problem, where=[cp.abs(x0) <= 3]).problem
    assert converted.names.x == ("u[0]", "u[1]")
    assert converted.names.rows == tuple(f"constraints[0][{i}].{side}" for i in range(2) for side in range(2))
    assert converted.b.tolist() == [0.1] * 4
    assert sorted(zip(converted.D.ravel(), converted.r, strict=True)) == [(-1, 3), (1, 3)]


def test_attributes_become_bounds():
    converted = from_cvxpy(dispatch()[0]).problem
    assert converted.names.theta == ("load", "gas")
    assert (converted.theta_lb.tolist(), converted.theta_ub.tolist()) == ([0, 0], [8, np.inf])
    assert (converted.lb[:3].tolist(), converted.ub[:3].tolist()) == ([0, 0, 0], [4, 3, np.inf])


def test_equation_in_parameters_flattens_the_parameter_set():
    x, t = cp.Variable(name="x"), cp.Parameter(2, "t")
    converted = from_cvxpy(cp.Problem(cp.Minimize(cp.square(x - t[0]))), where=[t[0] == 2 * t[1] + 1]).problem
    assert (converted.D.tolist(), converted.r.tolist()) == ([[1, -2], [-1, 2]], [1, -1])


def test_other_parameters_are_fixed_and_the_model_is_untouched():
    x, gain, t = cp.Variable(name="x"), cp.Parameter(name="gain", value=4), cp.Parameter(name="t")
    model = from_cvxpy(cp.Problem(cp.Minimize(x), [gain * x >= t]), parameters=[t])
    local = mpcore.regions_at(model.problem, model.theta({t: "1/3"}), backend="exact")
    assert Fraction(str(model.variables(local.x)["x"])) == Fraction(1, 12)
    assert (t.value, gain.value, x.value) == (None, 4, None)


def test_batches_and_indices_keep_the_variables_shape():
    problem, _ = mpc()
    model = from_cvxpy(problem)
    batch = np.arange(3.0 * model.problem.n_variables).reshape(3, -1)
    assert model.variables(batch)["x"].shape == (3, 2, 5)
    assert model.problem.names.x[model.indices("x")[1, 2]] == "x[1,2]"
    assert (model.variables(batch)["u"][2] == batch[2, model.indices("u")]).all()


def test_tracking_cost_written_as_a_quadratic_form():
    """With x₀ held at 0, the rest of (x − t)ᵀP(x − t) is least at x₁ = t₁ + t₀/2, where it is 3t₀²/2."""
    x, target = cp.Variable(2, "x"), cp.Parameter(2, "target")
    model = from_cvxpy(cp.Problem(cp.Minimize(cp.quad_form(x - target, np.array([[2, 1], [1, 2]]))), [x[0] <= 0]))
    local = mpcore.regions_at(model.problem, [2, 5], backend="exact")
    assert (model.variables(local.x)["x"].tolist(), local.value) == ([0, 6], 6)


def test_slices_have_indices():
    problem, _ = mpc()
    model = from_cvxpy(problem)
    x, u = sorted(problem.variables(), key=lambda variable: variable.id)
    slices = [u[:, 0], x[1, 2], x.T[1:3][::-1, 0], x[[0, 1], [4, 3]], cp.hstack([u[0, 1], cp.vec(x, order="F")[1]])]
    expected = [["u[0,0]"], "x[1,2]", ["x[0,2]", "x[0,1]"], ["x[0,4]", "x[1,3]"], ["u[0,1]", "x[1,0]"]]
    assert [np.array(model.problem.names.x)[model.indices(each)].tolist() for each in slices] == expected
    with pytest.raises(mpcore.InputError, match="not a Variable or a slice of one"):
        model.indices(2 * u[:, 0])


def test_indicators_are_constraints():
    """(x − 3)² with x ≤ t and x ≥ 0."""
    x, t = cp.Variable(name="x"), cp.Parameter(name="t")
    cost = cp.square(x - 3) + 2 * indicator([x <= t])
    for objective in (cp.Minimize(cost), cp.Maximize(-cost)):
        problem = from_cvxpy(cp.Problem(objective, [indicator([x >= 0]) <= 1])).problem
        assert [mpcore.regions_at(problem, [at]).value for at in (1, 4, -1)] == [4, 0, None]
    with pytest.raises(mpcore.InputError, match="objective has an indicator, and is not convex"):
        from_cvxpy(cp.Problem(cp.Minimize(x - indicator([x <= t]))))
