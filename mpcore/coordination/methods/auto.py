"""`auto`: follow a segment through the regions, minimise on it and in the regions there, and bound by the cuts."""

from collections.abc import Iterator

from mpcore.arithmetic.numbers import Array
from mpcore.coordination.coordinator.cell import Cell
from mpcore.coordination.coordinator.ledger import Ledger
from mpcore.coordination.coordinator.segment import Segment
from mpcore.coordination.messages import Follow


def auto(ledger: Ledger, start: Array) -> Iterator[None]:
    begin = end = start
    while True:
        before, whole = ledger.upper, ledger.is_running_away
        shares = zip(ledger.channel.supports, ledger.ceilings(end), strict=True)
        replies = ledger.channel.send([Follow(begin[own], end[own], ceiling, whole) for own, ceiling in shares])
        segment = Segment(ledger, [reply.path for reply in replies], begin, end)
        is_feasible, cell = ledger.take(replies), None
        if segment.is_whole:
            cell = Cell(ledger, *segment.least())
        elif is_feasible and begin is end:
            cell = Cell(ledger, [r.path.piece(0) if r.path else r.pieces[0] for r in replies], end)
        if cell:
            cell.settle(cell.minimiser())
        if not ledger.verdict:
            trial = ledger.bound(end)
        yield

        if cell is None or ledger.best is None:
            # No segment was followed to any purpose, so the agents are sent straight to a point.
            begin = end = trial if begin is end and ledger.best is not None else ledger.enter(end)
            continue
        begin, end = ledger.best, trial
        if cell.P.any() and ledger.upper < before - ledger.rounding:
            newton = cell.minimiser(ledger.cuts)
            if sum(cell.values(newton)) < ledger.upper - ledger.allowed_gap:
                end = newton
