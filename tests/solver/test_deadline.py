"""Every kind of work sees the time limit. The clock is replaced, so no test depends on the machine's speed."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from mpcore import Status, deadline, regions_at
from mpcore.arithmetic.exact_lu import ExactLU
from mpcore.arithmetic.matrix import Matrix
from mpcore.arithmetic.numbers import rationals
from mpcore.deadline import OutOfTimeError, time_limited
from mpcore.hooks.selection import resolve
from mpcore.solver.qp_start import QPStart
from mpcore.solver.system import system_of
from mpcore_backends import clarabel_qp, highs_qp, osqp_qp
from mpcore_backends.lemke import Lemke
from mpcore_grid import dispatch_problem


def with_clock(monkeypatch):
    """A clock that moves a second each time that it is read."""
    ticks = itertools.count()
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    return ticks


@pytest.mark.parametrize("preset", ["auto", "lemke", "simplex", "ipm", "exact"])
def test_the_error_gets_through_from_wherever_the_time_runs_out(preset, monkeypatch):
    ticks = with_clock(monkeypatch)
    regions_at(dispatch_problem("case5"), backend=preset)
    readings = next(ticks)
    assert readings > 3
    for seconds in range(1, readings, 1 + readings // 25):
        with pytest.raises(OutOfTimeError), time_limited(seconds):
            regions_at(dispatch_problem("case5"), backend=preset)


def test_exact_pivots_and_factors_look_at_the_clock(monkeypatch):
    with_clock(monkeypatch)
    M = rationals(np.eye(100) + 1 / 8)
    for work in (lambda: Lemke(exact=True).solve(M, -M[0] - 20), lambda: ExactLU(Matrix.from_dense(M))):
        with pytest.raises(OutOfTimeError), time_limited(5):
            work()


@pytest.mark.parametrize(("preset", "module"), [("ipm", clarabel_qp), ("simplex", highs_qp), ("osqp", osqp_qp)])
def test_a_library_is_given_the_time_that_is_left(preset, module, monkeypatch):
    problem = dispatch_problem("case30")
    system = system_of(problem)

    def status():
        return QPStart(problem, system).ask(resolve(preset).qp_backend, system.at(np.zeros(0))).status

    assert status() == Status.OPTIMAL
    monkeypatch.setattr(module, "seconds_left", lambda: 0.0)
    assert status() is None
