"""One area as an agent over the boundary angles. All of this runs where the area's case is."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from gmpy2 import mpq

from mpcore import InputError
from mpcore.coordination import AgentSolution
from mpcore.toolkit import Array, Number, floats
from mpcore_grid.model import DCModel
from mpcore_grid.network import Branch, BusId, Network
from mpcore_grid.tielines.networks import NetworkCache
from mpcore_grid.tielines.system import Area, System, Terminal


@dataclass(frozen=True, eq=False, repr=False)
class AreaDispatch:
    """An area's share of a schedule, in MW, $/h and $/MWh.

    `generators` are the rows, from 1, of the case's generators in service, at `buses`, with their `outputs`.
    `prices` has the price at each boundary bus, and is empty unless the schedule is optimal.
    """

    name: str
    cost: Number
    load_mw: float
    generators: Array
    buses: Array
    outputs: Array
    prices: dict[int, Number]
    notices: tuple[str, ...]

    @property
    def generation_mw(self) -> float:
        return float(floats(self.outputs).sum())

    @property
    def export_mw(self) -> float:
        return self.generation_mw - self.load_mw

    def __repr__(self) -> str:
        return f"<AreaDispatch {self.name}: {float(self.cost):,.10g} $/h, exports {self.export_mw:,.6g} MW>"


class AreaModel:
    """An area's DC model with its ties. A far end's angle is a parameter like the angle of a bus of its own."""

    def __init__(self, system: System, area: Area, cache: NetworkCache) -> None:
        self._name, network = area.name, _own_network(area, cache)
        self._boundary = [terminal.bus for terminal in system.boundary if terminal.area == area.name]
        ties = [tie._replace(start=self._bus(tie.start), end=self._bus(tie.end)) for tie in system.ties]
        ties = [tie for tie in ties if isinstance(tie.start, int) or isinstance(tie.end, int)]
        for tie in ties:
            if (bus := tie.start if isinstance(tie.start, int) else tie.end) not in network.buses:
                raise InputError(f"{tie.name}: {network.name} has no bus {bus} in service")
        self._model = DCModel(
            replace(network, branches=[*network.branches, *ties]),
            angles=[self._bus(terminal) for terminal in system.parameters],
            fixed_angles={self._bus(terminal): mpq(0) for terminal in system.references},
        )
        self.problem = self._model.problem

    def _bus(self, terminal: BusId) -> BusId:
        assert isinstance(terminal, Terminal)
        return terminal.bus if terminal.area == self._name else str(terminal)

    def report(self, solution: AgentSolution, theta: Array) -> AreaDispatch:
        network, prices = self._model.network, solution.eq_multipliers
        rows = {bus: row for row, bus in enumerate(network.buses)}
        return AreaDispatch(
            self._name,
            solution.value,
            float(sum(bus.load + bus.shunt for bus in network.buses.values())),
            np.array([unit.row for unit in network.units], dtype=int),
            np.array([unit.bus for unit in network.units], dtype=int),
            self._model.powers(solution.x, theta),
            {} if prices is None else {bus: prices[rows[bus]] for bus in self._boundary},
            tuple(self._model.notices),
        )


def _own_network(area: Area, cache: NetworkCache) -> Network:
    network = cache.whole(area)
    if area.part is None:
        return network
    buses = {number: bus for number, bus in network.buses.items() if bus.area == area.part}
    branches = [branch for branch in network.branches if branch.start in buses and branch.end in buses]
    return replace(network, buses=buses, branches=branches, units=[unit for unit in network.units if unit.bus in buses])


def split_case(case: str, folder: Path, cache: NetworkCache) -> System:
    """The system whose areas are those of a case's area column, and whose ties are the branches between them."""
    network = cache.whole(Area("", case, folder))
    names = {part: str(part) for part in sorted({bus.area for bus in network.buses.values()})}
    if len(names) < 2:
        raise InputError(f"{network.name} has one area in its BUS_AREA column; `mpcore grid dispatch` solves it whole")
    terminals = {number: Terminal(names[bus.area], number) for number, bus in network.buses.items()}  # type: ignore[arg-type]
    ties: list[Branch] = []
    for branch in network.branches:
        if (start := terminals[branch.start]).area != (end := terminals[branch.end]).area:
            if not branch.reactance:
                raise InputError(f"{network.name}: {branch.name} joins two areas, so it needs a reactance")
            ties.append(branch._replace(start=start, end=end))
    return System(network.name, tuple(Area(name, case, folder, part=part) for part, name in names.items()), tuple(ties))
