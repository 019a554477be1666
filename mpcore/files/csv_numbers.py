"""Numbers as spreadsheets write them: with a decimal point or comma, and perhaps with thousands set apart."""

import math
import re
import warnings
from collections.abc import Iterable
from typing import NamedTuple

from mpcore.arithmetic.numbers import nearest_float, parse_number
from mpcore.errors import InputError, excerpt

_OTHER_MARK = {".": ",", ",": "."}
_WORDS = {".": "a decimal point", ",": "a decimal comma"}
# Marks that only ever set thousands apart.
_SPACING = " \u00a0\u202f'’"
_PLAIN = re.compile(r"[+−-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|\d+/\d+)")
# The whole part of a number whose thousands are set apart, by its decimal mark.
_GROUPED = {
    mark: re.compile(rf"[+−-]?[1-9]\d{{0,2}}([{other}{_SPACING}])\d{{3}}(?:\1\d{{3}})*")
    for mark, other in _OTHER_MARK.items()
}


class Cell(NamedTuple):
    row: int
    text: str


def looks_like_number(text: str) -> bool:
    """Whether it is one under either decimal mark. A date such as 01.02.2024 is not."""
    return any(_PLAIN.fullmatch(_with_point(text, mark)) for mark in _OTHER_MARK)


def _with_point(text: str, mark: str) -> str:
    """The text with a point for this decimal mark and no thousands set apart; empty if it has the other mark."""
    whole, found_mark, decimals = text.partition(mark)
    if grouped := _GROUPED[mark].fullmatch(whole):
        whole = whole.replace(grouped[1], "")
    return "" if _OTHER_MARK[mark] in whole + decimals else whole + "." * len(found_mark) + decimals


def decimal_mark(cells: Iterable[Cell], delimiter: str | None) -> str:
    """The mark of the first cell that can be read in only one way. A cell such as 1,234 can be read in two.

    `delimiter` is None for a single column.
    """
    ambiguous: dict[str, Cell] = {}
    for cell in cells:
        last = max(cell.text.rfind("."), cell.text.rfind(","))
        if last < 0 or not looks_like_number(cell.text):
            continue
        mark = cell.text[last]
        if not _GROUPED[_OTHER_MARK[mark]].fullmatch(cell.text):
            return mark
        if cell.text.count(mark) > 1:
            return _OTHER_MARK[mark]
        ambiguous.setdefault(mark, cell)

    if "," in ambiguous and (delimiter != ";" or "." in ambiguous):
        row, text = ambiguous[","]
        raise InputError(
            f"row {row}: {excerpt(text)} may have a decimal comma or a thousands separator; "
            "write the numbers with a decimal point and no separator"
        )
    if "." in ambiguous and delimiter in (";", "\t"):
        row, text = ambiguous["."]
        warnings.warn(f"row {row}: the point in {excerpt(text)} is read as a decimal point", stacklevel=2)
    return "," if "," in ambiguous else "."


def read_number(text: str, mark: str) -> float:
    """A finite number, in a table with this decimal mark."""
    if not text:
        raise InputError("the cell is empty")
    plain = _with_point(text, mark)
    if not plain and looks_like_number(text):
        raise InputError(f"{excerpt(text)} is not a number with {_WORDS[mark]}, which the table's other numbers have")
    try:
        number = nearest_float(parse_number(plain))
    except InputError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{excerpt(text)} is not a finite number")
    return number
