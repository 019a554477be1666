"""Areas and the tie-lines between them. A system says where each area's case is, and holds none of its data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from gmpy2 import mpq

from mpcore.toolkit import Number
from mpcore_grid.network import Branch, Unit


class Terminal(NamedTuple):
    """A bus of an area."""

    area: str
    bus: int

    def __str__(self) -> str:
        return f"{self.area}:{self.bus}"


class Area(NamedTuple):
    """`case` is looked for from `folder`, wherever the area is built. With a `part`, only the buses that have that
    number in the case's area column belong. `worker` names the Dask worker that must hold the area.
    """

    name: str
    case: str
    folder: Path = Path()
    load_scale: Number = mpq(1)
    cost_scale: Number = mpq(1)
    default_rating: Number = math.inf
    part: Number | None = None
    worker: str | None = None


class Switches(NamedTuple):
    """Which optional tables of the areas' cases are in force."""

    dc_lines: bool = False
    interfaces: bool = False


class SystemInterface(NamedTuple):
    """Limits in MW on a sum of flows. Each member is a number and its sign.

    For `ties` and `dc_ties` the number is a position in the system's; for `branches`, which are listed by area, it is
    a row of the area's branch table, from 1.
    """

    name: str
    low: Number
    high: Number
    ties: tuple[tuple[int, int], ...]
    dc_ties: tuple[tuple[int, int], ...]
    branches: Mapping[str, tuple[tuple[int, int], ...]]

    @property
    def sharing_areas(self) -> list[str]:
        """The first area that has branches in the interface holds its limits. Each other's share is a parameter."""
        return list(self.branches)[1:]

    def share_name(self, area: str) -> str:
        return f"share of area {area} in {self.name}"


def flow_name(dc_tie: Unit) -> str:
    return f"flow on {dc_tie.name}"


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """Each tie is a branch between two `Terminal`s, and each DC tie a DC line between two.

    A case that was split knows its islands, and gives the `held_angles`. Its `notices` concern the whole case.
    """

    name: str
    areas: tuple[Area, ...]
    ties: tuple[Branch, ...]
    dc_ties: tuple[Unit, ...] = ()
    interfaces: tuple[SystemInterface, ...] = ()
    switches: Switches = field(default_factory=Switches)
    held_angles: Mapping[Terminal, Number] | None = None
    notices: tuple[str, ...] = ()

    @cached_property
    def tie_ends(self) -> list[Terminal]:
        """The ends of the AC ties, in the order in which they first appear."""
        return list(dict.fromkeys(end for tie in self.ties for end in (tie.start, tie.end)))  # type: ignore[misc]

    @cached_property
    def boundary(self) -> list[Terminal]:
        """Those, and then the other ends of DC ties."""
        dc_ends = [end for tie in self.dc_ties for end, _ in tie.shares]
        return list(dict.fromkeys([*self.tie_ends, *dc_ends]))  # type: ignore[list-item]

    @cached_property
    def fixed_angles(self) -> Mapping[Terminal, Number]:
        """By default, zero at the first tie end of each group of areas that AC ties connect.

        A DC tie carries no angle, so areas that only DC ties join have references of their own.
        """
        if self.held_angles is not None:
            return self.held_angles
        group = {area.name: area.name for area in self.areas}
        for tie in self.ties:
            kept, merged = group[tie.start.area], group[tie.end.area]  # type: ignore[attr-defined]
            group = {name: kept if own == merged else own for name, own in group.items()}
        firsts: dict[str, Terminal] = {}
        for terminal in self.tie_ends:
            firsts.setdefault(group[terminal.area], terminal)
        return dict.fromkeys(firsts.values(), mpq(0))

    @property
    def references(self) -> list[Terminal]:
        return list(self.fixed_angles)

    @cached_property
    def angle_parameters(self) -> list[Terminal]:
        """The buses whose angles, in radians, come first in θ."""
        return [terminal for terminal in self.tie_ends if terminal not in self.fixed_angles]

    @cached_property
    def flow_parameters(self) -> list[str]:
        """The rest of θ, in MW: the flows on the DC ties that can vary, then areas' shares of interfaces."""
        flows = [flow_name(tie) for tie in self.dc_ties if tie.low != tie.high]
        return flows + [each.share_name(area) for each in self.interfaces for area in each.sharing_areas]

    @cached_property
    def parameters(self) -> list[Terminal | str]:
        """What each entry of θ stands for."""
        return [*self.angle_parameters, *self.flow_parameters]

    def holder_of(self, interface: SystemInterface) -> str:
        """The area that holds an interface's limits. Flows on ties are functions of θ, so any area could add them."""
        starts = [self.ties[k].start for k, _ in interface.ties] + [self.dc_ties[k].bus for k, _ in interface.dc_ties]
        return [*interface.branches, *(start.area for start in starts), self.areas[0].name][0]  # type: ignore[attr-defined]

    def __repr__(self) -> str:
        counts = f"areas {len(self.areas)}, ties {len(self.ties)}, angles {len(self.angle_parameters)}"
        for label, items in (("DC ties", self.dc_ties), ("interfaces", self.interfaces)):
            counts += f", {label} {len(items)}" if items else ""
        return f"<System {self.name}: {counts}>"
