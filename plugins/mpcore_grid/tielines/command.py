"""`mpcore grid schedule`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from mpcore import Backend, SolveError
from mpcore.toolkit import (
    ProgressDisplay,
    backend_options,
    check_targets,
    json_option,
    print_json,
    progress_display,
    say,
    warn,
)
from mpcore_grid.options import costs_option, dc_lines_option, interfaces_option

_POSITIVE = click.FloatRange(0, min_open=True)


@click.command()
@click.argument("system")
@costs_option
@dc_lines_option
@interfaces_option
@click.option(
    "--method", default="auto", show_default=True, metavar="NAME", help="auto, cre, benders, admm or central."
)
@click.option("--tolerance", type=_POSITIVE, help="The relative gap to stop at.  [default: 1e-9]")
@click.option("--round-limit", type=click.IntRange(1), help="Stop after this many rounds.")
@click.option("--time-limit", type=_POSITIVE, metavar="SECONDS", help="Stop after this time, also inside a round.")
@click.option("--scheduler", metavar="ADDRESS", help="Run the areas on the workers of this Dask cluster.")
@click.option(
    "--timeout",
    type=_POSITIVE,
    metavar="SECONDS",
    help="How long an area on a worker may take to answer.  [default: 300]",
)
@click.option("--progress/--no-progress", default=None, help="Print each round's bounds.  [default: on a terminal]")
@click.option("--plot", metavar="FILE", help="Draw the convergence as .png, .svg or .pdf.")
@click.option("--all", "everything", is_flag=True, help="Show every generator, and every row of long tables.")
@json_option
@backend_options
def schedule(
    system: str,
    progress: bool | None,
    plot: str | None,
    everything: bool,
    as_json: bool,
    backend: Backend,
    **options: Any,
) -> None:
    """Schedule the tie-lines of SYSTEM, with areas that do not share their cases.

    SYSTEM is a .toml system file, a case to split by its area column, or a shipped system: 2area14+30, 3area14+30x2,
    4area5x4, 2area118+300, 3area118x3, 3area118+57+30, 4area118x4 or 5area300+118x4. Those have the areas of the
    paper by Liu, Guo and Liu, but tie-lines of our own.

    Try: mpcore grid schedule two_area
    """
    from mpcore.coordination import CoordinationStatus
    from mpcore_export import save_plot
    from mpcore_grid.figures import new_figure
    from mpcore_grid.tielines import report, scheduling
    from mpcore_grid.tielines.plot import draw_convergence

    check_targets(Path(system), [Path(plot)] if plot else [])
    figure = new_figure(plot, 9, 3.4) if plot else None
    given = {key: value for key, value in options.items() if value is not None}
    with progress_display(progress, "coordinating") as display:
        result = scheduling.schedule(system, backend=backend, progress=partial(_show_round, display), **given)
    for notice in result.notices:
        warn(notice)
    if as_json:
        print_json(report.as_document(result))
    else:
        report.print_tables(result, everything)
    if plot and figure:
        draw_convergence(figure, result.coordination, result.system.name)
        save_plot(figure.axes[0], plot)
        if not as_json:
            say(f"\nWrote {plot}")
    if result.status == CoordinationStatus.STALLED:
        raise SolveError(f"the schedule is not proved optimal: {result.coordination.proof}")


def _show_round(display: ProgressDisplay, entry: Any) -> None:
    """A line for each of the first rounds, and then for ever fewer, on standard error."""
    if entry.number <= 30 or entry.number % 10 ** (len(str(entry.number)) - 1) == 0:
        bounds = f"best {entry.upper_bound:<16,.10g} bound {entry.lower_bound:<16,.10g} gap {entry.gap:<9.3g}"
        display.print(f"round {entry.number:<4} {bounds} {entry.bytes_sent + entry.bytes_received:,} bytes")
