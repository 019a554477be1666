"""What the four engines and a scheduler's workers are given, and what they must return.

An engine whose `exact` is True gets arrays of gmpy2 rationals (dtype object) and must not round.
Any other gets float arrays. No engine may change its arguments.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from mpcore.arithmetic.numbers import Array

if TYPE_CHECKING:
    from mpcore.model.status import Status


class LCPAnswer(NamedTuple):
    """A basis, as a mask that is True where z is basic; or else a ray y ≥ 0 with Mᵀy ≤ 0 and qᵀy < 0.

    With neither, the solver gave up.
    """

    basis: Array | None = None
    ray: Array | None = None


class LCPSolver(Protocol):
    @property
    def exact(self) -> bool: ...

    def solve(self, M: Array, q: Array) -> LCPAnswer:
        """Find z ≥ 0 with w = Mz + q ≥ 0 and wᵀz = 0, for a dense monotone M.

        For a warm start the core pivots M and q first, so z = 0 is always the best place to begin.
        """


class Vertex(NamedTuple):
    point: Array


class Ray(NamedTuple):
    direction: Array


class VertexEnumerator(Protocol):
    @property
    def exact(self) -> bool: ...

    def enumerate(self, D: Array, r: Array) -> Iterator[Vertex | Ray]:
        """Yield each vertex and each extreme ray of {z : Dz ≤ r} once, lazily. D has full column rank."""


class RankOracle(Protocol):
    @property
    def exact(self) -> bool: ...

    def rank(self, matrix: Array) -> int:
        """The rank of a dense matrix."""


@dataclass(frozen=True, eq=False)
class QP:
    """min ½xᵀHx + fᵀx subject to Ax ≤ b, Aeq x = beq and lb ≤ x ≤ ub, in floats.

    H, A and Aeq are SciPy CSC matrices, and H has both triangles. Only lb and ub hold infinities.
    """

    H: Any
    f: Array
    A: Any
    b: Array
    Aeq: Any
    beq: Array
    lb: Array
    ub: Array


@dataclass(frozen=True, eq=False)
class QPAnswer:
    """An approximate solution, with Hx + f + Aᵀ·multipliers + Aeqᵀ·eq_multipliers + bound_multipliers = 0.

    So a bound multiplier is negative at a lower bound and positive at an upper one. `status` is None if the solver
    gave up. Anything may be left out; whatever is given serves as a starting point, whatever the status.
    When it is infeasible, the multipliers should be a Farkas vector: the same equation without Hx + f.
    A solver that ends on a basis gives `active_rows` (a mask over A) and `active_bounds` (−1, 0 or +1 a variable).
    """

    status: "Status | None"
    x: Array | None = None
    multipliers: Array | None = None
    eq_multipliers: Array | None = None
    bound_multipliers: Array | None = None
    active_rows: Array | None = None
    active_bounds: Array | None = None


class QPBackend(Protocol):
    def solve(self, qp: QP) -> QPAnswer:
        """Solve an LP or convex QP. The core pivots from the answer to a basis, and checks that."""


class WorkerGroup(Protocol):
    """Workers that apply one function to many items. `workers` is how many items they can take at once."""

    workers: int

    def start(self, function: Callable[[Any], Any], items: Sequence[Any]) -> None:
        """Begin, and return at once. The function pickles, and it is quicker if each process keeps one copy of it."""

    def next_result(self, timeout: float) -> tuple[int, Any] | None:
        """An item's number with its result, each once and in any order; None if there is none within the timeout.

        It raises what the function raised, or `ConnectionError` if the workers are lost for good.
        """
