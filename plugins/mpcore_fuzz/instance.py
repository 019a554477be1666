"""What every strategy draws and every check receives."""

from dataclasses import dataclass
from functools import cached_property

from mpcore import Backend, InputError, Problem
from mpcore.local import LocalSolution, regions_at
from mpcore.toolkit import Array, problem_data, read_parameter
from mpcore_fuzz.kinds import Kind, kinds_of
from mpcore_fuzz.reference.active_sets import Answer, brute_force
from mpcore_fuzz.reference.conditions import Conditions

# Up to this many rows, trying every active set takes a few hundredths of a second.
BRUTE_FORCE_ROWS = 9


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A problem and a parameter, as text such as "1/3". What is true of them is worked out once, when asked for."""

    problem: Problem
    theta: tuple[str, ...] = ()

    @cached_property
    def point(self) -> Array:
        """The parameter in rationals."""
        return read_parameter(self.problem, self.theta, exact=True)

    @cached_property
    def answer(self) -> Answer | LocalSolution:
        """By brute force where that is affordable, and otherwise by exact Lemke with no hint from floats."""
        if len(self.problem.names.rows) <= BRUTE_FORCE_ROWS:
            return brute_force(self.problem, self.theta)
        return regions_at(self.problem, self.theta, Backend("exact", seeded=False), limit=None)

    @cached_property
    def kinds(self) -> frozenset[Kind]:
        """The kinds that it really has, whatever was aimed at."""
        return frozenset(kinds_of(self.problem, self.point, self.answer))

    def check_theta(self) -> None:
        """Refuse a parameter that is malformed, or outside the parameter set."""
        conditions = Conditions(self.problem)
        if (violated := (conditions.D @ self.point > conditions.r).nonzero()[0]).size:
            row = self.problem.names.parameter_rows[violated[0]]
            raise InputError(f"theta is outside the parameter set: it violates {row}")

    def at(self, theta: Array) -> "Instance":
        """The same problem at another rational parameter."""
        return Instance(self.problem, tuple(map(str, theta)))

    def __repr__(self) -> str:
        blocks = [f"{key}={value!r}" for key, value in problem_data(self.problem).items()]
        return f"Instance(Problem({', '.join(blocks)}), theta={self.theta!r})"
