"""`benders`: the multi-cut method, with a tangent, a feasibility cut or both from each agent in a round."""

from collections.abc import Iterator

from mpcore.arithmetic.numbers import Array
from mpcore.coordination.coordinator.cell import Cell
from mpcore.coordination.coordinator.master import Master
from mpcore.coordination.messages import Evaluate, Explore


def benders(master: Master, start: Array) -> Iterator[None]:
    point = start
    while True:
        probe(master, point)
        if not master.verdict:
            point = master.bound(point)
        yield


def probe(master: Master, point: Array) -> bool:
    """One round that evaluates a point. Returns whether every agent accepts it."""
    is_escaping = master.is_running_away
    shares = zip(master.channel.supports, master.ceilings(point), strict=True)
    replies = master.channel.send(
        [Explore(point[own], 1) if is_escaping else Evaluate(point[own], ceiling) for own, ceiling in shares]
    )
    if not master.take(replies):
        return False
    master.offer(point, [reply.value for reply in replies])
    if is_escaping:
        Cell(master, [reply.pieces[0] for reply in replies], point).minimiser()
    return True
