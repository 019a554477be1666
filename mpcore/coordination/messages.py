"""Everything that passes between the coordinator and an agent.

Vectors have one entry for each coordinate of θ that the agent depends on. A set of half-spaces Dθ ≤ r is the array
[D | r], and an affine function gᵀθ + c is the vector [g | c]. Behind every cut and every piece of a cost lies a dual
solution, which the agent keeps. The coordinator knows it only by a number, its `key`.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, Number
from mpcore.hooks.usage import EngineUsage


class FeasibilityCuts(NamedTuple):
    """Half-spaces that hold every θ at which the agent is feasible."""

    rows: Array
    keys: list[int]


class OptimalityCut(NamedTuple):
    """The tangent of the agent's cost at a point, which lies under the whole cost."""

    tangent: Array
    point: Array
    key: int


class CostScale(NamedTuple):
    """The `total` cost of moving all `variables` with a cost by their typical lengths.

    `typical` is what it costs to move one of them, with very long lengths cut short.
    """

    typical: float
    total: float
    variables: int


class Introduction(NamedTuple):
    """What an agent says once, when it is built, and the `seconds` that it took to prepare.

    `support` lists the coordinates that it depends on, and `unit` is a typical length along each. `cuts` are its
    constraints on θ alone. `may_lack_interior` warns that its feasible set of θ may have next to no interior, and
    `is_small` says that it could afford to work in rationals.
    """

    n_parameters: int
    support: Array
    unit: Array
    cuts: FeasibilityCuts
    may_lack_interior: bool
    is_small: bool
    cost: CostScale
    seconds: float


# The requests of the methods that use cuts and regions. Each is answered by a `Reply`.


class Evaluate(NamedTuple):
    """Asks for the value and a tangent at a point. A tangent that is above the `cutoff` there will do instead."""

    point: Array
    cutoff: float


class Follow(NamedTuple):
    """Asks for the pieces along a segment. Unless `whole`, a large region is cut down to its nearest rows.

    The agent may stop once a piece's tangent puts its cost at the end above the `cutoff`.
    """

    start: Array
    end: Array
    cutoff: float
    whole: bool = False


class Explore(NamedTuple):
    """Asks for up to `limit` regions at a point, in the arithmetic of the point.

    With a `penalty`, the rows that θ enters may be violated at that cost for each of their typical sizes. An infinite
    penalty asks for the least violation, whatever the cost.
    """

    point: Array
    limit: int
    penalty: float = 0.0


class ProximalStep(NamedTuple):
    """Asks for the point that minimises the agent's cost plus ½ Σ weights·(θ − target)²."""

    target: Array
    weights: Array


class Piece(NamedTuple):
    """The cost is ½θᵀPθ + gᵀθ + c wherever θ satisfies `rows` and is within `radius` units of where it was found."""

    P: Array
    g: Array
    c: Number
    rows: Array
    key: int
    radius: float = np.inf

    def value(self, point: Array) -> Number:
        return (self.P @ point / 2 + self.g) @ point + self.c

    def cut_at(self, point: Array) -> OptimalityCut:
        quadratic_slope = self.P @ point
        tangent = np.concatenate([self.g + quadratic_slope, [self.c - point @ (quadratic_slope / 2)]])
        return OptimalityCut(tangent, point, self.key)


class Path(NamedTuple):
    """The pieces along a segment, stacked. Piece k holds from the fraction `breaks[k]` of it to `breaks[k + 1]`.

    `costs[k]` has [P | g] above a last row that ends in c, and the piece's rows start at `offsets[k]`.
    """

    breaks: Array
    costs: Array
    rows: Array
    offsets: Array
    radii: Array
    keys: Array

    def piece(self, k: int) -> Piece:
        cost = self.costs[k]
        rows = self.rows[self.offsets[k] : self.offsets[k + 1]]
        return Piece(cost[:-1, :-1], cost[:-1, -1], cost[-1, -1], rows, int(self.keys[k]), self.radii[k])


# The requests for Newton steps. Their shared unknowns are the agent's coordinates of θ in units and, in the
# interior-point method, then τ.


class Units(NamedTuple):
    """The lengths of θ and the cost that all agents divide by."""

    theta: Array
    cost: float

    def of(self, support: Array) -> "Units":
        return Units(self.theta[support], self.cost)


class Goal(IntEnum):
    """What the interior-point method is run for."""

    OPTIMUM = 0
    # Any feasible point: the cost is dropped.
    FEASIBILITY = 1
    # The steepest ray of descent in a box: the right sides are dropped.
    RAY = 2


class StartInterior(NamedTuple):
    """Starts an iterate at θ = 0, and asks for its `NewtonSystem`."""

    units: Units
    goal: Goal


class DropCost(NamedTuple):
    """Changes the goal to `FEASIBILITY`, keeps the iterate, and asks for its `NewtonSystem`."""


class StartFace(NamedTuple):
    """Asks for the `NewtonSystem` of the face on which the last `Finish` ended. `FinishOnFace` follows."""

    units: Units


class Predict(NamedTuple):
    """Gives the shared unknowns of the affine direction and the mean complementarity, and asks for a `Prediction`."""

    shared: Array
    mean_gap: float


class Correct(NamedTuple):
    """Gives the shared unknowns of the centred direction and of its corrector, and asks for `StepLimits`.

    There is one limit for each of the `weights` that the corrector may be given.
    """

    centring: float
    shared: Array
    weights: Array


class Step(NamedTuple):
    """Moves the iterate along the centred direction plus `weight` times the corrector, and asks for a `NewtonSystem`.

    With `on_face`, the system is that of the constraints which look active, and `FinishOnFace` follows. A step of
    length zero only asks for the system.
    """

    length: float
    weight: float
    on_face: bool
    # The iterate is diverging, so the agent also reports on it as a Farkas vector. Without a cost it always does.
    is_diverging: bool


