"""Mehrotra's predictor-corrector method on the homogeneous self-dual form of the joint problem.

Each agent keeps its part of the iterate and factors its own KKT matrix; `agents/interior.py` has the equations. The
coordinator keeps θ and κ, and solves one dense system for dθ and dτ. An iteration takes three rounds.
"""

import logging
from collections.abc import Sequence

import numpy as np

from mpcore.coordination.coordinator.channel import Channel
from mpcore.coordination.coordinator.newton import DenseSystem, finish_on_face, newton_units
from mpcore.coordination.messages import Correct, FinishOnFace, Predict, Reply, StartInterior, Step
from mpcore.solver.doubt import UndecidedError

# The share of the way to the boundary that a step may go.
_STEP_SHARE = 0.995
# The corrector can shorten a step as well as lengthen it, so the best of these weights is taken.
_CORRECTOR_WEIGHTS = np.array([1.0, 0.8, 0.6, 0.4, 0.2, 1.25])
# The active face is tried once the complementarity is within this many times the allowed gap.
_NEAR = 300.0
_MOST_ITERATIONS = 100
# The complementarity is then so far below the allowed gap that only rounding can be keeping the checks from passing.
_EXHAUSTED = 1e-9

_log = logging.getLogger(__name__)


def interior_point(channel: Channel) -> None:
    """It needs no start: any first θ would be far from the central path."""
    _log.info("starting the interior-point method")
    has_cost = channel.mean_cost > 0
    _iterate(channel, with_cost=has_cost)
    if not channel.proof.verdict and has_cost:
        # Either a ray of descent was found, or nothing was. In both cases the constraints alone may decide.
        _log.info("asking whether any point is feasible")
        _iterate(channel, with_cost=False)
    if not channel.proof.verdict:
        raise UndecidedError("the interior-point method reached the limit of floats before the checks passed")


def _iterate(channel: Channel, with_cost: bool) -> None:
    proof = channel.proof
    state = _Coordinator(channel, with_cost)
    replies = state.start()
    for _ in range(_MOST_ITERATIONS):
        state.factor(replies)
        centring = state.predict()
        step = state.correct(centring)
        replies = state.take(step)
        if step.on_face:
            state.finish_on_face(replies)
            if state.is_done:
                return
            replies = state.take(Step(0.0, 0.0, on_face=False, is_diverging=False))
        primals = [reply.primal for reply in replies if reply.primal]
        if proof.closes_gap(primals) or (not with_cost and all(primal.is_feasible for primal in primals)):
            state.finish_at_iterate()
        if state.is_done or state.is_exhausted:
            return


class _Coordinator:
    """The shared part of the iterate, in the shared units. As for the agents, τ is always 1."""

    def __init__(self, channel: Channel, with_cost: bool) -> None:
        self._channel = channel
        self._with_cost = with_cost
        self._units = newton_units(channel)
        self._theta = np.zeros(channel.dimension)
        self._kappa = 1.0
        # Where each agent's shared unknowns are among all: its coordinates of θ, then τ.
        self._places = [np.append(own, channel.dimension) for own in channel.supports]
        # The complementarity at which the gap would count as closed.
        self._closed_gap = 0.0
        # The share of the first residuals that is left, before the divisions by τ.
        self._remaining = 1.0

    @property
    def is_done(self) -> bool:
        proof = self._channel.proof
        return bool(proof.verdict or (proof.descent if self._with_cost else proof.incumbent))

    @property
    def is_exhausted(self) -> bool:
        return self._remaining < 1e-24 or self._gap < _EXHAUSTED * self._closed_gap

    def start(self) -> list[Reply]:
        return self._channel.send(
            [StartInterior(self._units.of(own), self._with_cost) for own in self._channel.supports]
        )

    def factor(self, replies: Sequence[Reply]) -> None:
        """Add up the agents' Newton systems with the equation κ·dτ + dκ = −target, and factor the sum."""
        systems = [reply.newton_system for reply in replies if reply.newton_system]
        self._system = DenseSystem([each.matrix for each in systems], self._places, len(self._theta) + 1, self._kappa)
        self._side = self._system.summed([each.side for each in systems])
        self._gap = sum(each.gap for each in systems)
        self._mean_gap = (self._gap + self._kappa) / (sum(each.inequalities for each in systems) + 1)

    def predict(self) -> float:
        """The round for the affine direction. Returns Mehrotra's centring parameter."""
        self._affine = self._system.solve(self._side)
        replies = self._channel.send([Predict(self._affine[places], self._mean_gap) for places in self._places])
        predictions = [reply.prediction for reply in replies if reply.prediction]

        tau_change = self._affine[-1]
        kappa_change = -(1 + tau_change)
        self._second_order = self._kappa * kappa_change * tau_change
        sides = self._system.summed([each.sides for each in predictions])
        sides[-1] += [self._kappa - self._mean_gap, self._second_order]
        self._centring, self._corrector = self._system.solve(sides).T
        rate = max(1, -tau_change, -kappa_change, *(each.rate for each in predictions))
        return (1 - 1 / rate) ** 3

    def correct(self, centring: float) -> Step:
        """The round for the final direction. Moves θ and κ, and returns the step for the agents to take."""
        shared = np.column_stack([self._affine + centring * self._centring, self._corrector])
        requests = [Correct(centring, shared[places], _CORRECTOR_WEIGHTS) for places in self._places]
        limits = [reply.step_limits.rates for reply in self._channel.send(requests) if reply.step_limits]

        mixes = np.vstack([np.ones(len(_CORRECTOR_WEIGHTS)), _CORRECTOR_WEIGHTS])
        tau_changes = shared[-1] @ mixes
        targets = np.array([self._kappa - centring * self._mean_gap, self._second_order]) @ mixes
        kappa_changes = -targets / self._kappa - tau_changes
        rates = np.max([*limits, -tau_changes, -kappa_changes], axis=0)
        best = int(rates.argmin())
        length = _STEP_SHARE / max(rates[best], _STEP_SHARE)

        tau = 1 + length * tau_changes[best]
        self._theta = self._theta + length / tau * (shared[:-1] @ mixes[:, best])
        self._kappa *= (1 + length * kappa_changes[best]) / tau
        left = 1 - length * (1 - centring)
        self._remaining *= left
        is_near = self._gap * left / tau**2 < _NEAR * self._closed_gap
        return Step(length, _CORRECTOR_WEIGHTS[best], on_face=is_near, is_diverging=self._kappa > 1)

    def take(self, step: Step) -> list[Reply]:
        """The round in which the agents move, factor, and report on their new solutions."""
        replies = self._channel.send([step] * len(self._places))
        primals = [reply.primal for reply in replies if reply.primal]
        if self._with_cost:
            value = sum(primal.value for primal in primals)
            allowed = self._channel.proof.allowed_gap(value, sum(primal.terms for primal in primals))
            self._closed_gap = allowed / self._units.cost
        return replies

    def finish_on_face(self, replies: Sequence[Reply]) -> None:
        finish_on_face(self._channel, replies, self._theta * self._units.theta, self._units.theta)

    def finish_at_iterate(self) -> None:
        requests = [FinishOnFace(None, self._channel.options.multipliers)] * len(self._places)
        self._channel.send(requests, self._theta * self._units.theta)
