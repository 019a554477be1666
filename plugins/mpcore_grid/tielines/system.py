"""Areas and the tie-lines between them. A system says where each area's case is, and holds none of its data."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from gmpy2 import mpq

from mpcore.toolkit import Number
from mpcore_grid.network import Branch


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


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """Each tie is a branch between two `Terminal`s."""

    name: str
    areas: tuple[Area, ...]
    ties: tuple[Branch, ...]

    @cached_property
    def boundary(self) -> list[Terminal]:
        """The ends of the ties, in the order in which they first appear."""
        return list(dict.fromkeys(end for tie in self.ties for end in (tie.start, tie.end)))  # type: ignore[misc]

    @cached_property
    def references(self) -> list[Terminal]:
        """The first boundary bus of each group of connected areas. Its angle is zero."""
        group = {area.name: area.name for area in self.areas}
        for tie in self.ties:
            kept, merged = group[tie.start.area], group[tie.end.area]  # type: ignore[attr-defined]
            group = {name: kept if own == merged else own for name, own in group.items()}
        firsts: dict[str, Terminal] = {}
        for terminal in self.boundary:
            firsts.setdefault(group[terminal.area], terminal)
        return list(firsts.values())

    @cached_property
    def parameters(self) -> list[Terminal]:
        """The buses whose angles, in radians, are θ."""
        return [terminal for terminal in self.boundary if terminal not in self.references]

    def __repr__(self) -> str:
        return f"<System {self.name}: areas {len(self.areas)}, ties {len(self.ties)}, angles {len(self.parameters)}>"
