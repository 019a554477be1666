"""`mpcore grid prices`."""

from pathlib import Path
from typing import Any

import click

from mpcore import InputError, SolveError
from mpcore.toolkit import backend_options, check_targets, csv_lines, json_option, print_json, say, warn
from mpcore_grid.options import costs_option, dc_lines_option, interfaces_option


@click.command()
@click.argument("case")
@click.option("--loads", required=True, metavar="FILE", help="A CSV file with a row for each scenario.")
@click.option("--quantiles", default="0.05,0.5,0.95", show_default=True, metavar="LEVELS", help="Each from 0 to 1.")
@costs_option
@dc_lines_option
@interfaces_option
@click.option("--no-ranges", is_flag=True, help="Do not ask where prices are unique.")
@click.option("--workers", type=click.IntRange(1), help="Threads to use.  [default: one a core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask cluster.")
@click.option("--time-limit", type=click.FloatRange(0), metavar="SECONDS", help="Stop after this long.")
@click.option("--progress/--no-progress", default=None, help="Report on long runs.  [default: on a terminal]")
@click.option("--plot", metavar="FILE", help="Draw the prices and the congestion as .png, .svg or .pdf.")
@click.option("--all", "everything", is_flag=True, help="Show every row of long tables.")
@json_option
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV instead of tables.")
@backend_options
def prices(
    case: str,
    loads: str,
    quantiles: str,
    no_ranges: bool,
    plot: str | None,
    everything: bool,
    as_json: bool,
    as_csv: bool,
    **options: Any,
) -> None:
    """Each bus's prices and each branch's chance of being at its limit, over scenarios of the loads of CASE.

    The file has a column for each load that varies, in MW, named as in `bus 5` or `area 2`. Other loads stay as in the
    case. A column of times or labels may come too.
    """
    from mpcore_grid.figures import new_figure
    from mpcore_grid.scenarios import report, study

    if as_json and as_csv:
        raise InputError("choose one of --json and --csv")
    if plot:
        check_targets(Path(loads), [Path(plot)])
        # A wrong suffix or a missing extra is refused before the work.
        new_figure(plot, 1, 1)
    levels: Any = quantiles.split(",")
    result = study.prices(case, loads, quantiles=levels, ranges=not no_ranges, **options)
    for notice in result.notices:
        warn(notice)
    if as_json:
        print_json(report.as_document(result))
    elif as_csv:
        click.echo("".join(csv_lines(report.as_csv_rows(result))), nl=False)
    else:
        report.print_tables(result, everything)
    if plot:
        result.plot(plot)
        if not (as_json or as_csv):
            say(f"\nWrote {plot}")
    if not result.complete:
        raise SolveError(f"the study is incomplete: {result.reason}")
