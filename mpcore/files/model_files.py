"""MPS, QPS and LP files, which HiGHS parses."""

import gzip
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from mpcore.errors import InputError, SolveError, excerpt
from mpcore.files.disk import blaming, read_text
from mpcore.files.model_dialects import check_mps, lp_for_highs, lp_names, mps_maximises
from mpcore.limits import MAX_FILE_BYTES

# The suffix under which HiGHS knows each format.
_FORMATS = {".mps": ".mps", ".qps": ".mps", ".lp": ".lp"}
MODEL_SUFFIXES = (*_FORMATS, ".gz")
# HiGHS drops matrix entries up to 1e-12, and allows no lower limit. Its limits on large numbers are lifted.
_OPTIONS = {"log_to_console": False, "small_matrix_value": 1e-12, "large_matrix_value": 1e300, "infinite_cost": 1e300}
_MOST_SHOWN = 5


class ModelFields(dict[str, Any]):
    """A problem's fields, with what they no longer show of the file.

    `negated_rows` are the rows of A that the file has as ≥. If it `maximises`, the cost is its objective's negative.
    """

    negated_rows: frozenset[int] = frozenset()
    maximises = False


def read_model_file(path: Path) -> ModelFields:
    """The file may be compressed, and then ends in .gz."""
    is_compressed = path.suffix.lower() == ".gz"
    suffix = _FORMATS.get((path.with_suffix("") if is_compressed else path).suffix.lower())
    if suffix is None:
        raise InputError(f"{path}: of compressed files, only .mps.gz, .qps.gz and .lp.gz are read; unpack it")
    text = _unpacked(path) if is_compressed else read_text(path, has_labels=True)
    with blaming(path):
        if suffix == ".lp":
            model, remarks = _parsed(lp_for_highs(text), suffix)
            fields = _fields(model, lp_names)
        else:
            check_mps(text)
            model, remarks = _parsed(text, suffix)
            fields = _fields(model, list, mps_maximises(text))
    if unused := _unused_variables(model):
        remarks.append(
            f"these variables are in no row and have no cost, as a misspelt one in the bounds would: {unused}"
        )
    if fields.maximises:
        remarks.append("it maximises, so its objective is negated: each value is the negative of the maximum")
    for remark in remarks:
        warnings.warn(f"{path}: {remark}", stacklevel=2)
    return fields


def _unpacked(path: Path) -> str:
    try:
        with gzip.open(path) as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return data.decode("utf-8-sig", errors="replace").replace("\r\n", "\n")


def _parsed(text: str, suffix: str) -> tuple[Any, list[str]]:
    """HiGHS's model, and its warnings. It gets a copy, since it reads only from disk and in one encoding."""
    import highspy

    with TemporaryDirectory() as folder:
        copy, log_file = Path(folder) / f"model{suffix}", Path(folder) / "log"
        copy.write_bytes(text.encode(errors="replace") + b"\n")
        highs = highspy.Highs()
        for name, value in (_OPTIONS | {"log_file": str(log_file)}).items():
            if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise SolveError(f"HiGHS refused the option {name} = {value!r}")
        status = highs.readModel(str(copy))
        model = highs.getModel()
        # This closes the log.
        highs.setOptionValue("log_file", "")
        log = log_file.read_text(errors="replace").splitlines()

    def lines(kind: str) -> list[str]:
        found = [" ".join(line.split()[1:]) for line in log if line.startswith(kind) and folder not in line]
        return found[:_MOST_SHOWN]

    if status == highspy.HighsStatus.kError:
        if suffix == ".lp":
            advice = (
                "it takes CPLEX's LP format, with linear constraints, a number on each right side and a last line End"
            )
        else:
            advice = "it takes the sections ROWS, COLUMNS, RHS, RANGES, BOUNDS and QUADOBJ, and a last line ENDATA"
        raise InputError(f"HiGHS cannot read it: {'; '.join(lines('ERROR')) or advice}")
    return model, [f"HiGHS says: {line}" for line in lines("WARNING")]


def _unused_variables(model: Any) -> str:
    lp = model.lp_
    is_used = (np.diff(lp.a_matrix_.start_) > 0) | (np.array(lp.col_cost_) != 0)
    hessian = model.hessian_
    is_used[np.array(hessian.index_, dtype=int)[np.array(hessian.value_) != 0]] = True
    names = lp.col_names_
    return _listed([names[j] for j in np.flatnonzero(~is_used[: len(names)])])


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_SHOWN:,} more" * (len(names) > _MOST_SHOWN)
    return ", ".join(map(excerpt, names[:_MOST_SHOWN])) + more


def _fields(model: Any, read_names: Callable[[list[str]], list[str]], maximises: bool = False) -> ModelFields:
    import highspy
    from scipy import sparse

    lp = model.lp_
    columns = read_names(lp.col_names_) or [f"x[{j}]" for j in range(lp.num_col_)]
    lb, ub = np.array(lp.col_lower_), np.array(lp.col_upper_)
    is_discrete = [kind != highspy.HighsVarType.kContinuous for kind in lp.integrality_]
    if discrete := [columns[j] for j in np.flatnonzero(is_discrete)]:
        raise InputError(
            f"it has integer or semi-continuous variables: {_listed(discrete)}; "
            "mpcore solves continuous problems and relaxes nothing"
        )
    for j in np.flatnonzero(lb > ub)[:1]:
        raise InputError(f"the lower bound of {excerpt(columns[j])}, {lb[j]:g}, is above its upper bound, {ub[j]:g}")

    fields = _rows(lp, read_names(lp.row_names_) or [f"row[{i}]" for i in range(lp.num_row_)])
    fields["names"]["x"] = columns
    fields.maximises = maximises or lp.sense_ == highspy.ObjSense.kMaximize
    sign = -1.0 if fields.maximises else 1.0
    fields |= {"f": sign * np.array(lp.col_cost_), "constant": sign * lp.offset_, "lb": lb, "ub": ub}
    if (hessian := model.hessian_).dim_:
        H = sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), (hessian.dim_, hessian.dim_))
        if hessian.format_ == highspy.HessianFormat.kTriangular:
            H = H + sparse.tril(H, -1).T
        fields["H"] = sign * H
    return fields


def _rows(lp: Any, names: list[str]) -> ModelFields:
    """The equalities and inequalities, each in the file's order. A row with a range makes two inequalities."""
    from scipy import sparse

    entries = lp.a_matrix_
    parts = np.array(entries.value_, dtype=float), np.array(entries.index_, dtype=int), entries.start_
    matrix = sparse.csc_array(parts, (lp.num_row_, lp.num_col_)).tocsr()
    ends = np.column_stack([lp.row_lower_, lp.row_upper_])
    is_equality = ends[:, 0] == ends[:, 1]
    is_limit = np.isfinite(ends) & ~is_equality[:, None]
    rows, is_upper = is_limit.nonzero()
    signs = 2.0 * is_upper - 1
    is_ranged = is_limit.all(axis=1)
    labels = [names[i] + (".lower", ".upper")[end] * bool(is_ranged[i]) for i, end in zip(rows, is_upper, strict=True)]

    equalities = np.flatnonzero(is_equality)
    fields = ModelFields(
        A=sparse.diags_array(signs, shape=(len(rows), len(rows))) @ matrix[rows],
        b=signs * ends[rows, is_upper],
        Aeq=matrix[equalities],
        beq=ends[equalities, 0],
        names={"A": labels, "Aeq": [names[i] for i in equalities]},
    )
    fields.negated_rows = frozenset(np.flatnonzero(signs < 0).tolist())
    return fields
