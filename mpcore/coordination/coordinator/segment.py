"""The total cost along a segment, from the pieces that the agents met on it."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.coordination.coordinator.master import Master
from mpcore.coordination.messages import Path, Piece
from mpcore.solver.kernels import compiled
from mpcore.solver.parametric.tolerances import PLACEMENT


class Segment:
    """Building it gives the master the tangents of every piece. It `is_whole` if every agent sent a path."""

    def __init__(self, master: Master, paths: Sequence[Path | None], begin: Array, end: Array) -> None:
        self._paths = [path for path in paths if path is not None]
        self.is_whole, self._begin, self._step = len(self._paths) == len(paths), begin, end - begin
        self._lines, restrict = [], compiled(_restrict)
        for agent, (path, own) in enumerate(zip(paths, master.channel.supports, strict=True)):
            if path is not None:
                line, tangents = restrict(path.breaks, path.costs, begin[own], self._step[own])
                self._lines.append(line)
                master.add_tangents(agent, tangents)

    def least(self) -> tuple[list[Piece], Array]:
        """The pieces where the total cost is least, and that point. At a kink they are the pieces beyond it."""
        counts = np.array([len(line) for line in self._lines])
        share, places = compiled(_least)(np.concatenate(self._lines), counts)
        pieces = [path.piece(place) for path, place in zip(self._paths, places.tolist(), strict=True)]
        return pieces, self._begin + share * self._step


def _restrict(breaks: Array, costs: Array, begin: Array, step: Array) -> tuple[Array, Array]:
    """For each piece [its end, a, b], where a + b·t is the derivative by the fraction t; and the tangents.

    A tangent is taken at both ends of each piece, unless it repeats the one before.
    """
    d, count = len(begin), 0
    line, tangents = np.zeros((len(costs), 3)), np.empty((2 * len(costs), d + 1))
    for k in range(len(costs)):
        cost, line[k, 0] = costs[k], breaks[k + 1]
        for j in range(d):
            line[k, 1] += cost[j, d] * step[j]
            for i in range(d):
                line[k, 1] += step[j] * cost[j, i] * begin[i]
                line[k, 2] += step[j] * cost[j, i] * step[i]
        for t in (breaks[k], breaks[k + 1]):
            tangents[count, d], is_new = cost[d, d], count == 0
            for j in range(d):
                bend = 0.0
                for i in range(d):
                    bend += cost[j, i] * (begin[i] + t * step[i])
                tangents[count, j] = cost[j, d] + bend
                tangents[count, d] -= bend * (begin[j] + t * step[j]) / 2
                if not is_new:
                    is_new = abs(tangents[count, j] - tangents[count - 1, j]) > PLACEMENT * abs(tangents[count, j])
            count += is_new
    return line, tangents[:count]


def _least(lines: Array, counts: Array) -> tuple[float, Array]:
    """The fraction at which the sum's derivative reaches zero or a path ends, and each agent's piece there."""
    places, share = np.zeros(len(counts), dtype=np.int64), 0.0
    while True:
        slope, bend, until, first_to_end, top = 0.0, 0.0, np.inf, 0, 0
        for agent in range(len(counts)):
            while places[agent] + 1 < counts[agent] and lines[top + places[agent], 0] <= share:
                places[agent] += 1
            end, own_slope, own_bend = lines[top + places[agent]]
            slope, bend, top = slope + own_slope, bend + own_bend, top + counts[agent]
            if end < until:
                until, first_to_end = end, agent
        if slope + bend * until >= 0:
            return min(max(-slope / bend, share), until) if bend > 0 else share, places
        if places[first_to_end] + 1 == counts[first_to_end]:
            return until, places
        share = until


@cache
def load_segment_code() -> None:
    line, _ = compiled(_restrict)(np.zeros(2), np.zeros((1, 1, 1)), np.zeros(0), np.zeros(0))
    compiled(_least)(line, np.array([1]))
