"""`mpcore regions`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from mpcore.cli.options import at_option, backend_options, json_option, load_problem, vary_options
from mpcore.cli.output import print_json, say
from mpcore.hooks.selection import Backend
from mpcore.local import DEFAULT_LIMIT, LocalSolution, regions_at
from mpcore.model.formatting import abridged, format_affine, format_number, format_quadratic, format_vector

if TYPE_CHECKING:
    from mpcore.model.region import Region


@click.command()
@click.argument("file")
@at_option
@vary_options
@backend_options
@click.option("--limit", default=DEFAULT_LIMIT, show_default=True, type=click.IntRange(1), help="Most regions to find.")
@click.option("--show", default=8, show_default=True, type=click.IntRange(0), help="Most regions to print as text.")
@json_option
def regions(
    file: str, varied: dict[str, Any], theta: list[str] | None, backend: Backend, limit: int, show: int, as_json: bool
) -> None:
    """Find every critical region at a parameter.

    FILE is a problem file, or the name of a shipped example such as `dispatch`.
    """
    local = regions_at(load_problem(file, **varied), theta, backend, limit)
    if as_json:
        print_json(_document(local))
        return
    _print_summary(local)
    for number, region in enumerate(local.regions[:show], start=1):
        _print_region(number, region)
    if len(local.regions) > show:
        say(f"\n… and {len(local.regions) - show:,} more regions; use --show or --json.")


def _print_lines(label: str, lines: list[str]) -> None:
    for i, line in enumerate(abridged(lines)):
        say(f"  {'' if i else label:12}{line}")


def _print_summary(local: LocalSolution) -> None:
    say(f"{local.status.capitalize()} at theta = {format_vector(local.theta)}", style="bold")
    if local.x is not None:
        _print_lines("value", [] if local.value is None else [format_number(local.value)])
        _print_lines("degeneracy", local.describe_degeneracy())
        _print_lines("x" if len(local.x_vertices) == 1 else "x vertices", list(map(format_vector, local.x_vertices)))
        _print_lines("x rays", list(map(format_vector, local.x_rays)))
        _print_lines("x lines", list(map(format_vector, local.x_lines)))
        _print_lines("regions", [f"{len(local.regions):,}"])
    if local.conflict:
        _print_lines("conflict", [str(local.conflict)])
        _print_lines("weights", [f"{row.name}: {format_number(row.weight)}" for row in local.conflict.rows])
    for notice in local.notices:
        say(f"  Notice: {notice}", style="yellow")
    names = [f"{hook} {name}" for hook, name in local.engines.items() if name]
    _print_lines("engines", [f"{', '.join(names) or 'none needed'}; {local.arithmetic} arithmetic"])
    _print_lines("fallbacks", list(map(str, local.fallbacks)))
    if local.reason:
        say(f"  Incomplete: {local.reason}", style="yellow")


def _print_region(number: int, region: "Region") -> None:
    names = region.problem.names
    say(f"\nRegion {number}{'' if region.full_dimensional else ' (no interior)'}", style="bold")
    active = [names.rows[row] for row in region.active]
    _print_lines("active", [", ".join(active[i : i + 5]) for i in range(0, len(active), 5)] or ["none"])
    laws = zip(names.x, region.T, region.k, strict=True)
    _print_lines("law", [f"{name} = {format_affine(slopes, constant, names.theta)}" for name, slopes, constant in laws])
    if region.value_function:
        _print_lines("value", [format_quadratic(*region.value_function, names.theta)])
    rows = zip(region.D, region.r, region.facets, strict=True)
    conditions = [
        f"{format_affine(slopes, 0, names.theta)} <= {format_number(bound)}   ({facet.kind} {facet.name})"
        for slopes, bound, facet in rows
    ]
    _print_lines("where", conditions or ["every theta"])


def _document(local: LocalSolution) -> dict[str, Any]:
    names = local.problem.names
    fields = ["status", "theta", "value", "x", "multipliers", "eq_multipliers", "complete", "reason"]
    fields += ["engines", "fallbacks", "arithmetic", "conflict", "loosened", "notices"]
    fields += ["x_vertices", "x_rays", "x_lines", "dual_vertices", "dual_rays", "dual_lines"]
    return {field: getattr(local, field) for field in fields} | {
        "degeneracy": asdict(local.degeneracy),
        "names": {"x": names.x, "theta": names.theta, "rows": names.rows, "equalities": names.equalities},
        "regions": [_region_document(region) for region in local.regions],
    }


def _region_document(region: "Region") -> dict[str, Any]:
    return {field: getattr(region, field) for field in ("active", "full_dimensional", "D", "r", "T", "k")} | {
        "facets": [{"kind": facet.kind, "index": facet.index, "name": facet.name} for facet in region.facets],
        "multiplier_law": region.multiplier_law._asdict(),
        "eq_multiplier_law": region.eq_multiplier_law._asdict(),
        "value_function": region.value_function and region.value_function._asdict(),
    }
