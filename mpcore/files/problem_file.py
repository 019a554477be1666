"""The problem file, and the choice of a reader for other formats. What the fields mean is the model's business."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from mpcore.errors import InputError
from mpcore.files.disk import FilePath, blaming, checked_path, read_text, write_text
from mpcore.files.json_text import check_format, format_json, parse_json
from mpcore.hooks.registry import Hook, installed

FORMAT = "mpcore problem"
# A problem is written in the first version that holds it, so that earlier releases open all that they can.
FIRST_VERSION = 1
PARAMETER_COST_VERSION = 2


def read_problem_file(path: FilePath) -> Any:
    """The fields in a file as a dict, or the `Problem` that a plugin's reader made of it."""
    if reader := _other_reader(path):
        return reader(Path(path))
    text = read_text(path, has_labels=True)
    with blaming(path):
        return fields_in(parse_json(text))


def write_problem_file(path: FilePath, document: dict[str, Any]) -> None:
    if _other_reader(path):
        raise InputError(f"a problem is saved as JSON, so {path} could not be read back; end the name in .json")
    write_text(path, format_json(document))


def fields_in(document: Any) -> dict[str, Any]:
    """The fields of a problem's JSON data, once its format and version are checked."""
    check_format(document, FORMAT, PARAMETER_COST_VERSION)
    return {key: value for key, value in document.items() if key not in ("format", "version")}


def _other_reader(path: FilePath) -> Callable[[Path], Any] | None:
    suffix = checked_path(path).suffix.lower()
    return None if suffix == ".json" else installed().offers(Hook.READER).get(suffix)
