"""Plants as SciPy and python-control hold them, and designs that are refused."""

import control
import numpy as np
import pytest
from scipy import signal

from mpcore import InputError
from mpcore_control import MPC

CONTINUOUS = [[0, 1], [0, 0]], [[0], [1]], [[1, 0]], [[0.3]]
SAMPLED = [[1, 0.5], [0, 1]], [[0.125], [0.5]], [[1, 0]], [[0.3]]
DESIGN = {"horizon": 3, "Q": 1, "R": 1}
A, B = [[1, 1], [0, 1]], [1, 0.5]


@pytest.mark.parametrize(
    ("plant", "options"),
    [
        ([signal.StateSpace(*CONTINUOUS)], {"sample_time": 0.5}),
        ([control.ss(*CONTINUOUS)], {"sample_time": 0.5}),
        (CONTINUOUS, {"sample_time": 0.5, "continuous": True}),
        ([signal.StateSpace(*SAMPLED, dt=0.5)], {}),
        ([signal.dlti(*SAMPLED)], {"sample_time": 0.5}),
        ([control.ss(*SAMPLED, 0.5)], {"sample_time": 0.5}),
        ([control.ss(*SAMPLED, True)], {"sample_time": 0.5}),
        ([SAMPLED[0], [0.125, 0.5], [1, 0], 0.3], {"sample_time": 0.5, "continuous": False}),
    ],
)
def test_every_form_gives_the_sampled_plant(plant, options):
    found = MPC(*plant, **DESIGN, **options).plant
    assert found.sample_time == 0.5
    for matrix, expected in zip((found.A, found.B, found.C, found.D), SAMPLED, strict=True):
        assert matrix == pytest.approx(np.array(expected))


def test_labels_come_from_python_control():
    system = control.ss(*SAMPLED, 0.5, states=["position", "speed"], inputs="force", outputs="seen")
    names = MPC(system, horizon=2, Q_y=1, R_du=1, track="seen").problem.names
    assert names.theta == ("position", "speed", "reference(seen)", "previous(force)")
    assert names.x == ("force at step 0", "force at step 1")


def test_stabilisable_plants_in_awkward_units():
    """A chain of four integrators that is sampled quickly, and a stable mode that no input reaches."""
    chain = MPC(np.eye(4, k=1), np.eye(4)[-1], sample_time=1e-4, continuous=True, terminal="lqr-cost", **DESIGN)
    scaled = MPC([[2, 1e-14, 0], [0, 2, 0], [0, 0, 0.5]], [0, 1e-8, 0], **DESIGN)
    assert (chain.problem.n_parameters, scaled.problem.n_parameters) == (4, 3)


@pytest.mark.parametrize(
    ("plant", "options", "message"),
    [
        ([A], {}, "matrices A and B, or as a state-space system"),
        ([[[1, 2, 3], [4, 5, 6]], B], {}, "A is 2 × 3, but must be square"),
        ([A, [[1, 0.5]]], {}, "B is 1 × 2, but A has 2 states.*Is B transposed"),
        ([A, B, [1, 0, 0]], {}, "C is 3 numbers, but A has 2 states"),
        ([A, B, [1, 0], [1, 2]], {}, "D is 2 numbers, but the plant has 1 output and 1 input"),
        ([A, [1, np.inf]], {}, "B has an infinite entry"),
        ([A, B], {"sample_time": 0.1}, "continuous=True for dx/dt"),
        ([signal.StateSpace(*CONTINUOUS)], {}, "continuous time; give the controller's sample_time"),
        ([control.ss(*SAMPLED, 0.5)], {"sample_time": 0.1}, "already sampled every 0.5"),
        ([control.ss(*SAMPLED, None)], {"sample_time": 0.5}, "either time base"),
        ([control.tf([1], [1, 1])], {}, "TransferFunction has none; convert it to state space"),
        ([signal.lti([1], [1, 1])], {}, "convert it to state space"),
        ([np.diag([2, 0.5]), [0, 1]], {}, "not stabilisable: its mode at z = 2 "),
        ([1.5 * np.eye(2), [0.3, 0.7]], {}, "not stabilisable: its mode at z = 1.5 "),
        ([A, [1, 0]], {"terminal": "lqr"}, "not stabilisable: its mode at z = 1 "),
        ([A, B], {"terminal": "lqr", "Q": [0, 1]}, "detectable"),
        ([A, B], {"terminal": "lqr", "u_min": 0}, r"u_min leaves u\[0\] no room"),
        ([A, B], {"terminal": "lqr", "cost": "1-norm"}, "needs a quadratic cost"),
        ([A, B], {"terminal": "LQR"}, "Did you mean 'lqr'"),
        ([A, B, [1, 0]], {"terminal": "lqr", "track": True, "Q_y": 1}, "Q and R pull towards zero"),
        ([A, B], {"terminal_set": ([[1, 0]], [1, 2])}, "G is 1 × 2 and h is 2 numbers"),
        ([1e200, 1], {}, "beyond the range of floats"),
        ([A, B], {"horizon": 0}, "horizon must be a whole number of steps"),
        ([A, B], {"control_horizon": [2, 2]}, "beyond the horizon of 3 steps"),
        ([A, B], {"Q": np.eye(3)}, "Q is 3 × 3, but the plant has 2 states"),
        ([A, B], {"Q": [[1, 2], [2, 1]]}, "Q is not positive semidefinite"),
        ([A, B], {"R": -1}, "R has a negative weight"),
        ([A, B], {"Q": None, "R": None}, "nothing to minimise"),
        ([A, B], {"track": True, "Q_y": [1, 0]}, r"y\[1\] is tracked, but Q_y puts no weight"),
        ([A, B], {"u_max": [1, 1]}, "u_max is 2 numbers, but the plant has 1 input"),
        ([A, B], {"x_min": [0, 2], "x_max": 1}, r"state x\[1\] cannot be at least x_min = 2 and at most x_max = 1"),
        ([A, B], {"du_min": 0.1}, "must allow no change"),
        ([A, B], {"y_soft": 10}, "no limit to soften"),
        ([A, B], {"names": {"x": ["a", "a"]}}, "a name of its own for each of 2 states"),
    ],
)
def test_refusals(plant, options, message):
    with pytest.raises(InputError, match=message):
        MPC(*plant, **DESIGN | options)


def test_empty_feasible_set_names_the_limits():
    """From 1 ≤ x, the state after two steps is at least 4 − 0.3."""
    mpc = MPC(2, 1, **DESIGN, x_min=1, x_max=3, u_min=-0.1, u_max=0.1)
    with pytest.raises(InputError, match=r"feasible set is empty.*x_max of x\[0\] at step.*the lower limit of"):
        mpc.explicit()
