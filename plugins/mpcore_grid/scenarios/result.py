"""The answer of `prices`."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from mpcore import Status
from mpcore.hooks import Fallback
from mpcore.toolkit import Array
from mpcore_grid.cases.case import Case


class Distribution(NamedTuple):
    """For each row of the bus table, the `mean` and a row of `quantiles`, in $/MWh."""

    mean: Array
    quantiles: Array


@dataclass(frozen=True, eq=False, repr=False)
class PriceStudy:
    """Prices and congestion over the scenarios that have an optimal dispatch. What is not known is NaN.

    `labels`, `status`, `cost` and `region` have one entry a scenario. The other arrays have one row for each row of the
    case's bus or branch table, or of if.lims. `energy` is the price at the reference bus of a bus's island, and
    `congestion` is the rest of its `price`. `not_unique` and the chances are shares of the optimal scenarios.
    """

    case: Case
    labels: list[str]
    status: Array
    cost: Array
    region: Array
    levels: tuple[float, ...]
    price: Distribution
    energy: Distribution
    congestion: Distribution
    not_unique: Array
    branch_chances: Array
    interface_chances: Array
    notices: tuple[str, ...]
    reason: str | None
    engines: dict[str, str | None]
    fallbacks: tuple[Fallback, ...]

    @property
    def complete(self) -> bool:
        return self.reason is None

    @property
    def infeasible_share(self) -> float:
        """Of the scenarios whose status is known."""
        known = (self.status != "unknown").sum()
        return float((self.status == Status.INFEASIBLE).sum() / known) if known else np.nan

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """A Matplotlib figure of the prices and of the most congested branches. It is saved if given a path."""
        from mpcore_grid.scenarios.plot import plot_study

        return plot_study(self, path)

    def __repr__(self) -> str:
        count = len(self.status)
        lines = [f"Prices of {self.case.name} over {count:,} scenarios, in {self.region.max() + 1:,} regions"]
        for status, number in Counter(self.status.tolist()).most_common():
            lines.append(f"{status:12}{number:,} ({number / count:.2%})")
        if np.isfinite(self.price.mean).any():
            lines.append(f"mean prices {np.nanmin(self.price.mean):.6g} to {np.nanmax(self.price.mean):.6g} $/MWh")
            lines.append(f"at a limit  {(self.branch_chances > 0).sum():,} branches, in some scenario")
        if np.isfinite(self.not_unique).any():
            lines.append(f"not unique  the price at {(self.not_unique > 0).sum():,} buses, in some scenario")
        if self.reason:
            lines.append(f"incomplete  {self.reason}")
        return "\n  ".join(lines)
