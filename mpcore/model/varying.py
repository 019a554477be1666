"""Makes parameters of right sides and costs that are chosen by name."""

import math
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

import numpy as np

from mpcore.arithmetic.numbers import Array, Number, parse_number, zeros
from mpcore.errors import InputError, excerpt, unknown_name
from mpcore.files.disk import blaming
from mpcore.files.model_files import ModelFields

if TYPE_CHECKING:
    from mpcore.model.problem import Problem

# Names, or a map from each name to its least and greatest value.
Varied = Iterable[str] | Mapping[str, tuple[Any, Any]]

_LISTED_NAMES = 12
# The blocks whose last axis counts the parameters.
_WIDENED = ("C", "Ceq", "F", "D", "f_theta")


def with_parameters(problem: "Problem", rhs: Varied, cost: Varied, source: object = None) -> "Problem":
    """Each chosen number gives way to a new parameter of the same name. They follow any that the problem has.

    `source` is what the problem's file was read as. A parameter has the sign that its number has in the file.
    """
    rows, columns = _ranges("vary_rhs", rhs), _ranges("vary_cost", cost)
    if not rows and not columns:
        return problem
    if problem.is_lcp:
        raise InputError("an LCP has no right sides or costs to vary by name; give it a matrix Q")
    file = source if isinstance(source, ModelFields) else ModelFields()
    names, d, new = problem.names, problem.n_parameters, len(rows) + len(columns)
    blocks = {key: _widened(problem.exact(key), new) for key in _WIDENED}
    blocks |= {key: problem.exact(key) for key in ("b", "beq", "f")}
    if problem.exact("H_theta").any():
        blocks["H_theta"] = _widened(_widened(problem.exact("H_theta"), new).T, new).T
    if not blocks["f_theta"].any():
        blocks["f_theta"] = None

    inequalities = names.rows[: len(blocks["b"])]
    for place, name in enumerate(rows, d):
        row = _index("row", name, inequalities + names.equalities)
        if row < len(inequalities):
            blocks["b"][row], blocks["C"][row, place] = 0, -1 if row in file.negated_rows else 1
        else:
            row -= len(inequalities)
            blocks["beq"][row], blocks["Ceq"][row, place] = 0, 1
    for place, name in enumerate(columns, d + len(rows)):
        column = _index("column", name, names.x)
        blocks["f"][column], blocks["F"][column, place] = 0, -1 if file.maximises else 1

    lows, highs = zip(*rows.values(), *columns.values(), strict=True)
    labels = [*names.theta, *rows, *(f"cost of {name}" if name in rows else name for name in columns)]
    return problem.replace(
        **blocks,
        theta_lb=[*problem.exact("theta_lb"), *lows],
        theta_ub=[*problem.exact("theta_ub"), *highs],
        names=names.given | {"theta": labels},
    )


def _widened(block: Array, count: int) -> Any:
    return np.concatenate([block, zeros((*block.shape[:-1], count), exact=True)], axis=-1)


def _ranges(argument: str, varied: Varied) -> dict[str, tuple[Number, Number]]:
    if isinstance(varied, str):
        varied = [varied]
    if not isinstance(varied, Iterable):
        raise InputError(f"{argument} must list names, or map each to its least and greatest value")
    ranges = {}
    for name, ends in (varied if isinstance(varied, Mapping) else dict.fromkeys(varied, (-math.inf, math.inf))).items():
        with blaming(f"the range of {excerpt(name)}"):
            if np.shape(np.array(ends, dtype=object)) != (2,):
                raise InputError("it needs two numbers, the least and the greatest value")
            low, high = map(parse_number, ends)
            if low > high or low == math.inf or high == -math.inf:
                raise InputError(f"no value lies between {float(low):g} and {float(high):g}")
        ranges[name] = low, high
    return ranges


def _index(kind: str, name: str, labels: Sequence[str]) -> int:
    if f"{name}.lower" in labels and name not in labels:
        raise InputError(f"the row {excerpt(name)} has a range; vary one of its ends, {name}.lower or {name}.upper")
    if name not in labels:
        raise unknown_name(kind, name, get_close_matches(str(name), labels, _LISTED_NAMES, cutoff=0))
    if labels.count(name) > 1:
        raise InputError(f"more than one {kind} is named {excerpt(name)}")
    return labels.index(name)
