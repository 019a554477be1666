"""`admm`: consensus ADMM with over-relaxation, and a penalty that balances the moves of prices and of θ.

Its iterates are feasible only in the limit, so now and then it spends rounds on its bounds: the agents evaluate the
consensus, moved inside the known cuts.
"""

from collections.abc import Iterator

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.coordination.coordinator.master import Master
from mpcore.coordination.messages import Approach
from mpcore.coordination.methods.benders import probe

_RELAXATION = 1.6
# The first penalty, as a share of the cost's slope along a coordinate: the best of a scan on the paper's systems.
_FIRST = 1 / 32
# The penalty must come to rest, so it is reviewed after this many rounds and then each time their number has doubled.
_FIRST_REVIEW = 25
# A new penalty costs each agent a factorisation, which a smaller factor than this is not worth.
_CHANGE = 2.0
# The bounds are checked when the residuals have fallen or θ has grown by this factor, or after this many rounds.
_FALL, _WAIT = 10.0, 100
_MOST_PROBES = 3


def admm(master: Master, start: Array, penalty: float | None) -> Iterator[None]:
    """`penalty` is in cost per squared unit. If it is given, it stays fixed."""
    channel, unit = master.channel, master.unit
    yield from _check(master, start)
    shares = np.zeros((master.count, master.dimension))
    for agent, own in enumerate(channel.supports):
        shares[agent, own] = 1
    users = np.maximum(shares.sum(axis=0), 1)
    rho, review = penalty or _FIRST * master.slope / max(master.dimension, 1), _FIRST_REVIEW
    # The prices are scaled: each is a multiplier over the penalty.
    consensus, prices, copies = start, np.zeros_like(shares), np.zeros_like(shares)
    seen, window = (prices.copy(), consensus), list[tuple[Array, Array]]()
    iteration, waited, threshold, horizon = 0, 0, 1e-2, _FALL
    while True:
        weights, targets = rho / unit**2, consensus - prices
        replies = channel.send([Approach(targets[k, own], weights[own]) for k, own in enumerate(channel.supports)])
        if any(reply.point is None for reply in replies):
            master.take(replies)
            master.project(consensus)
            yield
            continue
        for agent, (reply, own) in enumerate(zip(replies, channel.supports, strict=True)):
            copies[agent, own] = reply.point
        relaxed = shares * (_RELAXATION * copies + (1 - _RELAXATION) * consensus)
        previous, consensus = consensus, (relaxed + prices).sum(axis=0) / users
        prices += relaxed - shares * consensus
        primal = np.linalg.norm((copies - shares * consensus) / unit) / (1 + np.linalg.norm(copies / unit))
        dual = np.linalg.norm(shares * (consensus - previous) / unit) / (np.linalg.norm(prices / unit) + 1e-9)
        iteration, waited = iteration + 1, waited + 1
        window.append((consensus, prices * rho))
        yield

        if iteration == review and not penalty:
            moves = [
                np.linalg.norm(change / unit) + 1e-15 for change in (prices - seen[0], shares * (consensus - seen[1]))
            ]
            factor = float(np.clip(np.sqrt(moves[0] / moves[1]), 0.1, 10))
            if not 1 / _CHANGE < factor < _CHANGE:
                rho, prices = rho * factor, prices / factor
            seen, review = (prices.copy(), consensus), 2 * review
        distance = np.abs(consensus / unit).max(initial=0)
        if max(primal, dual) < threshold or waited == _WAIT or distance > _FALL * horizon:
            if waited == _WAIT:
                # On linear costs the iterates can circle the optimum for thousands of rounds. Their mean is nearer.
                consensus, prices = (
                    np.mean([each[0] for each in window], axis=0),
                    np.mean([each[1] for each in window], axis=0) / rho,
                )
            window.clear()
            threshold, waited, horizon = min(threshold, max(primal, dual) / _FALL), 0, max(horizon, distance)
            for agent, reply in enumerate(replies):
                master.add_tangents(agent, reply.tangents)
            yield from _check(master, consensus)


def _check(master: Master, point: Array) -> Iterator[None]:
    for _ in range(_MOST_PROBES):
        is_feasible = probe(master, point := master.project(point))
        if not master.verdict:
            master.bound(point)
        yield
        if is_feasible:
            return
