"""Why a dispatch is infeasible: limits that cannot all hold."""

from typing import NamedTuple

import numpy as np

from mpcore.algebra.repair import Outcome
from mpcore.model.numbers import Array, Number
from mpcore.model.problem import Problem, form_of
from mpcore.model.status import Status
from mpcore_grid.model import DCModel, Limit
from mpcore_grid.network import DEGREE, Network, Unit, listed
from mpcore_grid.optimum import find_outcome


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


def imbalance(network: Network) -> Conflict | None:
    """The commonest cause, found by exact sums: islands whose generators cannot add up to their load."""
    islands = network.islands()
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
        supply = f"{float(most):.12g} MW of capacity" if load > most else f"{float(least):.12g} MW of minimum output"
        where = "the grid" if len(islands) == 1 else f"the island of {buses}"
        sentences.append(f"{where} has {float(load):.12g} MW of load and {supply}")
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
    limits = [_described(model.limit(row)) for row in _irreducible(problem, rows).tolist()]
    return Conflict("the load cannot be served within these limits together", tuple(limits))


def _irreducible(problem: Problem, rows: Array) -> Array:
    """Those of the rows that hold back the least common relaxation of all.

    The multipliers of a basis are a vertex of the set of Farkas vectors, so no row of theirs can be spared.
    """
    from scipy.sparse import csr_array, hstack

    form = form_of(problem)
    relaxed = Problem(
        f=np.r_[np.zeros(problem.n_variables), 1],
        A=hstack([form.A.csc().tocsr()[rows], csr_array(-np.ones((len(rows), 1)))]),
        b=form.b[rows],
        Aeq=hstack([form.Aeq.csc(), csr_array((len(form.beq), 1))]),
        beq=form.beq,
    )
    outcome = find_outcome(relaxed, "auto")
    if outcome.status != Status.OPTIMAL:
        # Rounding has spoilt dependent equalities. The rows as they are still conflict.
        return rows
    return rows[outcome.basis.split(outcome.values)[0][outcome.basis.system.free :].astype(bool)]
