"""A `Schedule` as tables and JSON."""

import math
from typing import Any

from mpcore.toolkit import Number, say
from mpcore_grid.tables import print_rows
from mpcore_grid.tielines.scheduling import Schedule

# A flow this close to a limit, as a share of the limit or of 1 MW, is at it.
_AT_LIMIT = 1e-7


def _ties(schedule: Schedule) -> list[dict[str, Any]]:
    return [
        {
            "from": str(tie.start),
            "to": str(tie.end),
            "flow_mw": flow,
            "rating_mw": float(tie.rating),
            "at_limit": bool(abs(float(flow)) >= float(tie.rating) * (1 - _AT_LIMIT)),
        }
        for tie, flow in zip(schedule.system.ties, schedule.tie_flows.tolist(), strict=False)
    ]


def _limited(flow: Number, low: Number, high: Number) -> dict[str, Any]:
    limits = [float(low), float(high)]
    is_near = [abs(float(flow) - limit) <= _AT_LIMIT * max(abs(limit), 1) for limit in limits if math.isfinite(limit)]
    return {"flow_mw": flow, "min_mw": limits[0], "max_mw": limits[1], "at_limit": any(is_near)}


def _dc_lines(schedule: Schedule) -> list[dict[str, Any]]:
    return [
        {"name": line.name, "from": str(line.start), "to": str(line.end), "received_mw": line.received}
        | _limited(line.flow, line.low, line.high)
        for line in schedule.dc_lines
    ]


def _interfaces(schedule: Schedule) -> list[dict[str, Any]]:
    return [{"name": each.name} | _limited(each.flow, each.low, each.high) for each in schedule.interfaces]


def _boundary(schedule: Schedule) -> list[dict[str, Any]]:
    prices = schedule.prices
    buses = [] if schedule.cost is None else schedule.system.boundary
    return [{"bus": str(bus), "angle": schedule.angles.get(bus), "price": prices.get(bus)} for bus in buses]


def _areas(schedule: Schedule) -> list[dict[str, Any]]:
    return [
        {
            "name": area.name,
            "cost": area.cost,
            "load_mw": area.load_mw,
            "generation_mw": area.generation_mw,
            "export_mw": area.export_mw,
            "generators": [
                {"gen": row, "bus": bus, "output_mw": output}
                for row, bus, output in zip(area.generators.tolist(), area.buses.tolist(), area.outputs, strict=True)
            ],
        }
        for area in schedule.areas
    ]


def as_document(schedule: Schedule) -> dict[str, Any]:
    result = schedule.coordination
    return {
        "system": schedule.system.name,
        "status": result.status,
        "proof": result.proof,
        "method": result.method,
        "cost": result.value,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "rounds": result.rounds,
        "solve_seconds": result.seconds,
        "engines": dict(result.engines),
        "fallbacks": result.fallbacks,
        "ties": _ties(schedule),
        "dc_lines": _dc_lines(schedule),
        "interfaces": _interfaces(schedule),
        "areas": _areas(schedule),
        "boundary": _boundary(schedule),
        "notices": schedule.notices,
        "history": [entry._asdict() for entry in result.history],
    }


def _number(value: Number, digits: int = 3) -> str:
    return "" if value is None or abs(value) == float("inf") else f"{round(float(value), digits) + 0.0:,.{digits}f}"


def _limit_cells(record: dict[str, Any]) -> list[str]:
    return [_number(record["min_mw"], 1), _number(record["max_mw"], 1), "yes" * record["at_limit"]]


def print_tables(schedule: Schedule, everything: bool) -> None:
    for line in repr(schedule).split("\n"):
        say(line)
    ties = [
        [tie["from"], tie["to"], _number(tie["flow_mw"]), _number(tie["rating_mw"], 1), "yes" * tie["at_limit"]]
        for tie in _ties(schedule)
    ]
    print_rows("Tie-lines", ["from", "to", "flow MW", "rating MW", "at limit"], ties, everything)
    limits = ["least MW", "greatest MW", "at limit"]
    lines = [
        [line["from"], line["to"], _number(line["flow_mw"]), _number(line["received_mw"]), *_limit_cells(line)]
        for line in _dc_lines(schedule)
    ]
    print_rows("DC lines", ["from", "to", "flow MW", "received MW", *limits], lines, everything)
    interfaces = [[each["name"], _number(each["flow_mw"]), *_limit_cells(each)] for each in _interfaces(schedule)]
    print_rows("Interfaces", ["interface", "flow MW", *limits], interfaces, everything)
    areas = _areas(schedule)
    totals = [
        [
            area["name"],
            _number(area["cost"], 2),
            *(_number(area[key]) for key in ("load_mw", "generation_mw", "export_mw")),
        ]
        for area in areas
    ]
    print_rows("Areas", ["area", "cost $/h", "load MW", "generation MW", "export MW"], totals, everything)
    boundary = [[bus["bus"], _number(bus["angle"], 6), _number(bus["price"], 4)] for bus in _boundary(schedule)]
    print_rows("Boundary buses", ["bus", "angle rad", "price $/MWh"], boundary, everything)
    if everything:
        generators = [
            [area["name"], str(unit["gen"]), str(unit["bus"]), _number(unit["output_mw"])]
            for area in areas
            for unit in area["generators"]
        ]
        print_rows("Generators", ["area", "gen", "bus", "output MW"], generators, everything)
