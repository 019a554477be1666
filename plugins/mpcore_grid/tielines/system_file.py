"""System files: TOML that lists areas and tie-lines."""

import math
import re
import tomllib
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from mpcore import InputError
from mpcore.toolkit import Number, blaming, excerpt, nearest_float, parse_number, read_text, unknown_name
from mpcore_grid.network import Branch
from mpcore_grid.tielines.system import Area, System, Terminal

FORMAT, VERSION = "mpcore-system", 1
# Reactances are per unit on this base, in MVA.
BASE_MVA = 100

_SHIPPED = Path(__file__).parent / "systems"
_SYSTEM_KEYS = ("format", "version", "name", "description", "default_rating", "area", "tie")
_AREA_KEYS = ("name", "case", "load_scale", "cost_scale", "worker")
_TIE_KEYS = ("from", "to", "reactance", "rating")


def shipped_systems() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_SHIPPED.glob("*.toml"))}


def read_system_file(path: Path) -> System:
    text = read_text(path)
    with blaming(path):
        return parse_system(text, path)


def parse_system(text: str, path: Path) -> System:
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None
    if document.get("format", FORMAT) != FORMAT:
        raise InputError(f"the format is {excerpt(document['format'])}, but a system file's is {FORMAT!r}")
    if document.get("version", VERSION) != VERSION:
        raise InputError(f"the file has version {excerpt(document['version'])}; this mpcore reads version {VERSION}")
    _check_keys(document, _SYSTEM_KEYS)
    rating = _rating(document, "default_rating")
    areas: dict[str, Area] = {}
    for number, table in _tables(document, "area"):
        with blaming(f"area {number}"):
            area = _area(table, path.absolute().parent, rating)
            if areas.setdefault(area.name, area) is not area:
                raise InputError(f"the name {excerpt(area.name)} is used twice")
    if not areas:
        raise InputError("there is no [[area]]")
    ties = []
    for number, table in _tables(document, "tie"):
        with blaming(f"tie {number}"):
            ties.append(_tie(table, number, list(areas), rating))
    return System(_text(document, "name", path.stem), tuple(areas.values()), tuple(ties))


def _area(table: dict[str, Any], folder: Path, rating: Number) -> Area:
    _check_keys(table, _AREA_KEYS)
    scales = [_number(table, key, 1) for key in ("load_scale", "cost_scale")]
    if not all(0 <= scale < math.inf for scale in scales):
        raise InputError("load_scale and cost_scale must be finite and not negative")
    worker = _text(table, "worker") if "worker" in table else None
    return Area(_text(table, "name"), _text(table, "case"), folder, scales[0], scales[1], rating, worker=worker)


def _tie(table: dict[str, Any], number: int, areas: list[str], rating: Number) -> Branch:
    _check_keys(table, _TIE_KEYS)
    start, end = (_terminal(table, key, areas) for key in ("from", "to"))
    if start.area == end.area:
        raise InputError(f"both ends are in area {start.area}; a branch inside an area belongs in its case")
    if not 0 < abs(reactance := _number(table, "reactance")) < math.inf:
        raise InputError("reactance must be finite and not zero")
    name = f"tie {number} ({start}-{end})"
    return Branch(name, start, end, reactance / BASE_MVA, _rating(table, "rating", rating), row=number)


def _terminal(table: dict[str, Any], key: str, areas: list[str]) -> Terminal:
    if not (match := re.fullmatch(r"(.+):\s*([0-9]{1,18})\s*", _text(table, key))):
        raise InputError(f'{key} must be "AREA:BUS", such as "{areas[0]}:5"; got {excerpt(table[key])}')
    if match[1] not in areas:
        raise unknown_name("area", match[1], areas)
    return Terminal(match[1], int(match[2]))


def _tables(document: dict[str, Any], key: str) -> Iterator[tuple[int, dict[str, Any]]]:
    tables = document.get(key, [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"write each {key} as a table under [[{key}]], with double brackets")
    return enumerate(tables, 1)


def _check_keys(table: dict[str, Any], known: tuple[str, ...]) -> None:
    for key in table:
        if key not in known:
            raise unknown_name("key", key, known)


def _given(table: dict[str, Any], key: str, default: Any) -> Any:
    if (value := table.get(key, default)) is None:
        raise InputError(f"{key} is missing")
    return value


def _text(table: dict[str, Any], key: str, default: str | None = None) -> str:
    if not isinstance(value := _given(table, key, default), str) or not value or "\0" in value:
        raise InputError(f"{key} must be text in quotes; got {excerpt(value)}")
    return value


def _number(table: dict[str, Any], key: str, default: Number = None) -> Number:
    value = _given(table, key, default)
    with blaming(key):
        nearest_float(number := parse_number(value))
    return number


def _rating(table: dict[str, Any], key: str, default: Number = math.inf) -> Number:
    if (rating := _number(table, key, default)) <= 0:
        raise InputError(f"{key} must be positive; write inf for no limit")
    return rating
