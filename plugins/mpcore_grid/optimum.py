"""A checked optimal basis of a dispatch, or a proof that it has none."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mpcore.arithmetic.budget import Budget, OverBudgetError
from mpcore.arithmetic.numbers import zeros
from mpcore.errors import SolveError
from mpcore.hooks.selection import Backend, Engines, resolve
from mpcore.local.regions_at import DOUBT_WORK, FAILURE_WORK
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.recovery import recover_basis
from mpcore.solver.repair import Outcome, settle
from mpcore.solver.search import TABLEAU_ORDER, active_pairs, search, search_exactly, seed_from, suited
from mpcore.solver.system import system_of
from mpcore_grid.model import DCModel
from mpcore_grid.network import Bus, BusId

_NO_THETA, _NO_EXACT_THETA = zeros(0, exact=False), zeros(0, exact=True)


def find_outcome(model: DCModel, backend: str | Backend) -> Outcome:
    """For a model without parameters. It is still `doubtful` only if exact arithmetic would have taken long.

    `regions_at` goes on to a dense block of all the ties, and a grid can have thousands of generators at one price.
    """
    problem, chosen = model.problem, resolve(backend)
    engines = suited(chosen, problem)
    if engines.wants_rationals:
        return search_exactly(problem, _NO_EXACT_THETA, engines)
    outcome = None
    if chosen.request == Backend() and problem.kind == "QP" and system_of(problem).order > TABLEAU_ORDER:
        with suppress(UndecidedError):
            outcome = _from_merit_order(model, chosen)
    try:
        outcome = outcome or search(problem, _NO_THETA, engines)
    except UndecidedError as failure:
        with suppress(OverBudgetError):
            return search(problem, _NO_EXACT_THETA, engines, failure.start, Budget(FAILURE_WORK))
        raise SolveError(f"{failure}; try another backend, such as 'ipm' or 'simplex'") from None
    if outcome.doubtful:
        with suppress(OverBudgetError):
            return search(problem, _NO_EXACT_THETA, engines, seed_from(outcome), Budget(DOUBT_WORK))
    return outcome


def _from_merit_order(model: DCModel, engines: Engines) -> Outcome | None:
    """Dispatch each island as one bus. If that overloads no branch it is optimal, and the network needs no solver.

    With linear costs it does not pay: the simplex method is quick already, and a tie overloads branches at random.
    """
    network = model.network
    place = {bus: k for k, island in enumerate(model.islands) for bus in island}
    buses: dict[BusId, Bus] = {
        k: Bus(sum(network.buses[bus].load + network.buses[bus].shunt for bus in island))
        for k, island in enumerate(model.islands)
    }
    units = [unit._replace(shares=tuple((place[bus], share) for bus, share in unit.shares)) for unit in network.units]
    merged = DCModel(replace(network, buses=buses, branches=[], units=units)).problem
    start = model.rows_of_units()
    start[np.flatnonzero(start)] = active_pairs(search(merged, _NO_THETA, suited(engines, merged)))
    system = system_of(model.problem)
    basis, side = recover_basis(system, start), system.at(_NO_THETA)
    if (basis.values(side).values[system.free :] < 0).any():
        return None
    return settle(basis, side, engines.lcp_solver)
