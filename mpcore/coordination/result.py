"""The answer of `coordinate`."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from mpcore.arithmetic.numbers import Array, Number
from mpcore.coordination.messages import AgentSolution
from mpcore.hooks.usage import Fallback
from mpcore.model.formatting import format_number, format_vector

OUT_OF_TIME = "the limit on time was reached"


class CoordinationStatus(StrEnum):
    """The first three are proved, and equal those of `mpcore.Status`. The others leave a gap open."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ROUND_LIMIT = "round_limit"
    TIME_LIMIT = "time_limit"
    # Floats could take the method no further.
    STALLED = "stalled"


class Round(NamedTuple):
    """One message to each agent and one reply. The bounds are those after it; the rest is its own share.

    The lower bound has been checked. The upper bound is an estimate until the last round has checked its point.

    `vertices` and `bases` have one count an agent. They exceed 1 only where `cre` examined a degenerate point.
    """

    number: int
    lower_bound: float
    upper_bound: float
    bytes_sent: int
    bytes_received: int
    pieces: int
    pivots: int
    vertices: tuple[int, ...]
    bases: tuple[int, ...]
    seconds: float
    degeneracy_seconds: float

    @property
    def gap(self) -> float:
        return gap_between(self.lower_bound, self.upper_bound)


def gap_between(lower: Number, upper: Number) -> Number:
    return upper - lower if upper > lower else 0


@dataclass(frozen=True, eq=False, repr=False)
class CoordinationResult:
    """`theta` is the best point that every agent accepts, and `value` the total cost there; None if there is none.

    `proof` says what establishes the status, or else why the run stopped. `solutions` has each agent's share, in
    the order of `names`. `seconds` leaves out the building of the agents' problems and the loading of code.
    `engines` names those that ran.
    """

    status: CoordinationStatus
    method: str
    proof: str
    theta: Array | None
    value: Number
    lower_bound: Number
    names: tuple[str, ...]
    engines: Mapping[str, str | None]
    seconds: float
    history: tuple[Round, ...] = ()
    solutions: tuple[AgentSolution, ...] = ()
    fallbacks: tuple[Fallback, ...] = ()

    @property
    def rounds(self) -> int:
        return len(self.history)

    @property
    def gap(self) -> Number:
        """How much the value may exceed the optimum."""
        return gap_between(self.lower_bound, float("inf") if self.value is None else self.value)

    def __repr__(self) -> str:
        rounds = f"{self.rounds:,} round{'s' * (self.rounds != 1)}"
        lines = [f"CoordinationResult: {self.status} after {rounds} of {self.method} ({self.proof})"]
        if self.theta is not None:
            lines += [f"value  {format_number(self.value)}", f"gap    {float(self.gap):.3g}"]
            lines += [f"θ      {format_vector(self.theta)}"]
        return "\n  ".join(lines)
