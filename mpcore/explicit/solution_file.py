"""The solution file: an .npz archive of a JSON header and the partition's arrays."""

import json
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from mpcore.arithmetic.numbers import Array, is_exact
from mpcore.errors import InputError
from mpcore.explicit.partition import END, FACETS, KINDS, LAWS, MULTIPLIERS, Partition, pair_count
from mpcore.explicit.statistics import Statistics
from mpcore.files.disk import FilePath, blaming, read_bytes, replacing
from mpcore.files.json_text import check_format, parse_json
from mpcore.files.npz import parse_npz
from mpcore.hooks.registry import ENGINE_HOOKS
from mpcore.hooks.usage import Fallback
from mpcore.limits import MAX_FILE_BYTES
from mpcore.model.conflict import Loosening, RowKind
from mpcore.model.problem import Problem, form_of, problem_document, problem_from_document
from mpcore.model.region import FacetKind

FORMAT = "mpcore solution"
VERSION = 2
_NUMBERS = ("rows", "equations", "shared_rows")
# Version 2 adds these arrays. A solution that has no use for them is still written as version 1.
_SHARED = ("shared_rows", "shared_basic")


class SolutionParts(NamedTuple):
    """What a file holds, which is what makes a `Solution`."""

    problem: Problem
    partition: Partition
    reason: str | None
    engines: dict[str, str | None]
    statistics: Statistics
    fallbacks: tuple[Fallback, ...]
    loosened: tuple[Loosening, ...]


def write_solution(path: FilePath, solution: SolutionParts) -> None:
    exact = is_exact(solution.partition.rows)
    has_shared_laws = len(solution.partition.shared_rows) > 0
    header = {
        "format": FORMAT,
        "version": VERSION if has_shared_laws else 1,
        "exact": exact,
        "reason": solution.reason,
        "engines": solution.engines,
        "fallbacks": [asdict(fallback) for fallback in solution.fallbacks],
        "loosened": [asdict(row) for row in solution.loosened],
        "statistics": asdict(solution.statistics),
        "problem": problem_document(solution.problem),
    }
    arrays: dict[str, Any] = {"header": _bytes(json.dumps(header, allow_nan=False))} | solution.partition.arrays()
    for name in _NUMBERS if exact else ():
        arrays[name] = _bytes(" ".join(map(str, arrays[name].flat)))
    for name in () if has_shared_laws else _SHARED:
        del arrays[name]
    if (size := sum(array.nbytes for array in arrays.values())) > 0.999 * MAX_FILE_BYTES:
        raise InputError(
            f"cannot write {path}: the solution takes {size / 2**20:,.0f} MiB, and no file beyond "
            f"{MAX_FILE_BYTES // 2**20} MiB can be loaded; pickle it, or solve the parameter set in parts"
        )
    with replacing(path) as file:
        # Many laws of a large problem are constant, and their slopes of zero take no room once deflated.
        (np.savez_compressed if has_shared_laws else np.savez)(file, **arrays)


def read_solution(path: FilePath) -> SolutionParts:
    data = read_bytes(path)
    with blaming(path):
        if not data.startswith(b"PK"):
            raise InputError(f"this is not an {FORMAT} file, which `mpcore solve -o` and Solution.save write")
        arrays = parse_npz(data)
        del data
        if "header" not in arrays:
            raise InputError(f"the archive has no header, so it is not an {FORMAT}")
        header = parse_json(_text(arrays, "header"))
        check_format(header, FORMAT, VERSION)
        problem = problem_from_document(header.get("problem"))
        # A missing reason must not pass for the null of a complete solution.
        reason = header.get("reason", "")
        _require(reason is None or (isinstance(reason, str) and reason != ""), "reason")
        engines = header.get("engines")
        _require(isinstance(engines, dict), "engines")
        _require(all(isinstance(name, str | None) for name in engines.values()), "engines")
        exact = header.get("exact")
        _require(isinstance(exact, bool), "exact")
        if header.get("version") == 2 and not all(name in arrays for name in _SHARED):
            raise InputError("the solution is damaged: it is of version 2, but has no shared laws")
        partition = _partition(arrays, problem, exact)
        return SolutionParts(
            problem, partition, reason, engines, _statistics(header), _fallbacks(header), _loosened(header)
        )


def _require(holds: Any, part: str) -> None:
    if not holds:
        raise InputError(f"the solution is damaged: {part!r} is missing or does not fit the rest")


def _bytes(text: str) -> Array:
    return np.frombuffer(text.encode(), dtype=np.uint8)


def _text(arrays: dict[str, Array], name: str) -> str:
    _require(name in arrays and arrays[name].dtype == np.uint8 and arrays[name].max(initial=0) < 128, name)
    return arrays[name].tobytes().decode()


