"""`MPC`: a controller's design, and its multi-parametric problem."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import mpcore
from mpcore import InputError, Problem
from mpcore_control.arguments import Signal, counted, read_count
from mpcore_control.design import (
    Design,
    check_design,
    read_blocks,
    read_cost,
    read_limits,
    read_soft_penalty,
    read_tracked,
    read_weight,
)
from mpcore_control.formulation import formulate
from mpcore_control.law import Law
from mpcore_control.plant import Plant, StateSpace, read_plant
from mpcore_control.prediction import predict
from mpcore_control.terminal import read_terminal

_LISTED_ROWS = 8


class MPC:
    """A predictive controller for x⁺ = Ax + Bu, y = Cx + Du, over a `horizon` of N steps.

    In place of the matrices, give a state-space system of SciPy or python-control. A continuous plant is sampled every
    `sample_time`; matrices are continuous only with `continuous=True`. `names` maps "x", "u" and "y" to labels.

    Q weights the states and `Q_y` the outputs' errors at steps 0 to N. R weights the inputs and `R_du` their moves at
    steps 0 to N − 1. A weight is a matrix, its diagonal, or one number, and is zero if absent. The `cost` is
    "quadratic", "1-norm" or "inf-norm". `track` gives references to all outputs, or to those listed.

    `terminal` replaces Q at step N. With "lqr" the last step has the regulator's cost and invariant set, and with
    "lqr-cost" its cost alone. `terminal_set=(G, h)` asks for Gx ≤ h there. `control_horizon` is the number of free
    moves, or the lengths of blocks over which the input is held.

    A limit is one number or one for each entry, with None or infinity for no limit. `x_soft` and `y_soft` weight each
    entry's largest violation, or its square, as `soft_penalty` says. `x0_min` to `x0_max` and `reference_min` to
    `reference_max` only say for which present states and references the law is wanted.

    `problem` has the state first in θ, then any references, then the previous input if moves have a weight or a limit.
    Its x begins with the first input. `plant` has the sampled matrices.
    """

    def __init__(
        self,
        A: Any,
        B: Any = None,
        C: Any = None,
        D: Any = None,
        *,
        horizon: int,
        sample_time: float | None = None,
        continuous: bool | None = None,
        names: Mapping[str, Sequence[str]] | None = None,
        cost: str = "quadratic",
        Q: Any = None,
        R: Any = None,
        Q_y: Any = None,
        R_du: Any = None,
        track: bool | int | str | Sequence[int | str] = False,
        terminal: Any = None,
        terminal_set: tuple[Any, Any] | None = None,
        control_horizon: int | Sequence[int] | None = None,
        u_min: Any = None,
        u_max: Any = None,
        du_min: Any = None,
        du_max: Any = None,
        x_min: Any = None,
        x_max: Any = None,
        y_min: Any = None,
        y_max: Any = None,
        x_soft: Any = None,
        y_soft: Any = None,
        soft_penalty: str | None = None,
        x0_min: Any = None,
        x0_max: Any = None,
        reference_min: Any = None,
        reference_max: Any = None,
    ) -> None:
        plant = read_plant(StateSpace(A, B, C, D), sample_time, continuous, names)
        self.plant: Plant = plant
        self.horizon = read_count("horizon", horizon)
        kind = read_cost(cost)
        tracked = read_tracked(track, plant.outputs)
        references = Signal("reference", [f"reference({plant.outputs.names[i]})" for i in tracked])
        if not tracked and (reference_min is not None or reference_max is not None):
            raise InputError("reference_min and reference_max need an output to track; give track=True")
        self._design = Design(
            plant=plant,
            blocks=read_blocks(control_horizon, self.horizon),
            cost=kind,
            Q=read_weight("Q", Q, plant.states, kind),
            R=read_weight("R", R, plant.inputs, kind),
            Q_y=read_weight("Q_y", Q_y, plant.outputs, kind),
            R_du=read_weight("R_du", R_du, plant.inputs, kind),
            tracked=tracked,
            x=read_limits("x", plant.states, x_min, x_max, x_soft),
            u=read_limits("u", plant.inputs, u_min, u_max),
            du=read_limits("du", plant.inputs, du_min, du_max),
            y=read_limits("y", plant.outputs, y_min, y_max, y_soft),
            x0=read_limits("x0", plant.states, x0_min, x0_max),
            reference=read_limits("reference", references, reference_min, reference_max),
            has_linear_softness=read_soft_penalty(soft_penalty, kind),
        )
        check_design(self._design)
        last_step = read_terminal(self._design, terminal, terminal_set)
        self._prediction = predict(self._design)
        self.problem: Problem = formulate(self._design, self._prediction, last_step)

    def explicit(self, **options: Any) -> Law:
        """The law for every feasible state. The options are those of `mpcore.solve`, such as `time_limit`."""
        solution = mpcore.solve(self.problem, **options)
        if not solution.complete:
            warnings.warn(f"the law lacks some feasible states: {solution.reason}", stacklevel=2)
        elif not len(solution.regions):
            raise _no_feasible_state(solution.conflict)
        return Law(self._design, self._prediction, solution)

    def __repr__(self) -> str:
        sizes = f"{self.plant.states}, {self.plant.inputs}, {counted(self.horizon, 'step')}"
        return f"<MPC: {sizes}, {self._design.cost} cost, θ = ({', '.join(self.problem.names.theta)})>"


def _no_feasible_state(conflict: Any) -> InputError:
    names = [_in_words(row.name) for row in conflict.rows] if conflict else []
    listed = "; ".join(names[:_LISTED_ROWS] + ["…"] * (len(names) > _LISTED_ROWS))
    cause = f" These cannot hold together: {listed}." if names else ""
    advice = "Widen a limit, or soften it with x_soft or y_soft"
    if any(name.startswith("terminal set") for name in names) and any("reference" in name for name in names):
        advice += (
            '. With terminal="lqr", a steady state keeps a margin of 1 % of half a range, so write None for no limit'
        )
    return InputError(
        f"the feasible set is empty: from no state can the inputs keep every limit over the horizon.{cause} {advice}"
    )


def _in_words(row: str) -> str:
    """A problem names its bounds lb(...) and ub(...)."""
    match = re.fullmatch(r"([lu])b\((.*)\)", row)
    return f"the {'lower' if match[1] == 'l' else 'upper'} limit of {match[2]}" if match else row
