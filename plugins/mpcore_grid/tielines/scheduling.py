"""`schedule`: from a system to its tie flows, dispatch and prices."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpcore import CoordinationResult, InputError, coordinate
from mpcore.coordination import CoordinationStatus
from mpcore.toolkit import Array, Number, excerpt, is_exact, unknown_name
from mpcore_grid.network import COST_CHOICES
from mpcore_grid.tielines.areas import AreaDispatch, AreaModel, split_case
from mpcore_grid.tielines.networks import NetworkCache
from mpcore_grid.tielines.system import System, Terminal
from mpcore_grid.tielines.system_file import read_system_file, shipped_systems


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """A schedule in MW, $/h and radians. If no feasible one was found, `cost` is None and the rest is empty."""

    system: System
    coordination: CoordinationResult

    @property
    def status(self) -> CoordinationStatus:
        return self.coordination.status

    @property
    def cost(self) -> Number:
        return self.coordination.value

    @property
    def areas(self) -> list[AreaDispatch]:
        return [solution.report for solution in self.coordination.solutions]

    @property
    def notices(self) -> list[str]:
        """What the areas left out of their cases, or decided for them."""
        return [f"area {area.name}: {notice}" for area in self.areas for notice in area.notices]

    @cached_property
    def angles(self) -> dict[Terminal, Number]:
        """The angle at each boundary bus."""
        if (theta := self.coordination.theta) is None:
            return {}
        found = dict(zip(self.system.parameters, theta.tolist(), strict=True))
        return {terminal: found.get(terminal, 0 if is_exact(theta) else 0.0) for terminal in self.system.boundary}

    @property
    def prices(self) -> dict[Terminal, Number]:
        """The price at each boundary bus in $/MWh: multipliers of the merged network, which need not be unique."""
        return {Terminal(area.name, bus): price for area in self.areas for bus, price in area.prices.items()}

    @property
    def tie_flows(self) -> Array:
        """The flow on each of `system.ties`, from its start to its end."""
        if (theta := self.coordination.theta) is None:
            return np.zeros(0)
        angles: dict[Any, Number] = self.angles
        flows = [(angles[tie.start] - angles[tie.end] - tie.shift) / tie.reactance for tie in self.system.ties]
        return np.array(flows, dtype=theta.dtype)

    def __repr__(self) -> str:
        result = self.coordination
        lines = [f"Schedule of {self.system.name}: {self.status} ({result.proof})"]
        if self.cost is not None:
            lines += [f"cost    {float(self.cost):,.10g} $/h", f"gap     {float(result.gap):.3g} $/h"]
        return "\n  ".join([*lines, f"rounds  {result.rounds:,} of {result.method}, in {result.seconds:.3g} s"])


def read_system(source: System | str | PathLike[str]) -> System:
    """A system file, a shipped system by its name, or a case split by its area column."""
    return _read_system(source, NetworkCache("linear"))


def _read_system(source: System | str | PathLike[str], cache: NetworkCache) -> System:
    if isinstance(source, System):
        return source
    if not isinstance(source, str | PathLike):
        raise InputError(f"a system is a path or a name, not {excerpt(source)}")
    return _from_file(Path(source)) or split_case(str(source), Path.cwd(), cache)


def _from_file(path: Path) -> System | None:
    shipped, name = shipped_systems(), str(path).removesuffix(".toml")
    if name in shipped and not path.is_file():
        return read_system_file(shipped[name])
    if path.suffix.lower() == ".toml":
        return read_system_file(path)
    if name[:1].isdigit() and "area" in name and not path.suffix and not path.parent.name:
        raise unknown_name("system", name, shipped)
    return None


def schedule(
    system: System | str | PathLike[str],
    *,
    costs: str = "given",
    method: str = "auto",
    scheduler: Any = None,
    timeout: float | None = None,
    **options: Any,
) -> Schedule:
    """The least-cost tie flows of a system, found by areas that keep their cases to themselves.

    With a Dask `scheduler` (an address or a `Client`), each area lives on a worker and reads its case there, and
    `timeout` is how many seconds one may take to answer. `options` are those of `mpcore.coordinate`.
    """
    if costs not in COST_CHOICES:
        raise unknown_name("choice of costs", costs, COST_CHOICES)
    if scheduler is None and timeout is not None:
        raise InputError("timeout applies to areas on a cluster; without a scheduler, use time_limit")
    cache = NetworkCache(costs)
    with ExitStack() as stack:
        if scheduler is None:
            system = _read_system(system, cache)
            agents: Any = _sources(system, cache)
        else:
            system, agents = _on_cluster(system, cache, scheduler, timeout, stack)
        return Schedule(system, coordinate(agents, method, **{"multipliers": True, **options}))


def area_sources(system: System, costs: str) -> dict[str, Any]:
    """For each area, a function that reads its case and builds its model."""
    return _sources(system, NetworkCache(costs))


def _sources(system: System, cache: NetworkCache) -> dict[str, Any]:
    return {area.name: partial(AreaModel, system, area, cache) for area in system.areas}


def _on_cluster(
    source: System | str | PathLike[str], cache: NetworkCache, scheduler: Any, timeout: float | None, stack: ExitStack
) -> tuple[System, Any]:
    from mpcore_dask import DaskTeam
    from mpcore_dask.cluster import DEFAULT_TIMEOUT, computed, connected

    timeout = DEFAULT_TIMEOUT if timeout is None else timeout
    client = stack.enter_context(connected(scheduler, timeout))
    if isinstance(source, str | PathLike):
        system = _from_file(Path(source))
        if system is None:
            # Even the split is made on a worker, which sends back the ties alone.
            split = partial(_split_and_keep, str(source), Path.cwd(), cache)
            system = stack.enter_context(computed(client, split, f"splitting {source}", timeout))[0]
        source = system
    system = read_system(source)
    workers = {area.name: area.worker for area in system.areas if area.worker}
    return system, DaskTeam(_sources(system, cache), client, workers=workers, timeout=timeout)


def _split_and_keep(case: str, folder: Path, cache: NetworkCache) -> tuple[System, NetworkCache]:
    """While the worker holds this result, its areas find the network in the cache."""
    return split_case(case, folder, cache), cache
