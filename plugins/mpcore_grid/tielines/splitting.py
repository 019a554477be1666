"""A case cut along its area column. The system that results has the same optimum as the whole case."""

from collections import defaultdict

from gmpy2 import mpq

from mpcore import InputError
from mpcore.toolkit import Number
from mpcore_grid.network import Branch, BusId, Interface, Network, several_references
from mpcore_grid.tielines.networks import NetworkCache
from mpcore_grid.tielines.system import Area, Switches, System, SystemInterface, Terminal


def split_case(whole: Area, switches: Switches, cache: NetworkCache) -> System:
    """The ties are the branches between areas, and the DC ties the DC lines between them."""
    network = cache.whole(whole, switches)
    names = {part: str(part) for part in sorted({bus.area for bus in network.buses.values()})}
    if len(names) < 2:
        raise InputError(f"{network.name} has one area in its BUS_AREA column; `mpcore grid dispatch` solves it whole")
    terminals = {number: Terminal(names[bus.area], number) for number, bus in network.buses.items()}  # type: ignore[arg-type]

    ties: list[Branch] = []
    tie_positions = {}
    for position, branch in enumerate(network.branches):
        start, end = terminals[branch.start], terminals[branch.end]
        if start.area != end.area:
            if not branch.reactance:
                raise InputError(f"{network.name}: {branch.name} joins two areas, so it needs a reactance")
            tie_positions[position] = len(ties)
            ties.append(branch._replace(start=start, end=end))
    dc_ties = [
        unit._replace(shares=tuple((terminals[bus], share) for bus, share in unit.shares))
        for unit in network.units
        if len({terminals[bus].area for bus, _ in unit.shares}) > 1
    ]
    tie_ends = [bus for k in tie_positions for bus in (network.branches[k].start, network.branches[k].end)]
    held, notices = _references(network, tie_ends)
    return System(
        network.name,
        tuple(whole._replace(name=name, part=part) for part, name in names.items()),
        tuple(ties),
        tuple(dc_ties),
        tuple(_split_interface(each, network, terminals, tie_positions) for each in network.interfaces),
        switches,
        {terminals[bus]: angle for bus, angle in held.items()},
        (*network.notices, *notices),
    )


def _references(network: Network, tie_ends: list[BusId]) -> tuple[dict[BusId, Number], list[str]]:
    """The angles to hold in the islands that have ties, and the notices about all islands.

    One reference only fixes the origin, so the first tie end serves. Several constrain the flows, and must stay.
    """
    held: dict[BusId, Number] = {}
    notices = []
    for island in network.islands():
        references = network.references(island)
        members = set(island)
        first_end = next((bus for bus in tie_ends if bus in members), None)
        if len(references) > 1:
            notices.append(several_references(references))
        if first_end is not None:
            held |= references if len(references) > 1 else {first_end: mpq(0)}
    return held, notices


def _split_interface(
    interface: Interface, network: Network, terminals: dict[BusId, Terminal], tie_positions: dict[int, int]
) -> SystemInterface:
    ties = []
    inside = defaultdict(list)
    for position, sign in interface.flow.branches:
        branch = network.branches[position]
        if position in tie_positions:
            ties.append((tie_positions[position], sign))
        else:
            inside[terminals[branch.start].area].append((branch.row, sign))
    branches = {area: tuple(members) for area, members in inside.items()}
    return SystemInterface(interface.name, interface.low, interface.high, tuple(ties), (), branches)
