"""Each feature of `MPC` against a CVXPY model, and the double integrator against MPT3 and the regulator."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from mpcore_control import MPC
from tests.control.reference import Reference, assert_agrees

INTEGRATOR = {"A": [[1, 1], [0, 1]], "B": [1, 0.5]}
BOXED = INTEGRATOR | {"Q": np.eye(2), "R": 1, "u_min": -1, "u_max": 1, "x_min": -5, "x_max": 5}
# Two equal tanks that leak into each other, each with a pump.
TANKS = {"A": [[0.8, 0.1], [0.1, 0.8]], "B": np.eye(2) / 2}
LAG = {"A": [[0.7, 0.2], [0, 0.5]], "B": [0.1, 1], "C": [[1, 0], [1, 1]], "D": [[0.2], [0]]}
SERVO = INTEGRATOR | {"C": [1, 0], "track": True, "Q_y": 1, "u_min": -1, "u_max": 1}

DESIGNS = {
    "no terminal": BOXED | {"horizon": 3},
    "regulator": BOXED | {"horizon": 3, "terminal": "lqr"},
    "regulator's cost and own set": BOXED | {"horizon": 3, "terminal": "lqr-cost", "terminal_set": ([[1, 1]], [0.5])},
    "terminal weight": BOXED | {"horizon": 2, "terminal": [[3, 1], [1, 2]], "Q": [2, 0]},
    "regulator with moves": BOXED | {"horizon": 3, "terminal": "lqr", "R_du": 0.5, "du_min": -0.7, "du_max": 0.9},
    "regulator with feedthrough": LAG
    | {"horizon": 2, "terminal": "lqr", "Q_y": [3, 1], "R": 0.1, "y_min": -3, "y_max": 2},
    "one-sided regulator": INTEGRATOR | {"horizon": 2, "terminal": "lqr", "Q": 1, "R": 1, "u_max": 1},
    "1-norm": BOXED | {"horizon": 2, "cost": "1-norm", "Q": [[1, 1], [0, 2], [1, 0]], "terminal": 3},
    "inf-norm": TANKS | {"horizon": 2, "cost": "inf-norm", "Q": 2, "R": 0.3, "u_min": -1, "u_max": 1},
    "1-norm tracking": SERVO
    | {"horizon": 3, "cost": "1-norm", "R_du": 0.2, "control_horizon": 2, "y_max": 1, "y_soft": 9},
    "tracking": SERVO | {"horizon": 4, "R_du": 1, "du_min": -0.5, "du_max": 0.5, "control_horizon": 2},
    "tracking regulator": SERVO | {"horizon": 3, "R": 1, "terminal": "lqr", "x_min": [-9, -2], "x_max": [9, 2]},
    "tracking a lag": LAG
    | {"horizon": 2, "track": [0], "Q_y": [1, 0], "R_du": 0.3, "terminal": "lqr-cost", "u_max": 1},
    "outputs with feedthrough": LAG | {"horizon": 3, "Q_y": 1, "R": 0.1, "y_min": [-1, None], "y_max": [1, 3]},
    "soft states": BOXED | {"horizon": 3, "x_min": [-4, -1], "x_max": [np.inf, 1], "x_soft": [None, 50]},
    "soft outputs": LAG
    | {"horizon": 3, "Q": 1, "R": 1, "y_min": -1, "y_max": 1, "y_soft": 5, "soft_penalty": "linear"},
    "blocks": BOXED | {"horizon": 7, "control_horizon": [1, 2, 3], "R_du": 0.1},
    "symmetric": TANKS | {"horizon": 2, "terminal": "lqr", "Q": 1, "R": 0.1, "u_min": [-1, -1], "u_max": 1},
    "scalar": {"A": 1.1, "B": 2, "horizon": 4, "Q": 1, "R": 3, "u_min": -0.1, "u_max": 0.2, "x_max": 2.5},
    # Condensing alone would lose all digits to 2^60.
    "unstable": {"A": 2, "B": 1, "horizon": 30, "Q": 1, "R": 1, "u_min": -2, "u_max": 2, "x_min": -1.9, "x_max": 1.9},
    "constant disturbance": {"A": [[0.9, 0.1], [0, 1]], "B": [1, 0], "horizon": 3, "Q": [1, 0], "R": 1, "u_min": 0},
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning:cvxpy")
@pytest.mark.parametrize("name", DESIGNS)
def test_agrees_with_cvxpy(name):
    mpc = MPC(**DESIGNS[name])
    law = mpc.explicit()
    low, high = mpc.problem.theta_lb, mpc.problem.theta_ub
    is_input = np.char.startswith(mpc.problem.names.theta, "previous")
    reach = np.linspace(0.5, 4, 12)[:, None]
    thetas = reach * np.random.default_rng(0).uniform(-1, 1, (len(reach), len(low)))
    thetas = np.where(is_input, np.clip(thetas, low, high), thetas)
    assert law.solution.complete
    assert assert_agrees(law, Reference(**DESIGNS[name]), thetas) >= 4
    assert len(set(law.solution.locate(thetas))) > 1


@pytest.mark.parametrize(("horizon", "regions"), [(5, 25), (8, 31)])
def test_double_integrator_has_the_regions_of_mpt3(horizon, regions):
    law = MPC(**BOXED, horizon=horizon, terminal="lqr").explicit()
    assert len(law.solution.regions) == regions
    A, B = np.array(INTEGRATOR["A"]), np.array(INTEGRATOR["B"])[:, None]
    P = solve_discrete_are(A, B, np.eye(2), 1)
    gain = np.linalg.solve(1 + B.T @ P @ B, B.T @ P @ A)
    states = np.random.default_rng(0).uniform(-0.3, 0.3, (20, 2))
    assert law(states) == pytest.approx(-states @ gain.T, rel=1e-10)
    assert law.value(states) == pytest.approx(np.sum(states @ P * states, axis=1), rel=1e-10)


def test_ranges_of_theta_do_not_change_the_law():
    whole = MPC(**DESIGNS["tracking"]).explicit()
    part = MPC(**DESIGNS["tracking"], x0_min=-1, x0_max=[1, 2], reference_min=0, reference_max=9).explicit()
    assert part.solution.problem.theta_ub.tolist() == [1, 2, 9, 1]
    assert part([1, 2], 9, 0.5) == pytest.approx(whole([1, 2], 9, 0.5))
    assert np.isnan(part([1, 2], -1, 0.5)).all()


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_of_the_states_do_not_change_the_law(unit):
    A, B, units = np.array([[1, 1], [0, 0.9]]), np.array([1, 0.5]), np.array([unit, 1 / unit])
    design = {"horizon": 3, "track": True, "R_du": 1, "terminal": "lqr", "u_min": -1, "u_max": 1}
    plain = MPC(A, B, [1, 0], Q_y=1, **design).explicit()
    scaled = MPC(A * np.outer(units, 1 / units), B * units, [1, 0], Q_y=unit**-2, **design).explicit()
    states = np.random.default_rng(0).uniform(-1.5, 1.5, (40, 2))
    assert scaled.value(states * units, unit, 0.2) == pytest.approx(plain.value(states, 1, 0.2), rel=1e-9, nan_ok=True)


def test_units_of_the_states_do_not_change_the_invariant_set():
    A, B, limits = np.array([[1, 0.5], [0, 1]]), np.array([0.125, 0.5]), np.array([8, 2])
    states = np.random.default_rng(0).uniform(-limits, limits, (400, 2))

    def inputs(units):
        design = {"horizon": 3, "R": 1, "u_min": -1, "u_max": 1, "terminal": "lqr"}
        scaled = {"Q": units**-2, "x_min": -limits * units, "x_max": limits * units}
        return MPC(A * np.outer(units, 1 / units), B * units, **design, **scaled).explicit()(states * units)

    assert inputs(np.array([1e6, 1e-6])) == pytest.approx(inputs(np.ones(2)), abs=1e-8, nan_ok=True)
