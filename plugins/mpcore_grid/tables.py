"""Prints the long tables of the grid commands, cut short unless --all is given."""

from collections.abc import Sequence

from mpcore.toolkit import print_table, say

SHOWN_ROWS = 40


def print_rows(
    title: str, headers: list[str], rows: list[list[str]], everything: bool, notable: Sequence[bool] | None = None
) -> None:
    """The rows keep their order. Where some must go, the `notable` ones are kept first."""
    if not rows:
        return
    ranked = sorted(range(len(rows)), key=lambda k: notable is not None and not notable[k])
    shown = sorted(ranked if everything else ranked[:SHOWN_ROWS])
    say()
    print_table(headers, (rows[k] for k in shown), title)
    if len(shown) < len(rows):
        say(f"and {len(rows) - len(shown):,} more; --all shows them")