class NewtonSystem(NamedTuple):
    """The agent's share of the equations for the shared unknowns, its Σ s·y, and its count of inequalities."""

    matrix: Array
    side: Array
    gap: float = 0.0
    inequalities: int = 0


class Prediction(NamedTuple):
    """How fast the affine direction nears the boundary, and the right sides for centring and for the corrector."""

    rate: float
    sides: Array


class StepLimits(NamedTuple):
    """For each weight: how fast the direction nears the boundary, which a step of 1/rate reaches, and its Σ ds·dy."""

    rates: Array
    second_orders: Array


# The requests for a solution, which the agent checks against its own data.


class Finish(NamedTuple):
    """Asks for the solution at a point, found under this `penalty`. `multipliers` asks for the dual solution too."""

    point: Array
    penalty: float
    multipliers: bool


class FinishOnFace(NamedTuple):
    """Asks for the solution after the `shared` step on the active face, or with None for the iterate as it is."""

    shared: Array | None
    multipliers: bool


class FollowRay(NamedTuple):
    """Asks for a check of the ray along which a piece's x moves, as θ goes from a point in a direction."""

    key: int
    point: Array
    direction: Array


class Combination(NamedTuple):
    """A weighted sum of dual solutions for the agent to check: that of each key, at its point, times its weight.

    Without the cost it is a Farkas vector. `near` is where the optimal θ is thought to be.
    """

    keys: Array
    points: Array
    weights: Array
    with_cost: bool
    near: Array


class PrimalReport(NamedTuple):
    """The cost of an x, the sum of that cost's absolute terms, and whether x keeps every constraint."""

    value: Number
    terms: float
    is_feasible: bool


class Residuals(NamedTuple):
    """How nearly a dual solution balances each variable that no bound holds near, in the user's units.

    `excess` is the largest residual beyond what its own terms explain, and `largest_terms` the largest such terms.
    `slope_terms` are the absolute terms of the slope along each coordinate of θ.
    """

    excess: float
    largest_terms: float
    slope_terms: Array


class DualReport(NamedTuple):
    """The affine function of θ that a dual solution puts under the agent's cost, or that a Farkas vector puts under 0.

    `error_bound` is the most that its residuals can take away while x and θ stay within their reach, which for θ is
    `reach`. `terms` is the sum of the cost's absolute terms at the x that goes with it.
    """

    function: Array
    error_bound: float
    reach: Array
    terms: float
    residuals: Residuals


class RayReport(NamedTuple):
    """The slope of the cost along a ray, and in typical sizes its greatest violation or curvature, and its length."""

    slope: Number
    violation: float
    length: float


@dataclass(frozen=True, eq=False, repr=False)
class AgentSolution:
    """One agent's share of the result. The multipliers are None unless they were asked for.

    `report` is what the agent's model made of the solution, if the model has a method of that name.
    """

    value: Number
    x: Array
    multipliers: Array | None = None
    eq_multipliers: Array | None = None
    report: Any = None

    def __repr__(self) -> str:
        return f"<AgentSolution: value {float(self.value):.10g}, {len(self.x):,} variables>"


Request = (
    Evaluate
    | Follow
    | Explore
    | ProximalStep
    | StartInterior
    | DropCost
    | StartFace
    | Predict
    | Correct
    | Step
    | Finish
    | FinishOnFace
    | FollowRay
    | None
)


class Message(NamedTuple):
    """A request, perhaps with a combination to check as well. `is_first` marks the first message of a run."""

    request: Request
    combination: Combination | None
    is_first: bool


@dataclass(eq=False)
class Reply:
    """What an agent found. It fills in only what the message asked for."""

    # The cost at the point that was asked for, or None if that point is infeasible or above the cutoff.
    value: Number = None
    feasibility_cuts: FeasibilityCuts | None = None
    optimality_cut: OptimalityCut | None = None
    # How much the cost changes over a unit of θ, which scales the coordinator's own problems.
    variation: float = 0.0
    # The cost is −∞ wherever the agent is feasible; it then answers as if it had no cost.
    unbounded: bool = False
    path: Path | None = None
    pieces: tuple[Piece, ...] = ()
    point: Array | None = None

    newton_system: NewtonSystem | None = None
    prediction: Prediction | None = None
    step_limits: StepLimits | None = None

    primal: PrimalReport | None = None
    dual: DualReport | None = None
    farkas: DualReport | None = None
    ray: RayReport | None = None
    solution: AgentSolution | None = None

    # The agent was built again since the run began, and knows nothing of the rounds before.
    is_new: bool = False
    vertices: int = 1
    bases: int = 1
    pivots: int = 0
    degeneracy_seconds: float = 0.0
    usage: EngineUsage = field(default_factory=EngineUsage)


def size_of(parts: Iterable[Any]) -> int:
    """The bytes of the numbers in messages: eight for each, or the digits of a rational. Framing is not counted."""
    size = 0
    for part in parts:
        if part is None or isinstance(part, EngineUsage):
            continue
        if type(part) is np.ndarray:
            size += size_of(part.flat) if part.dtype.hasobject else part.nbytes
        elif isinstance(part, float | int | np.generic):
            size += 8
        elif isinstance(part, tuple | list):
            size += size_of(part)
        elif isinstance(part, Reply):
            size += size_of(vars(part).values())
        elif isinstance(part, AgentSolution):
            size += size_of((part.value, part.x, part.multipliers, part.eq_multipliers))
        else:
            size += sum(whole.bit_length() // 8 + 1 for whole in part.as_integer_ratio())
    return size
