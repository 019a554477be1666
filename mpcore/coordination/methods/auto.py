"""`auto`: follow a segment through the regions, minimise on it and in the regions there, and bound by the cuts."""

from collections.abc import Iterator

from mpcore.arithmetic.numbers import Array
from mpcore.coordination.coordinator.cell import Cell
from mpcore.coordination.coordinator.master import Master
from mpcore.coordination.coordinator.segment import Segment
from mpcore.coordination.messages import Follow


def auto(master: Master, start: Array) -> Iterator[None]:
    begin = end = start
    while True:
        before, whole = master.upper, master.is_running_away
        shares = zip(master.channel.supports, master.ceilings(end), strict=True)
        replies = master.channel.send([Follow(begin[own], end[own], ceiling, whole) for own, ceiling in shares])
        segment = Segment(master, [reply.path for reply in replies], begin, end)
        is_feasible, cell = master.take(replies), None
        if segment.is_whole:
            cell = Cell(master, *segment.least())
        elif is_feasible and begin is end:
            cell = Cell(master, [r.path.piece(0) if r.path else r.pieces[0] for r in replies], end)
        if cell:
            cell.settle(cell.minimiser())
        if not master.verdict:
            trial = master.bound(end)
        yield

        if cell is None or master.best is None:
            # No segment was followed to any purpose, so the agents are sent straight to a point.
            begin = end = trial if begin is end and master.best is not None else master.enter(end)
            continue
        begin, end = master.best, trial
        if cell.P.any() and master.upper < before - master.rounding:
            newton = cell.minimiser(master.cuts)
            if sum(cell.values(newton)) < master.upper - master.allowed_gap:
                end = newton
