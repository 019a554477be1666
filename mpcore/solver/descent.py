"""Confirms in rationals a ray of descent that floats have found.

A basis is a poor seed for that: exact Lemke would have to find the ray again, on a dense working set.
"""

from dataclasses import replace

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.numbers import Array, rationals, zeros
from mpcore.hooks.selection import Engines
from mpcore.model.status import Status
from mpcore.solver.basis import Basis
from mpcore.solver.recovery import recover_basis
from mpcore.solver.repair import Outcome, repair
from mpcore.solver.system import RightSide, System


def confirm_unbounded(system: System, side: RightSide, guess: Outcome, engines: Engines) -> Outcome | None:
    """The outcome of a rational system that floats call unbounded, or None if their ray leads to no exact one."""
    ray = _exact_ray(system, guess)
    slopes = system.K @ ray
    if slopes[: system.free].any() or (slopes < 0).any() or not ray @ side.values < 0:
        return None
    basis = Basis.within(system, guess.basis.basic)
    values = basis.values(side).values
    if _meets_constraints(basis, values):
        return Outcome(Status.UNBOUNDED, basis, values, ray)
    costless = side.values.copy()
    costless[: system.n_x] *= 0
    feasibility = repair(recover_basis(system, guess.basis.basic[system.free :]), RightSide(costless), engines)
    return feasibility if feasibility.ray is not None else replace(feasibility, status=Status.UNBOUNDED, ray=ray)


def _meets_constraints(basis: Basis, values: Array) -> bool:
    """Whether the x of these basic values is feasible. Their multipliers do not matter."""
    system = basis.system
    slacks = basis.split(values)[1]
    return not slacks[system.n_x : system.free].any() and bool((slacks[system.free :] >= 0).all())


def _exact_ray(system: System, guess: Outcome) -> Array:
    """A move of the same variables, near the float one, that leaves level all the rows that it leaves level."""
    assert guess.ray is not None
    rounded = guess.basis.system
    is_x = np.arange(system.order) < system.n_x
    move = is_x * guess.ray / rounded.scale
    terms = rounded.magnitudes @ np.abs(move)
    is_level = ~is_x & (terms > 0) & (np.abs(rounded.K @ move) <= tolerances.DOUBT * terms)
    basis = Basis.within(system, is_level | (move != 0))
    # The variables that those rows leave undetermined keep their float values.
    undetermined = np.flatnonzero((move != 0) & ~basis.basic)
    amounts = zeros(system.order, exact=True)
    amounts[undetermined] = rationals(guess.ray[undetermined])
    ray = basis.split(basis.direction(amounts).values, amounts)[0]
    ray[system.n_x :] *= 0
    return ray
