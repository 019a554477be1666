"""The C source and header of a controller: tables, filled into the two templates beside this file."""

import json
import re
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Any

import numpy as np

from mpcore import InputError
from mpcore.toolkit import Array, checked_path, excerpt, read_bytes, replacing, unknown_name
from mpcore_export.inputs import check_solution, indices_of
from mpcore_export.tolerances import C_TOLERANCES, ROUNDING_SHARE

if TYPE_CHECKING:
    from mpcore import Solution
    from mpcore_export.c.tables import Tables
    from mpcore_export.c.tree import Node

_MARK = "An explicit solution, written by mpcore."
_IDENTIFIER = re.compile(r"[A-Za-z]\w*", re.ASCII)
_TYPES: dict[str, Any] = {"double": np.float64, "float": np.float32}
_HANDICAP_ROUNDINGS = 4


def write_c(
    solution: "Solution",
    path: str | PathLike[str],
    *,
    outputs: Iterable[int | str] | int | str | None = None,
    name: str | None = None,
    real: str = "double",
    allow_incomplete: bool = False,
) -> None:
    """Write C99 that defines `int NAME_evaluate(const real *theta, real *outputs)`, and its header beside it.

    `outputs` are the entries of x to compute, by name or index; by default all. `name` is by default the file's.
    `real` is "double" or "float". The code needs no library and allocates nothing.
    """
    check_solution(solution, "C code")
    if not solution.complete and not allow_incomplete:
        raise InputError(f"the solution is incomplete ({solution.reason}), so its controller would have holes")
    if real not in _TYPES:
        raise unknown_name("C type", real, _TYPES)
    source, header = _paths(path)
    name = _identifier(name, source)
    labels = solution.problem.names.x
    chosen = list(range(len(labels))) if outputs is None else indices_of("variable", outputs, labels)
    if not chosen:
        raise InputError("outputs is empty; a controller needs at least one")

    from mpcore_export.c.tables import build_tables

    tables = build_tables(solution, chosen, C_TOLERANCES[real][0])
    fields, notes = _fields(tables, real), _notes(solution, [labels[i] for i in chosen], _facts(tables, real))
    fields |= {"mark": _MARK, "notes": notes, "name": name, "NAME": name.upper(), "real": real}
    for target, template in ((source, "controller.c.in"), (header, "controller.h.in")):
        text = Template(Path(__file__).with_name(template).read_text()).substitute(fields)
        with replacing(target) as file:
            file.write(text.encode(errors="backslashreplace"))


def _paths(path: str | PathLike[str]) -> tuple[Path, Path]:
    source = checked_path(path)
    if source.suffix.lower() != ".c":
        raise InputError(f"the name of a C file ends in .c, and {source} does not")
    header = source.with_suffix(".h")
    if header.is_file() and not read_bytes(header).startswith(f"/* {_MARK}".encode()):
        raise InputError(f"{header} was not written by mpcore, and the header would replace it; choose another name")
    return source, header


def _identifier(name: str | None, source: Path) -> str:
    if name is None:
        name = re.sub(r"\W", "_", source.stem, flags=re.ASCII)
        return name if _IDENTIFIER.fullmatch(name) else f"controller_{name}"
    if not isinstance(name, str) or not _IDENTIFIER.fullmatch(name):
        raise InputError(f"name must be a C identifier that starts with a letter, not {excerpt(name)}")
    return name


def _fields(tables: "Tables", real: str) -> dict[str, object]:
    """The numbers of the templates."""
    limits, (tolerance, near) = np.finfo(_TYPES[real]), C_TOLERANCES[real]
    return {
        "parameters": len(tables.scales),
        "outputs": tables.laws.shape[1],
        "depth": tables.depth,
        "count": f"uint_least{tables.index_bits}_t",
        "leaf": 2**tables.index_bits - 1,
        "tolerance": _literal(tolerance, real),
        "near": _literal(near, real),
        "handicap": _literal(_HANDICAP_ROUNDINGS * limits.eps, real),
        "largest": _literal(np.sqrt(limits.max), real),
        "weights": _wrapped(_literal(1 / scale, real) for scale in tables.scales),
        "starts": _wrapped(tables.starts),
        "thinness": _wrapped(tables.thinness),
        # C has no empty arrays.
        "rows": _matrix(tables.rows if len(tables.rows) else 0 * tables.laws[0, :1], real),
        "laws": _matrix(np.concatenate(tables.laws), real),
        "nodes": _wrapped(_node_literals(tables.tree)),
        "members": _wrapped(tables.members),
    }


def _facts(tables: "Tables", real: str) -> str:
    """What the code costs and, also as a warning, whether its laws are too steep for this type."""
    limits = np.finfo(_TYPES[real])
    facts = (
        f"Regions: {len(tables.laws):,}. Tables: {tables.nbytes(limits.bits):,} bytes. "
        f"Depth of the search tree: {tables.depth}. "
        f"Rows tested in a call: at most {tables.most_rows_tested:,}, unless theta is on a splitting plane."
    )
    terms, typical = tables.output_sizes()
    if (error := float(limits.eps) * terms.max()) <= ROUNDING_SHARE * typical:
        return facts
    notice = f"In {real}, rounding may move an output by about {error:.0e} in region {terms.argmax()}."
    warnings.warn(notice, stacklevel=3)
    return f"{facts} {notice}"


def _node_literals(tree: list["Node"]) -> Iterable[str]:
    listed = 0
    for node in tree:
        if node.plane >= 0:
            yield f"{{{node.plane},{node.below},{node.above}}}"
        else:
            yield f"{{LEAF,{listed},{listed + len(node.regions)}}}"
            listed += len(node.regions)


def _literal(number: float, real: str) -> str:
    """The shortest text that reads back as the same number of this type."""
    if not abs(number) <= float(np.finfo(_TYPES[real]).max):
        raise InputError(f"the coefficient {number:.3g} is beyond the range of a C {real}; rescale the problem")
    return str(_TYPES[real](number + 0.0)) + "f" * (real == "float")


def _matrix(matrix: Array, real: str) -> str:
    return "\n".join(f"    {{{', '.join(_literal(number, real) for number in row)}}}," for row in matrix.tolist())


def _wrapped(items: Iterable[object]) -> str:
    return textwrap.fill(", ".join(map(str, items)), 100, initial_indent="    ", subsequent_indent="    ")


def _notes(solution: "Solution", outputs: Sequence[str], facts: str) -> str:
    paragraphs = [
        _quoted(solution.problem.description) if solution.problem.description else "",
        "" if solution.complete else f"INCOMPLETE, so some parameters have no region: {_quoted(str(solution.reason))}",
        f"theta: {', '.join(map(_quoted, solution.problem.names.theta))}",
        f"outputs: {', '.join(map(_quoted, outputs))}",
        facts,
    ]
    return "\n".join(f" *\n{textwrap.indent(textwrap.fill(text, 100), ' * ')}" for text in paragraphs if text)


def _quoted(text: str) -> str:
    """A user's text in ASCII, with nothing that could open or close a comment or make a trigraph."""
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", json.dumps(text))
