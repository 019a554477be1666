"""`cre`: critical region exploration, Algorithm 2 of Liu, Guo and Liu. It runs in floats and in rationals."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from mpcore.algebra.doubt import UndecidedError
from mpcore.arithmetic.numbers import Array, parse_number, zeros
from mpcore.coordination import tolerances
from mpcore.coordination.coordinator.cell import Cell
from mpcore.coordination.coordinator.ledger import Ledger
from mpcore.coordination.geometry.halfspaces import excess
from mpcore.coordination.geometry.small_qp import Minimum, minimise
from mpcore.coordination.messages import Explore, Reply

# The step's factors after a round that finds the same cost and after one that finds a worse: the paper's α and 1/β.
_GROWTH, _SHRINKAGE = 2, 8
# A change of direction, in units, that is more than rounding.
_TURN = 1e-6
# A shorter step, in units, could end within what the agents accept as the same point.
_LEAST_STEP = 50 * tolerances.ACCEPTANCE
# One region an agent is nearly always enough to gain, and listing more costs as much as several rounds. So the agents
# are asked for this many, each in its turn, only after this many rounds without a gain.
_REGIONS, _FAILURES = 2, 2


def cre(ledger: Ledger, start: Array, step: float, region_limit: int | None) -> Iterator[None]:
    """`step` is the longest step, in units. With a `region_limit`, every degenerate point is examined."""
    longest = parse_number(step) if ledger.exact else step
    point, direction, length, failures = start, 0 * start, longest, 0
    while True:
        limits = [region_limit or 1] * ledger.count
        if region_limit is None and failures >= _FAILURES:
            limits[failures % ledger.count] = _REGIONS
        shares = zip(ledger.channel.supports, limits, strict=True)
        replies = ledger.channel.send([Explore(point[own], limit) for own, limit in shares])
        if not ledger.take(replies):
            point = ledger.enter(point) if ledger.best is None else ledger.project(point)
            yield
            continue

        before = ledger.upper
        cost = _coordinate(ledger, replies, point)
        if not ledger.verdict and not ledger.exact:
            ledger.bound(point)
        if not ledger.verdict and ledger.best is not None:
            previous, direction = direction, _descent(ledger)
            # The same cost may have been found in a region that does not touch the best point, and teaches nothing.
            has_turned = np.abs((direction - previous) / ledger.unit).max(initial=0) > _TURN
            if cost < before - ledger.rounding:
                length, failures = longest, 0
            elif cost <= before + ledger.rounding and has_turned:
                length, failures = min(_GROWTH * length, longest), failures + 1
            else:
                length = length / _SHRINKAGE if ledger.exact else max(length / _SHRINKAGE, _LEAST_STEP)
            point = ledger.project(ledger.best + length * direction)
        yield


def _coordinate(ledger: Ledger, replies: Sequence[Reply], point: Array) -> float:
    """Minimise over the regions, and return the least cost.

    Every region holds the point, so each can be tried in turn against the best of the others: no product is formed.
    """
    chosen = [reply.pieces[0] for reply in replies]
    cell = Cell(ledger, chosen, point)
    cell.settle(found := cell.minimiser())
    least, began = sum(cell.values(found)), time.perf_counter()
    others = [(agent, piece) for agent, reply in enumerate(replies) for piece in reply.pieces[1:]]
    for agent, piece in others:
        cell = Cell(ledger, pieces := [*chosen[:agent], piece, *chosen[agent + 1 :]], point)
        cell.settle(found := cell.minimiser())
        if (cost := sum(cell.values(found))) < least:
            least, chosen = cost, pieces
    if others:
        ledger.channel.traffic.degeneracy_seconds += time.perf_counter() - began
    if ledger.best is not None:
        _add_subgradients(ledger, replies, ledger.best)
    return least


def _add_subgradients(ledger: Ledger, replies: Sequence[Reply], best: Array) -> None:
    """Each region that holds the best point gives a subgradient there."""
    allowed = 0 if ledger.exact else tolerances.ACCEPTANCE
    for agent, (reply, own) in enumerate(zip(replies, ledger.channel.supports, strict=True)):
        for piece in reply.pieces:
            if piece.P.any() and (excess(piece.rows, best[own], ledger.unit[own]) <= allowed).all():
                ledger.add_tangents(agent, piece.tangent(best[own])[None])
    ledger.file()


def _descent(ledger: Ledger) -> Array:
    """Minus the shortest vector in the known subdifferential plus the normal cone, scaled to one unit.

    If that vector is zero, the best point is optimal. The subdifferential is a sum of one hull an agent, so the
    dual problem is solved, which has a row for each tangent and cut that is tight.
    """
    assert ledger.best is not None
    d, exact, state = ledger.dimension, ledger.exact, np.concatenate([ledger.best, ledger.floors(ledger.best)])
    slacks = ledger.rows[:, -1] - ledger.rows[:, :-1] @ state
    rounding = 0 if exact else tolerances.PLACEMENT * (np.abs(ledger.rows[:, :-1]) @ np.abs(state))
    is_tight = slacks <= rounding + ledger.allowed_gap / (2 * ledger.count)
    is_tight[ledger.is_cut] = excess(ledger.cuts, ledger.best, ledger.unit) >= (0 if exact else -tolerances.ACCEPTANCE)
    rows, slope = ledger.rows[is_tight], 1 if exact else ledger.slope
    rows[:, -1] *= 0
    metric, total = zeros((len(state), len(state)), exact), zeros(len(state), exact)
    metric[np.arange(d), np.arange(d)] = slope / ledger.unit**2
    total[d:] += 1
    unit = np.append(ledger.unit, [slope] * ledger.count)
    found = minimise(metric, total, rows, 0 * state, unit, slope)
    assert found is not None
    norm = np.abs(found.point[:d] / ledger.unit).max(initial=0)
    if norm > (0 if exact else tolerances.LEVEL):
        return found.point[:d] / norm
    ledger.support = Minimum(state, np.flatnonzero(is_tight)[found.tight], found.multipliers)
    lower = state[d:].sum() - found.multipliers @ slacks[ledger.support.tight]
    ledger.raise_bound(lower, "the subgradient of least norm is zero")
    if not ledger.verdict:
        raise UndecidedError("rounding keeps the tangents from meeting the cost at the best point")
    return 0 * ledger.best
