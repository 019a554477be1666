"""`cre`: critical region exploration, Algorithm 2 of Liu, Guo and Liu. It runs in floats and in rationals."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from mpcore.arithmetic.numbers import Array, parse_number, zeros
from mpcore.coordination.coordinator.cell import Cell
from mpcore.coordination.coordinator.master import Master
from mpcore.coordination.messages import Explore, Reply
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.geometry.halfspaces import excess
from mpcore.solver.geometry.small_qp import Minimum, minimise
from mpcore.solver.parametric import tolerances

# The step's factors after a round that finds the same cost and after one that finds a worse: the paper's α and 1/β.
_GROWTH, _SHRINKAGE = 2, 8
# A change of direction, in units, that is more than rounding.
_TURN = 1e-6
# A shorter step, in units, could end within what the agents accept as the same point.
_LEAST_STEP = 50 * tolerances.ACCEPTANCE
# One region an agent is nearly always enough to gain, and listing more costs as much as several rounds. So the agents
# are asked for this many, each in its turn, only after this many rounds without a gain.
_REGIONS, _FAILURES = 2, 2


def cre(master: Master, start: Array, step: float, region_limit: int | None) -> Iterator[None]:
    """`step` is the longest step, in units. With a `region_limit`, every degenerate point is examined."""
    longest = parse_number(step) if master.exact else step
    point, direction, length, failures = start, 0 * start, longest, 0
    while True:
        limits = [region_limit or 1] * master.count
        if region_limit is None and failures >= _FAILURES:
            limits[failures % master.count] = _REGIONS
        shares = zip(master.channel.supports, limits, strict=True)
        replies = master.channel.send([Explore(point[own], limit) for own, limit in shares])
        if not master.take(replies):
            point = master.enter(point) if master.best is None else master.project(point)
            yield
            continue

        before = master.upper
        cost = _coordinate(master, replies, point)
        if not master.verdict and not master.exact:
            master.bound(point)
        if not master.verdict and master.best is not None:
            previous, direction = direction, _descent(master)
            # The same cost may have been found in a region that does not touch the best point, and teaches nothing.
            has_turned = np.abs((direction - previous) / master.unit).max(initial=0) > _TURN
            if cost < before - master.rounding:
                length, failures = longest, 0
            elif cost <= before + master.rounding and has_turned:
                length, failures = min(_GROWTH * length, longest), failures + 1
            else:
                length = length / _SHRINKAGE if master.exact else max(length / _SHRINKAGE, _LEAST_STEP)
            point = master.project(master.best + length * direction)
        yield


def _coordinate(master: Master, replies: Sequence[Reply], point: Array) -> float:
    """Minimise over the regions, and return the least cost.

    Every region holds the point, so each can be tried in turn against the best of the others: no product is formed.
    """
    chosen = [reply.pieces[0] for reply in replies]
    cell = Cell(master, chosen, point)
    cell.settle(found := cell.minimiser())
    least, began = sum(cell.values(found)), time.perf_counter()
    others = [(agent, piece) for agent, reply in enumerate(replies) for piece in reply.pieces[1:]]
    for agent, piece in others:
        cell = Cell(master, pieces := [*chosen[:agent], piece, *chosen[agent + 1 :]], point)
        cell.settle(found := cell.minimiser())
        if (cost := sum(cell.values(found))) < least:
            least, chosen = cost, pieces
    if others:
        master.channel.traffic.degeneracy_seconds += time.perf_counter() - began
    if master.best is not None:
        _add_subgradients(master, replies, master.best)
    return least


def _add_subgradients(master: Master, replies: Sequence[Reply], best: Array) -> None:
    """Each region that holds the best point gives a subgradient there."""
    allowed = 0 if master.exact else tolerances.ACCEPTANCE
    for agent, (reply, own) in enumerate(zip(replies, master.channel.supports, strict=True)):
        for piece in reply.pieces:
            if piece.P.any() and (excess(piece.rows, best[own], master.unit[own]) <= allowed).all():
                master.add_tangents(agent, piece.tangent(best[own])[None])
    master.file()


def _descent(master: Master) -> Array:
    """Minus the shortest vector in the known subdifferential plus the normal cone, scaled to one unit.

    If that vector is zero, the best point is optimal. The subdifferential is a sum of one hull an agent, so the
    dual problem is solved, which has a row for each tangent and cut that is tight.
    """
    assert master.best is not None
    d, exact, state = master.dimension, master.exact, np.concatenate([master.best, master.floors(master.best)])
    slacks = master.rows[:, -1] - master.rows[:, :-1] @ state
    rounding = 0 if exact else tolerances.PLACEMENT * (np.abs(master.rows[:, :-1]) @ np.abs(state))
    is_tight = slacks <= rounding + master.allowed_gap / (2 * master.count)
    is_tight[master.is_cut] = excess(master.cuts, master.best, master.unit) >= (0 if exact else -tolerances.ACCEPTANCE)
    rows, slope = master.rows[is_tight], 1 if exact else master.slope
    rows[:, -1] *= 0
    metric, total = zeros((len(state), len(state)), exact), zeros(len(state), exact)
    metric[np.arange(d), np.arange(d)] = slope / master.unit**2
    total[d:] += 1
    unit = np.append(master.unit, [slope] * master.count)
    found = minimise(metric, total, rows, 0 * state, unit, slope)
    assert found is not None
    norm = np.abs(found.point[:d] / master.unit).max(initial=0)
    if norm > (0 if exact else tolerances.LEVEL):
        return found.point[:d] / norm
    master.support = Minimum(state, np.flatnonzero(is_tight)[found.tight], found.multipliers)
    lower = state[d:].sum() - found.multipliers @ slacks[master.support.tight]
    master.raise_bound(lower, "the subgradient of least norm is zero")
    if not master.verdict:
        raise UndecidedError("rounding keeps the tangents from meeting the cost at the best point")
    return 0 * master.best
