"""A `PriceStudy` as tables, JSON and CSV."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mpcore.toolkit import floats, say
from mpcore_grid.cases.columns import BRANCH, BUS, IF_LIMS
from mpcore_grid.scenarios.result import PriceStudy
from mpcore_grid.tables import Record, print_rows, records, whole_numbers

_PARTS = ("price", "energy", "congestion")


def _buses(study: PriceStudy) -> list[Record]:
    columns: dict[str, Any] = {"bus": whole_numbers(study.case.bus[:, BUS.BUS_I])}
    for part in _PARTS:
        columns[part], columns[f"{part}_quantiles"] = getattr(study, part)
    return records(columns | {"not_unique": study.not_unique})


def _branches(study: PriceStudy) -> list[Record]:
    table = study.case.branch
    ends = {"from": whole_numbers(table[:, BRANCH.F_BUS]), "to": whole_numbers(table[:, BRANCH.T_BUS])}
    return records({"branch": range(1, len(table) + 1), **ends, "at_limit": study.branch_chances})


def _interfaces(study: PriceStudy) -> list[Record]:
    numbers = floats(study.case.exact("if.lims"))[: len(study.interface_chances), IF_LIMS.INTERFACE]
    return records({"interface": whole_numbers(numbers), "at_limit": study.interface_chances})


def as_document(study: PriceStudy) -> dict[str, Any]:
    fields = ("infeasible_share", "complete", "reason", "engines", "fallbacks", "notices")
    return {
        "case": study.case.name,
        "quantiles": study.levels,
        **{field: getattr(study, field) for field in fields},
        "buses": _buses(study),
        "branches": _branches(study),
        "interfaces": _interfaces(study),
        "scenarios": {"label": study.labels, "status": study.status, "cost": study.cost, "region": study.region},
    }


def as_csv_rows(study: PriceStudy) -> Iterator[list[Any]]:
    """One table with a row for each quantity, as that of a dispatch."""
    blank = [None] * len(study.levels)
    yield ["quantity", "element", "bus", "to_bus", "value", *(f"quantile {level:g}" for level in study.levels)]
    yield ["infeasible_share", None, None, None, study.infeasible_share, *blank]
    for bus in _buses(study):
        for part in _PARTS:
            yield [part, bus["bus"], bus["bus"], None, bus[part], *bus[f"{part}_quantiles"]]
        yield ["not_unique", bus["bus"], bus["bus"], None, bus["not_unique"], *blank]
    for branch in _branches(study):
        yield ["at_limit", *branch.values(), *blank]
    for interface in _interfaces(study):
        yield ["interface_at_limit", interface["interface"], None, None, interface["at_limit"], *blank]
    for label, status, cost in zip(study.labels, study.status, study.cost.tolist(), strict=True):
        yield ["status", label, None, None, status, *blank]
        yield ["cost", label, None, None, cost, *blank]


def print_tables(study: PriceStudy, everything: bool) -> None:
    for line in repr(study).split("\n"):
        say(line)
    if not (study.region >= 0).any():
        return
    headers = ["bus", "mean", "energy", "congestion", *(f"{100 * level:g} %" for level in study.levels), "not unique"]
    rows = [
        [
            str(bus["bus"]),
            *map(_price, [*(bus[part] for part in _PARTS), *bus["price_quantiles"]]),
            _share(bus["not_unique"]),
        ]
        for bus in _buses(study)
    ]
    # Of a long table, the buses whose price is in doubt are shown first, and then the most congested.
    ranks = np.where(study.not_unique > 0, np.inf, np.nan_to_num(np.abs(study.congestion.mean)))
    print_rows("Prices, in $/MWh", headers, rows, everything, ranks.tolist())
    for title, table in (("Branches", _branches(study)), ("Interfaces", _interfaces(study))):
        full = sorted((record for record in table if record["at_limit"]), key=lambda record: -record["at_limit"])
        rows = [[*map(str, list(record.values())[:-1]), _share(record["at_limit"])] for record in full]
        if rows:
            print_rows(f"{title} that reach a limit", [*list(full[0])[:-1], "chance"], rows, everything)


def _price(value: float) -> str:
    return "" if math.isnan(value) else f"{round(value, 3) + 0.0:.3f}"


def _share(value: float) -> str:
    return f"{100 * value:.4g} %" if value > 0 else ""
