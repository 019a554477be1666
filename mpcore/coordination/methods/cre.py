"""`cre`: exploration with feasibility cuts or, where those fail, under an exact penalty that rises as needed."""

import logging
import math

from mpcore.arithmetic.numbers import Array
from mpcore.coordination.coordinator.channel import Channel
from mpcore.coordination.coordinator.master import Master
from mpcore.coordination.methods.exploration import Settings, explore
from mpcore.solver.doubt import UndecidedError

# The infeasible points after which feasibility cuts are given up, before the penalties and after them.
_FIRST_PATIENCE = 30
_LAST_PATIENCE = 300
# The first penalty on a row's typical size, as a multiple of the mean cost, and the factor that raises it.
_FIRST_PENALTY = 10.0
_RAISE = 10.0
_MOST_ATTEMPTS = 10
# If so many penalties have left rows violated, no point may be feasible.
_ATTEMPTS_BEFORE_PHASE_ONE = 3
# A penalty that makes up this share of the cost is too low, even if the exploration has not ended.
_CLEAR_VIOLATION = 1e-5

_log = logging.getLogger(__name__)


def cre(channel: Channel, start: Array, settings: Settings) -> None:
    point = start
    if not any(each.may_lack_interior for each in channel.introductions):
        point, _ = _attempt(Master(channel), point, settings, _FIRST_PATIENCE)
    if not channel.proof.verdict:
        point = _raise_penalty(channel, point, settings)
    if not channel.proof.verdict:
        # A cost that falls without end under a penalty need not do so without it, so only cuts can prove that.
        _log.info("exploring without a penalty")
        _attempt(Master(channel), channel.best_point(otherwise=point), settings, _LAST_PATIENCE)


def _raise_penalty(channel: Channel, point: Array, settings: Settings) -> Array:
    """Explore under a rising penalty until something is proved or the attempts run out. Returns the last point."""
    penalty = _FIRST_PENALTY * (channel.mean_cost or 1.0)
    for attempt in range(1, _MOST_ATTEMPTS + 1):
        _log.info("exploring with a penalty of %.3g", penalty)
        point, is_violated = _attempt(Master(channel, penalty), point, settings)
        if is_violated:
            penalty *= _RAISE
        if is_violated and attempt == _ATTEMPTS_BEFORE_PHASE_ONE and not channel.proof.incumbent:
            _log.info("asking whether any point is feasible")
            _attempt(Master(channel, math.inf), point, settings)
        if channel.proof.verdict:
            break
    return point


def _attempt(master: Master, start: Array, settings: Settings, patience: float = math.inf) -> tuple[Array, bool]:
    """Explore and check. Returns the point to go on from, and whether the agents found their rows violated there."""
    is_violated = False
    try:
        explore(master, start, settings, patience)
        if master.claim:
            is_violated = any(reply.solution is None for reply in master.check_claim())
    except UndecidedError as failure:
        master.channel.engines.fall_back(
            str(failure), "the exploration started again from its best point", failure.hook
        )
        if master.best is not None and master.channel.candidate:
            # Short of the optimum a slight violation says nothing about the penalty, and a higher one is harder.
            paid = master.upper - sum(reply.primal.value for reply in master.check_best() if reply.primal)
            is_violated = paid > _CLEAR_VIOLATION * abs(master.upper)
    return start if master.best is None else master.best, is_violated
