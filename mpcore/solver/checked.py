"""The checked solve as plugins get it: one optimum in the problem's own terms, with no listing of ties or regions."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.numbers import Array, Number, floats
from mpcore.errors import InputError
from mpcore.hooks.selection import Engines
from mpcore.model.problem import Problem, check_in_parameter_set, check_is_problem, form_of, read_theta
from mpcore.model.status import Status
from mpcore.solver.doubt import unless_undecided
from mpcore.solver.point import solve_at
from mpcore.solver.polyhedron import Polyhedron
from mpcore.solver.ranges import eq_multiplier_ranges, variable_ranges
from mpcore.solver.recovery import recover_basis
from mpcore.solver.repair import Outcome
from mpcore.solver.search import active_pairs
from mpcore.solver.system import system_of


class ConflictingRows(NamedTuple):
    """The numbers of inequalities, bounds included, that cannot hold with the equalities.

    If there are none, the `equalities` contradict each other. Otherwise that list is empty.
    """

    rows: Array
    equalities: Array


def checked_solve(problem: Problem, engines: Engines, guess: Any = None) -> "CheckedSolution":
    """Solve an LP or a QP without parameters, in rationals if the engines want them.

    `guess` is a mask of the rows that may be active. It spares the engines if it is optimal, and is dropped if not.
    """
    check_is_problem(problem)
    if problem.is_lcp or problem.n_parameters:
        raise InputError("checked_solve takes an LP or a QP without parameters; regions_at takes any problem")
    point = read_theta(problem, None)
    check_in_parameter_set(problem, point, engines.wants_rationals)
    start = None if guess is None else _if_optimal(problem, np.asarray(guess, dtype=bool))
    outcome = solve_at(problem, point.dense(engines.wants_rationals), engines, start)
    return CheckedSolution(problem, outcome, engines.wants_rationals)


def _if_optimal(problem: Problem, active: Array) -> Array | None:
    system = system_of(problem)
    if active.shape != (count := system.order - system.free,):
        raise InputError(f"guess must be a mask of the problem's {count:,} rows; its shape is {active.shape}")
    with unless_undecided("the guess was dropped"):
        values = recover_basis(system, active).values(system.at(np.zeros(0))).values
        if (values[system.free :] >= 0).all():
            return active
    return None


class CheckedSolution:
    """The answer of `checked_solve`. Its numbers are rationals if `exact`. Rows are those of `problem.names.rows`.

    If it is `doubtful`, floats could not be sure and rationals would have taken long, so it proves nothing.
    """

    def __init__(self, problem: Problem, outcome: Outcome, exact: bool) -> None:
        self.problem = problem
        self.status = outcome.status
        self.doubtful = outcome.doubtful
        self.exact = exact
        self._outcome = outcome
        self._free = outcome.basis.system.free

    def _having(self, status: Status) -> Outcome:
        if self.status != status:
            raise InputError(f"only an {status} problem has this, and the problem is {self.status}")
        return self._outcome

    @cached_property
    def _z(self) -> Array:
        outcome = self._having(Status.OPTIMAL)
        z = outcome.basis.split(outcome.values)[0]
        return z if self.exact else floats(z)

    @property
    def x(self) -> Array:
        return self._z[: self.problem.n_variables].copy()

    @property
    def eq_multipliers(self) -> Array:
        return self._z[self.problem.n_variables : self._free].copy()

    @property
    def multipliers(self) -> Array:
        return self._z[self._free :].copy()

    @property
    def value(self) -> Number:
        return form_of(self.problem, self.exact).objective(self.x, self._z[:0])

    @property
    def active(self) -> Array:
        """A mask of the rows that the basis holds tight."""
        return active_pairs(self._outcome).copy()

    @property
    def tight(self) -> Array:
        """A mask of all the rows without slack."""
        outcome = self._having(Status.OPTIMAL)
        return active_pairs(outcome) | (outcome.values[self._free :] == 0)

    def x_ranges(self, wanted: Array) -> Array:
        """The least and the greatest value over all optima of these entries of x. An end in doubt is NaN."""
        return variable_ranges(self.problem, self._having(Status.OPTIMAL), np.asarray(wanted, dtype=int), self.exact)

    def eq_multiplier_ranges(self, wanted: Array) -> Array:
        """The same for the multipliers of these equalities."""
        outcome = self._having(Status.OPTIMAL)
        return eq_multiplier_ranges(self.problem, outcome, np.asarray(wanted, dtype=int), self.exact)

    def conflict(self) -> ConflictingRows:
        """Rows of which none can be spared, unless the conflict is too slight for floats to narrow down."""
        outcome = self._having(Status.INFEASIBLE)
        assert outcome.ray is not None
        rows = np.flatnonzero(outcome.ray[self._free :])
        if not rows.size:
            return ConflictingRows(rows, np.flatnonzero(outcome.ray[self.problem.n_variables : self._free]))
        return ConflictingRows(rows if outcome.is_irreducible else _irreducible(self.problem, rows), rows[:0])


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
    if vertex is None or not sides @ vertex < -tolerances.APPROXIMATION:
        # The rows as they are still conflict.
        return rows
    return rows[vertex[is_row] > 0]
