"""JSON that keeps every digit that was typed."""

import json
from typing import Any

from mpcore.errors import InputError, excerpt


def parse_json(text: str) -> Any:
    """Parse JSON. A number that a float would change stays text, for `parse_number`; a repeated key is an error."""
    try:
        return json.loads(text, parse_float=_decimal, parse_int=_integer, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None


def _decimal(text: str) -> float | str:
    value = float(text)
    # Fifteen digits always survive a float.
    return value if (len(text) <= 15 and 1e-300 < abs(value) < 1e300) or repr(value) == text else text


def _integer(text: str) -> int | str:
    return int(text) if len(text) < 100 else text


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"the key {excerpt(key)} appears twice")
        result[key] = value
    return result


def format_json(document: dict[str, Any]) -> str:
    """One top-level key a line."""
    lines = (
        f" {json.dumps(key)}: {json.dumps(value, ensure_ascii=False, allow_nan=False)}"
        for key, value in document.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def check_format(document: Any, name: str, version: int) -> None:
    """Refuse a document of another kind, or from a later release. Both marks may be left out by hand."""
    if not isinstance(document, dict):
        raise InputError(f"expected a JSON object that holds an {name}")
    if document.get("format", name) != name:
        raise InputError(f"this file holds {excerpt(document['format'])}, not an {name}")
    found = document.get("version", version)
    if type(found) is not int or not 1 <= found <= version:
        raise InputError(f"format version {excerpt(found)} is not known; this release reads up to version {version}")
