"""Pieces of C text."""

import json
import math
import re
import textwrap
from collections.abc import Iterable
from typing import NamedTuple


class Filling(NamedTuple):
    """The `fields` of a pair of templates. `facts` and `notices` head both files, and the notices are warnings too."""

    template: str
    fields: dict[str, object]
    facts: list[str]
    notices: list[str]


def index_bits(largest: int) -> int:
    return next(bits for bits in (8, 16, 32) if largest < 2**bits)


def wrapped(items: Iterable[object], indent: int = 4) -> str:
    return textwrap.fill(", ".join(map(str, items)), 100, initial_indent=" " * indent, subsequent_indent=" " * indent)


def quoted(text: str) -> str:
    """A user's text in ASCII, with nothing that could open or close a comment or make a trigraph."""
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", json.dumps(text))


def rounded_up(bound: float) -> float:
    """To two digits, so that a printed bound is still one."""
    if not 0 < bound < math.inf:
        return bound
    exponent = math.floor(math.log10(bound)) - 1
    return float(f"{math.ceil(bound / 10.0**exponent)}e{exponent}")
