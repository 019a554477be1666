"""`mpcore grid` and its commands for one case."""

import re
import threading

import click

from mpcore import Backend, InputError
from mpcore.toolkit import backend_options, excerpt, json_option, print_json, say, warn
from mpcore_grid.options import costs_option, dc_lines_option, interfaces_option
from mpcore_grid.scenarios.command import prices
from mpcore_grid.tielines.command import schedule

_PATIENCE_SECONDS = 20
_SLOW = "still working; ranges take an LP for each output that can move, and --no-ranges skips them"


@click.group()
def grid() -> None:
    """Dispatch MATPOWER cases, study their prices over load scenarios, and schedule tie-lines between areas.

    A CASE is a .m or .mat file, a stock case such as case118 or pglib_opf_case300_ieee, or the example two_area.
    """


grid.add_command(prices)
grid.add_command(schedule)


@grid.command()
@click.argument("case")
@costs_option
@dc_lines_option
@interfaces_option
@click.option("--no-ranges", is_flag=True, help="Do not ask whether prices and outputs are unique.")
@click.option("--all", "everything", is_flag=True, help="Show every row of long tables.")
@json_option
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV instead of tables.")
@backend_options
def dispatch(
    case: str,
    costs: str,
    dc_lines: bool,
    interfaces: bool,
    no_ranges: bool,
    everything: bool,
    as_json: bool,
    as_csv: bool,
    backend: Backend,
) -> None:
    """The least-cost DC dispatch of CASE, with the range of each price and output that is not unique.

    Try: mpcore grid dispatch two_area
    """
    from mpcore_grid import dispatching, report

    if as_json and as_csv:
        raise InputError("choose one of --json and --csv")
    hint = threading.Timer(_PATIENCE_SECONDS, warn, [_SLOW])
    if not no_ranges:
        hint.start()
    try:
        result = dispatching.dispatch(
            case, costs=costs, dc_lines=dc_lines, interfaces=interfaces, ranges=not no_ranges, backend=backend
        )
    finally:
        hint.cancel()
    for notice in result.notices:
        warn(notice)
    if as_json:
        print_json(report.as_document(result))
    elif as_csv:
        click.echo(report.as_csv(result), nl=False)
        if result.reason:
            warn(result.reason)
    else:
        report.print_tables(result, everything)


def _split_loads(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> dict[int, tuple[str, str]]:
    loads = {}
    for text in texts:
        if not (match := re.fullmatch(r"\s*([0-9]{1,18})\s*(?:=([^:]+):([^:]+))?", text)):
            raise InputError(f"--load takes BUS or BUS=LEAST:GREATEST, such as 5=0:200; got {excerpt(text)}")
        if int(match[1]) in loads:
            raise InputError(f"--load names bus {match[1]} twice")
        loads[int(match[1])] = match[2] or "-inf", match[3] or "inf"
    return loads


@grid.command()
@click.argument("case")
@click.option(
    "--load",
    "loads",
    multiple=True,
    metavar="BUS[=LEAST:GREATEST]",
    callback=_split_loads,
    help="Make this bus's load a parameter, in MW. Repeat it for more.",
)
@costs_option
@dc_lines_option
@interfaces_option
@click.option("-o", "--output", required=True, metavar="FILE", help="The problem file to write.")
def problem(
    case: str, loads: dict[int, tuple[str, str]], costs: str, dc_lines: bool, interfaces: bool, output: str
) -> None:
    """Write the dispatch of CASE as a problem file, for `mpcore regions`, `solve` and `certify`."""
    from mpcore_grid.dispatching import dispatch_problem

    stated = dispatch_problem(case, loads=loads, costs=costs, dc_lines=dc_lines, interfaces=interfaces)
    stated.save(output)
    say(f"Wrote {output}: {stated!r}")