def _statistics(header: dict[str, Any]) -> Statistics:
    """The key `refined` may be absent."""
    try:
        counts = {"refined": 0} | header["statistics"]
        return Statistics(**{key: type(zero)(counts[key]) for key, zero in asdict(Statistics()).items()})
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError("the solution is damaged: its statistics are not numbers") from None


def _fallbacks(header: dict[str, Any]) -> tuple[Fallback, ...]:
    """The key may be absent."""
    entries = header.get("fallbacks", [])
    kinds = {"cause": str, "remedy": str, "hook": str | None, "engine": str | None, "count": int}
    _require(isinstance(entries, list), "fallbacks")
    for entry in entries:
        _require(isinstance(entry, dict) and entry.keys() == kinds.keys(), "fallbacks")
        _require(all(isinstance(entry[key], kind) for key, kind in kinds.items()), "fallbacks")  # type: ignore[arg-type]
        _require(entry["hook"] in (None, *ENGINE_HOOKS), "fallbacks")
    return tuple(Fallback(**entry) for entry in entries)


def _loosened(header: dict[str, Any]) -> tuple[Loosening, ...]:
    """The key may be absent."""
    try:
        return tuple(
            Loosening(RowKind(row["kind"]), int(row["index"]), str(row["name"]), float(row["amount"]))
            for row in header.get("loosened", [])
        )
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError("the solution is damaged: 'loosened' does not list rows with their amounts") from None


def _rationals(text: str, name: str, width: int) -> Array:
    # Whole numbers and fractions only: an exponent could ask for more digits than memory holds.
    _require(not text.encode().translate(None, b"0123456789/- "), name)
    try:
        return np.array([mpq(word) for word in text.split()], dtype=object).reshape(-1, width)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"the solution is damaged: {name!r} does not hold rows of fractions") from None


def _partition(arrays: dict[str, Array], problem: Problem, exact: bool) -> Partition:
    """The arrays, checked in full, since compiled code follows their indices without looking."""
    parts = {}
    for name, model in Partition.empty(problem.n_parameters, exact).arrays().items():
        if name in _SHARED and name not in arrays:
            parts[name] = model
            continue
        if exact and name in _NUMBERS:
            parts[name] = _rationals(_text(arrays, name), name, model.shape[1])
            continue
        array = arrays.get(name, np.array(None))
        _require(array.dtype == model.dtype and array.ndim == model.ndim and array.shape[1:] == model.shape[1:], name)
        _require(name not in _NUMBERS or np.isfinite(array).all(), name)
        parts[name] = np.require(array, requirements=["C", "A"])
    partition = Partition(**parts)
    _check_indices(partition, problem)
    return partition


def _within(indices: Array, end: Any) -> bool:
    return bool(((indices >= 0) & (indices < end)).all())


def _check_indices(partition: Partition, problem: Problem) -> None:
    form = form_of(problem)
    pairs = pair_count(problem)
    count = len(partition.rows)
    layout = partition.layout
    _require(len(partition.labels) == count, "labels")
    _require(len(partition.degenerate) == len(layout), "degenerate")

    # Taken in the order of their rows, the regions follow one another with nothing between.
    ordered = layout[np.argsort(layout[:, FACETS])].astype(int)
    lengths = np.diff(ordered, axis=1)
    _require(np.array_equal(np.append(ordered[:, FACETS], count), np.append(0, ordered[:, END])), "layout")
    _require((lengths >= 0).all(), "layout")
    parts = np.repeat(np.tile(np.arange(END, dtype=np.int8), len(layout)), lengths.ravel())
    _require(_within(partition.labels[parts == FACETS], pairs + len(form.r)), "labels")
    law_count = problem.n_variables + len(form.beq)
    multipliers = partition.labels[parts == MULTIPLIERS]
    if len(partition.shared_rows) or len(partition.shared_basic):
        _require(len(partition.shared_rows) == law_count + pairs, "shared_rows")
        _require(len(partition.shared_basic) == pairs, "shared_basic")
        _require(_within(partition.labels[parts == LAWS], law_count), "labels")
        multipliers = np.maximum(multipliers, ~multipliers)
    else:
        _require((lengths[:, LAWS] == law_count).all(), "layout")
    _require(_within(multipliers, pairs), "labels")

    starts = partition.across_starts
    _require(len(starts) == count + 1 and starts[0] == 0 and starts[-1] == len(partition.across), "across_starts")
    _require((starts[:-1] <= starts[1:]).all(), "across_starts")
    _require(_within(partition.across, len(layout)), "across")

    kinds, indices = partition.equation_sources.T
    _require(len(kinds) == len(partition.equations) <= problem.n_parameters, "equations")
    sizes = {FacetKind.PARAMETER: len(form.r), FacetKind.EQUALITY: len(form.beq), FacetKind.LINE: problem.n_variables}
    ends = np.array([sizes.get(kind, pairs) for kind in KINDS])
    _require(_within(kinds, len(KINDS)) and _within(indices, ends[kinds]), "equation_sources")
