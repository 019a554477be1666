"""`benders`: the multi-cut method, with a tangent, a feasibility cut or both from each agent in a round."""

from collections.abc import Iterator

from mpcore.arithmetic.numbers import Array
from mpcore.coordination.coordinator.cell import Cell
from mpcore.coordination.coordinator.ledger import Ledger
from mpcore.coordination.messages import Evaluate, Explore


def benders(ledger: Ledger, start: Array) -> Iterator[None]:
    point = start
    while True:
        probe(ledger, point)
        if not ledger.verdict:
            point = ledger.bound(point)
        yield


def probe(ledger: Ledger, point: Array) -> bool:
    """One round that evaluates a point. Returns whether every agent accepts it."""
    is_escaping = ledger.is_running_away
    shares = zip(ledger.channel.supports, ledger.ceilings(point), strict=True)
    replies = ledger.channel.send(
        [Explore(point[own], 1) if is_escaping else Evaluate(point[own], ceiling) for own, ceiling in shares]
    )
    if not ledger.take(replies):
        return False
    ledger.offer(point, [reply.value for reply in replies])
    if is_escaping:
        Cell(ledger, [reply.pieces[0] for reply in replies], point).minimiser()
    return True
