"""The answer of `dispatch`."""

from dataclasses import dataclass, field
from typing import Any

from mpcore import InputError, Status
from mpcore.hooks import Fallback
from mpcore.toolkit import Array, unknown_name
from mpcore_grid.cases.case import Case
from mpcore_grid.conflicts import Conflict


@dataclass(frozen=True, eq=False, repr=False)
class Dispatch:
    """A least-cost dispatch, in MW, $/h and $/MWh. Unless the status is optimal, the cost and the arrays are None.

    Each array has one row for each row of the case's bus, gen, branch or dcline table, or of if.lims when
    interfaces are on. What is out of service has
    power 0 and price NaN. A range is the least and the greatest value over all optima, and its ends are equal where
    the value is unique. If `complete` is False, `reason` says what is in doubt, and an end that is unknown is NaN.
    """

    case: Case
    status: Status
    load_mw: float
    notices: tuple[str, ...]
    cost: float | None = None
    prices: Array | None = None
    price_ranges: Array | None = None
    outputs: Array | None = None
    output_ranges: Array | None = None
    flows: Array | None = None
    congested: Array | None = None
    dc_flows: Array | None = None
    dc_flow_ranges: Array | None = None
    conflict: Conflict | None = None
    reason: str | None = None
    engines: dict[str, str | None] = field(default_factory=dict)
    fallbacks: tuple[Fallback, ...] = ()
    interface_flows: Array | None = None
    congested_interfaces: Array | None = None
    _rationals: dict[str, Array] | None = None

    def exact(self, name: str) -> Any:
        """The cost or an array, such as "price_ranges", in rationals. Infinities and NaN stay floats."""
        if self._rationals is None:
            raise InputError("only an optimal dispatch from the backend 'exact' has rationals")
        if name not in self._rationals:
            raise unknown_name("quantity", name, self._rationals)
        return self._rationals[name].copy()[()]

    @property
    def complete(self) -> bool:
        return self.reason is None

    def __repr__(self) -> str:
        lines = [
            f"Dispatch of {self.case.name}: {self.status}",
            f"load        {self.load_mw:,.10g} MW at {self.case.count('bus'):,} buses",
        ]
        if self.cost is not None:
            lines.append(f"cost        {self.cost:,.10g} $/h")
        verdict = "unique" if self.complete else "unique as far as is known"
        for label, ranges in (("prices", self.price_ranges), ("outputs", self.output_ranges)):
            if ranges is not None:
                count = (ranges[:, 0] < ranges[:, 1]).sum()
                lines.append(f"{label:12}{f'{count:,} of {len(ranges):,} not unique' if count else verdict}")
        if self.conflict:
            lines.append(f"conflict    {self.conflict.summary}")
        if self.reason:
            lines.append(f"incomplete  {self.reason}")
        return "\n  ".join(lines)
