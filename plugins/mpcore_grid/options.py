"""Options that the commands of `mpcore grid` share."""

import click

from mpcore_grid.network import COST_CHOICES

costs_option = click.option(
    "--costs",
    type=click.Choice(COST_CHOICES),
    default="given",
    show_default=True,
    help="linear drops the terms above the first degree.",
)
dc_lines_option = click.option("--dc-lines", is_flag=True, help="Put the case's DC lines in.")
interfaces_option = click.option("--interfaces", is_flag=True, help="Put the case's limits on interfaces (mpc.if) in.")
