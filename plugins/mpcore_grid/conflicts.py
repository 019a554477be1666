"""Why a dispatch is infeasible: limits that cannot all hold."""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, Number, nearest_float
from mpcore.model.problem import Problem, form_of
from mpcore.solver.repair import Outcome
from mpcore.toolkit import Polyhedron
from mpcore_grid import tolerances
from mpcore_grid.model import DCModel, Limit
from mpcore_grid.network import DEGREE, Unit, listed


class ConflictingLimit(NamedTuple):
    """One limit of one element, such as ("gen 3", "maximum", 60.0, "MW")."""

    element: str
    limit: str
    value: float
    unit: str


class Conflict(NamedTuple):
    """The limits cannot all hold while every bus is in balance."""

    summary: str
    limits: tuple[ConflictingLimit, ...]


def _described(limit: Limit) -> ConflictingLimit:
    if limit.kind.startswith("angle"):
        return ConflictingLimit(limit.element.name, limit.kind, float(limit.value / DEGREE), "degrees")
    return ConflictingLimit(limit.element.name, limit.kind, float(limit.value), "MW")


def _total(numbers: list[Number]) -> Number:
    return next((number for number in numbers if isinstance(number, float)), None) or sum(numbers)


def imbalance(model: DCModel) -> Conflict | None:
    """The commonest cause, found by exact sums: islands whose generators cannot add up to their load."""
    network, islands = model.network, model.islands
    place = {bus: k for k, island in enumerate(islands) for bus in island}
    units: list[list[Unit]] = [[] for _ in islands]
    for unit in network.units:
        for bus, _ in unit.shares:
            units[place[bus]].append(unit)
    sentences, limits = [], []
    for island, local in zip(islands, units, strict=True):
        if any(len(unit.shares) > 1 for unit in local):
            continue
        load = sum(network.buses[bus].load + network.buses[bus].shunt for bus in island)
        least, most = _total([unit.low for unit in local]), _total([unit.high for unit in local])
        if least <= load <= most:
            continue
        buses = f"bus{'es' * (len(island) > 1)} {listed([str(bus) for bus in island])}"
        supply = (
            f"{nearest_float(most):.12g} MW of capacity"
            if load > most
            else f"{nearest_float(least):.12g} MW of minimum output"
        )
        where = "the grid" if len(islands) == 1 else f"the island of {buses}"
        sentences.append(f"{where} has {nearest_float(load):.12g} MW of load and {supply}")
        limits += [Limit(u, "maximum", u.high) if load > most else Limit(u, "minimum", u.low) for u in local]
    return Conflict(listed(sentences, separator="; "), tuple(map(_described, limits))) if sentences else None


def conflict_of(model: DCModel, outcome: Outcome) -> Conflict:
    """From the core's proof of infeasibility."""
    assert outcome.ray is not None
    system, problem = outcome.basis.system, model.problem
    rows = np.flatnonzero(outcome.ray[system.free :])
    if not rows.size:
        names = [problem.names.equalities[k] for k in np.flatnonzero(outcome.ray[system.n_x : system.free])]
        return Conflict(f"whatever the limits, these equations contradict each other: {listed(names)}", ())
    if not outcome.is_irreducible:
        rows = _irreducible(problem, rows)
    limits = [_described(model.limit(row)) for row in rows.tolist()]
    return Conflict("the load cannot be served within these limits together", tuple(limits))


def _irreducible(problem: Problem, rows: Array) -> Array:
    """The rows of a vertex of the set of Farkas vectors on these rows. None of a vertex's rows can be spared."""
    from scipy.sparse import vstack

    form = form_of(problem)
    is_row = np.arange(len(rows) + len(form.beq)) < len(rows)
    # Weights of the rows and the equalities under which x cancels, with those of the rows adding up to at most 1.
    sums = vstack([form.A.csc().tocsr()[rows], form.Aeq.csc()]).T
    level = np.zeros(problem.n_variables)
    weights = Polyhedron(Problem(Aeq=sums, beq=level, A=is_row[None], b=[1], lb=np.where(is_row, 0, -np.inf)))
    sides = np.r_[form.b[rows], form.beq]
    vertex = weights.furthest(-sides)
    if vertex is None or not sides @ vertex < -tolerances.RANGE_WIDTH:
        # The conflict is too slight for floats to narrow down. The rows as they are still conflict.
        return rows
    return rows[vertex[is_row] > 0]
