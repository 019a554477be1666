"""The C source and header of a controller: tables, filled into the two templates beside this file."""

import json
import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Any

import numpy as np

from mpcore.errors import InputError, excerpt, unknown_name
from mpcore.files.disk import FilePath, read_bytes, write_text
from mpcore.model.numbers import Array, floats
from mpcore_export.inputs import axis_scales, check_solution, indices_of, rows_of
from mpcore_export.tolerances import C_TOLERANCES

if TYPE_CHECKING:
    from mpcore import Solution
    from mpcore_export.c.tree import Node

_MARK = "An explicit solution, written by mpcore."
_IDENTIFIER = re.compile(r"[A-Za-z]\w*", re.ASCII)
_TYPES: dict[str, Any] = {"double": np.float64, "float": np.float32}
# With this many splits a region, the tree takes less memory than the rows of the regions.
_SPLITS_PER_REGION = 2


def write_c(
    solution: "Solution",
    path: FilePath,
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

    fields, facts = _tables(solution, chosen, real)
    notes = _notes(solution, [labels[i] for i in chosen], facts)
    fields |= {"mark": _MARK, "notes": notes, "name": name, "NAME": name.upper(), "real": real}
    for target, template in ((source, "controller.c.in"), (header, "controller.h.in")):
        write_text(target, Template(Path(__file__).with_name(template).read_text()).substitute(fields))


def _paths(path: FilePath) -> tuple[Path, Path]:
    source = Path(path)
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


def _tables(solution: "Solution", outputs: list[int], real: str) -> tuple[dict[str, object], str]:
    """The numbers of the templates, and a sentence on their size."""
    from mpcore_export.c.tree import build_tree

    pieces = [(rows_of(r), floats(np.column_stack([r.T[outputs], r.k[outputs]]))) for r in solution.regions]
    rows, laws = (np.concatenate(part) for part in zip(*pieces, strict=True))
    starts = np.cumsum([0, *(len(own) for own, _ in pieces)])
    units = np.append(axis_scales(rows), 1)
    # Powers of two bring each row to a size near 1 without rounding it.
    rows = np.ldexp(rows, -np.frexp(np.linalg.norm(rows[:, :-1] * units[:-1], axis=1))[1][:, None])
    tree = build_tree(rows * units, starts, _SPLITS_PER_REGION * len(pieces))

    leaves = [node for node in tree if node.plane < 0]
    members = np.concatenate([leaf.regions for leaf in leaves])
    bits = 16 if max(len(rows), len(tree), len(members)) < 2**16 - 1 else 32
    depth, (tolerance, near) = max(leaf.depth for leaf in leaves), C_TOLERANCES[real]
    fields: dict[str, object] = {
        "parameters": len(units) - 1,
        "outputs": len(outputs),
        "depth": depth,
        "count": f"uint_least{bits}_t",
        "leaf": 2**bits - 1,
        "tolerance": _literal(tolerance, real),
        "near": _literal(near, real),
        "largest": _literal(np.sqrt(np.finfo(_TYPES[real]).max), real),
        "weights": _wrapped(_literal(1 / unit, real) for unit in units[:-1]),
        "starts": _wrapped(starts),
        # C has no empty arrays.
        "rows": _matrix(rows if len(rows) else 0 * laws[:1], real),
        "laws": _matrix(laws, real),
        "nodes": _wrapped(_node_literals(tree)),
        "members": _wrapped(members),
    }
    size = (rows.size + laws.size) * _TYPES[real]().itemsize + (len(starts) + 3 * len(tree) + len(members)) * bits // 8
    work = max(leaf.depth + np.diff(starts)[leaf.regions].sum() for leaf in leaves)
    facts = (
        f"Regions: {len(pieces):,}. Tables: {size:,} bytes. Depth of the search tree: {depth}. "
        f"Rows tested in a call: at most {work:,}, unless theta is on a splitting plane."
    )
    return fields, facts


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
