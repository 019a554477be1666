"""The coordinator's line to the agents. It turns θ into each agent's coordinates and back, and counts the traffic."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mpcore.arithmetic.numbers import Array, is_exact, zeros
from mpcore.coordination.messages import Approach, Introduce, Introduction, Piece, Reply, Request, size_of
from mpcore.coordination.team import Team
from mpcore.errors import InputError
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.geometry.halfspaces import box

# Asking the same thing again can teach something while an agent's basis changes, but not for long.
_MOST_REPEATS = 8


@dataclass
class Traffic:
    """What has passed since the last round ended."""

    sent: int = 0
    received: int = 0
    degeneracy_seconds: float = 0.0
    replies: list[Reply] = field(default_factory=list)


class Channel:
    def __init__(self, team: Team) -> None:
        self._team, self._asked = team, Counter[bytes]()
        self.introductions: list[Introduction] = team.ask([Introduce()] * len(team.names))
        self.traffic = Traffic(received=size_of(self.introductions))
        self.dimension = shared_dimension(team.names, [each.n_parameters for each in self.introductions])
        self.supports = [each.support for each in self.introductions]
        self._places = [np.append(support, self.dimension) for support in self.supports]
        self.unit = np.full(self.dimension, np.inf)
        for each in self.introductions:
            self.unit[each.support] = np.minimum(self.unit[each.support], each.unit)
        self.unit[np.isinf(self.unit)] = 1.0

    def send(self, requests: Sequence[Request]) -> list[Reply]:
        self._check_for_circles(requests)
        replies = self.traffic.replies = self._team.ask(requests)
        self.traffic.sent += size_of(requests)
        self.traffic.received += size_of(replies)
        self.traffic.degeneracy_seconds += sum(reply.degeneracy_seconds for reply in replies)
        return replies

    def _check_for_circles(self, requests: Sequence[Request]) -> None:
        points = [part for request in requests for part in request if type(part) is np.ndarray]
        if not (isinstance(requests[0], Approach) or is_exact(points[0])):
            self._asked[key := b"".join(point.tobytes() for point in points)] += 1
            if self._asked[key] > _MOST_REPEATS:
                raise UndecidedError("the method keeps coming back to the same point")

    def widen(self, agent: int, rows: Array) -> Array:
        """An agent's half-spaces or tangents, on all of θ."""
        wide = zeros((len(rows), self.dimension + 1), is_exact(rows))
        wide[:, self._places[agent]] = rows
        return wide

    def widen_piece(self, agent: int, piece: Piece, found_at: Array) -> Piece:
        """An agent's piece on all of θ, with its radius turned into rows."""
        support, exact = self.supports[agent], is_exact(piece.g)
        P, g = zeros((self.dimension, self.dimension), exact), zeros(self.dimension, exact)
        P[support[:, None], support], g[support] = (piece.P + piece.P.T) / 2, piece.g
        rows = self.widen(agent, piece.rows)
        if piece.radius < np.inf:
            rows = np.concatenate([rows, box(found_at, piece.radius * self.introductions[agent].unit, support)])
        return Piece(P, g, piece.c, rows)


def shared_dimension(names: Sequence[str], counts: Sequence[int]) -> int:
    """The length of θ. An agent that mentions no parameter fits any."""
    dimension = max(counts)
    for name, count in zip(names, counts, strict=True):
        if count not in (0, dimension):
            other = names[counts.index(dimension)]
            raise InputError(
                f"the agents must share θ, but agent {name} has {count} parameters and {other} has {dimension}"
            )
    return dimension
