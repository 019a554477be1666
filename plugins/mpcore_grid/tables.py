"""The tables of the grid commands: their records, and their printing, cut short unless --all is given."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mpcore.toolkit import Array, print_table, say

Record = dict[str, Any]

SHOWN_ROWS = 40


def records(columns: dict[str, Any]) -> list[Record]:
    """One for each row. A column that is None is left out."""
    lists = {key: np.asarray(column).tolist() for key, column in columns.items() if column is not None}
    return [dict(zip(lists, values, strict=True)) for values in zip(*lists.values(), strict=True)]


def whole_numbers(numbers: Array) -> list[int | None]:
    return [int(number) if math.isfinite(number) else None for number in numbers]


def print_rows(
    title: str, headers: list[str], rows: list[list[str]], everything: bool, notable: Sequence[float] | None = None
) -> None:
    """The rows keep their order. Where some must go, the most `notable` are kept first."""
    if not rows:
        return
    ranked = sorted(range(len(rows)), key=lambda k: 0 if notable is None else -notable[k])
    shown = sorted(ranked if everything else ranked[:SHOWN_ROWS])
    say()
    print_table(headers, (rows[k] for k in shown), title)
    if len(shown) < len(rows):
        say(f"and {len(rows) - len(shown):,} more; --all shows them")
