"""A checked optimal basis of a dispatch, or a proof that it has none."""

import logging
from dataclasses import replace

import numpy as np

from mpcore.arithmetic.numbers import Array, zeros
from mpcore.hooks.selection import Backend, Engines
from mpcore.solver.crash import TABLEAU_ORDER
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.point import solve_at
from mpcore.solver.recovery import recover_basis
from mpcore.solver.repair import Outcome
from mpcore.solver.search import active_pairs
from mpcore.solver.system import system_of
from mpcore_grid.model import DCModel
from mpcore_grid.network import Bus, BusId

_log = logging.getLogger("mpcore.grid")


def find_outcome(model: DCModel, engines: Engines) -> Outcome:
    """For a model without parameters. It is still `doubtful` only if exact arithmetic would have taken long.

    `regions_at` goes on to a dense block of all the ties, and a grid can have thousands of generators at one price.
    """
    problem = model.problem
    is_large_qp = problem.kind == "QP" and system_of(problem).order > TABLEAU_ORDER
    start = _merit_order(model, engines) if is_large_qp and engines.request == Backend() else None
    return solve_at(problem, zeros(0, engines.wants_rationals), engines, start)


def _merit_order(model: DCModel, engines: Engines) -> Array | None:
    """The active rows when each island is one bus. If that overloads no branch, the network needs no solver.

    With linear costs it does not pay: the simplex method is quick already, and a tie overloads branches at random.
    """
    network = model.network
    place = {bus: k for k, island in enumerate(model.islands) for bus in island}
    buses: dict[BusId, Bus] = {
        k: Bus(sum(network.buses[bus].load + network.buses[bus].shunt for bus in island))
        for k, island in enumerate(model.islands)
    }
    units = [unit._replace(shares=tuple((place[bus], share) for bus, share in unit.shares)) for unit in network.units]
    merged = DCModel(replace(network, buses=buses, branches=[], units=units, interfaces=())).problem
    start = model.rows_of_units()
    start[np.flatnonzero(start)] = active_pairs(solve_at(merged, zeros(0, exact=False), engines))
    system = system_of(model.problem)
    try:
        values = recover_basis(system, start).values(system.at(np.zeros(0))).values
    except UndecidedError as error:
        _log.info("the merit order was dropped: %s", error)
        return None
    return None if (values[system.free :] < 0).any() else start
