"""Offers `mpcore fuzz`."""

from typing import TYPE_CHECKING

from mpcore.hooks import hookimpl

if TYPE_CHECKING:
    import click


@hookimpl
def mpcore_commands() -> dict[str, "click.Command"]:
    from mpcore_fuzz.command import fuzz

    return {"fuzz": fuzz}
