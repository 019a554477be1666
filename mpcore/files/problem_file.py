"""The problem file, and the choice of a reader for other formats."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from mpcore.arithmetic.numbers import json_number
from mpcore.errors import InputError
from mpcore.files.disk import FilePath, blaming, checked_path, read_text, write_text
from mpcore.files.fields import problem_from_fields
from mpcore.files.json_text import check_format, format_json, parse_json
from mpcore.hooks.registry import Hook, installed
from mpcore.model.block import Block
from mpcore.model.problem import Problem, given_blocks

FORMAT, VERSION = "mpcore problem", 1


def _other_reader(path: FilePath) -> Callable[[Path], Problem] | None:
    suffix = checked_path(path).suffix.lower()
    return None if suffix == ".json" else installed().offers(Hook.READER).get(suffix)


def load_problem(path: FilePath) -> Problem:
    if reader := _other_reader(path):
        return reader(Path(path))
    text = read_text(path, has_labels=True)
    with blaming(path):
        return problem_from_document(parse_json(text))


def save_problem(problem: Problem, path: FilePath) -> None:
    if _other_reader(path):
        raise InputError(f"a problem is saved as JSON, so {path} could not be read back; end the name in .json")
    write_text(path, format_json(problem_document(problem)))


def problem_from_document(document: Any) -> Problem:
    check_format(document, FORMAT, VERSION)
    return problem_from_fields({key: value for key, value in document.items() if key not in ("format", "version")})


def problem_document(problem: Problem) -> dict[str, Any]:
    """The problem as plain JSON data, for its own file or inside another."""
    document: dict[str, Any] = {"format": FORMAT, "version": VERSION}
    if problem.description:
        document["description"] = problem.description
    if problem.names.given:
        document["names"] = {key: list(labels) for key, labels in problem.names.given.items()}
    blocks = given_blocks(problem)
    document |= {key: _block_document(block) for key, block in blocks.items()}
    # A size that only an empty block told would be lost with it.
    if problem.n_parameters and blocks.keys().isdisjoint({"F", "Q", "C", "Ceq", "D", "theta_lb", "theta_ub"}):
        document["theta_lb"] = ["-inf"] * problem.n_parameters
    if blocks.keys().isdisjoint({"H", "f", "F", "A", "Aeq", "lb", "ub", "M", "q", "Q"}):
        document["f"] = [0] * problem.n_variables
    return document


def _block_document(block: Block) -> Any:
    numbers = [json_number(block.typed.get(k, value)) for k, value in enumerate(block.values.tolist())]
    positions = block.positions.tolist()
    if block.sparse and len(block.shape) == 2:
        entries = [[*divmod(position, block.shape[1]), n] for position, n in zip(positions, numbers, strict=True)]
        return {"shape": list(block.shape), "entries": entries}
    flat: list[Any] = [0] * block.size
    for position, number in zip(positions, numbers, strict=True):
        flat[position] = number
    if len(block.shape) == 2:
        return [flat[start : start + block.shape[1]] for start in range(0, block.size, block.shape[1])]
    return flat if block.shape else flat[0]
