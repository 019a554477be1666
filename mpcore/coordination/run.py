"""`coordinate`: reads the options, lets a method run round by round, and collects the agents' solutions."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from numbers import Integral, Real
from typing import Any

import numpy as np

from mpcore.arithmetic.numbers import Array, rationals
from mpcore.coordination.agents.agent import Source
from mpcore.coordination.coordinator.channel import Channel, Traffic
from mpcore.coordination.coordinator.master import Master, Verdict
from mpcore.coordination.coordinator.segment import load_segment_code
from mpcore.coordination.messages import AgentSolution, Finish
from mpcore.coordination.methods.admm import admm
from mpcore.coordination.methods.auto import auto
from mpcore.coordination.methods.benders import benders
from mpcore.coordination.methods.central import central
from mpcore.coordination.methods.cre import cre
from mpcore.coordination.result import CoordinationResult, CoordinationStatus, Round
from mpcore.coordination.team import LocalTeam, Team
from mpcore.errors import InputError, SolveError, excerpt, unknown_name
from mpcore.hooks.selection import Backend, resolve
from mpcore.model.block import read_block
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.geometry.small_qp import load_qp_code
from mpcore.solver.parametric import tolerances

METHODS = ("auto", "cre", "benders", "admm", "central")
DEFAULT_TOLERANCE = 1e-9
DEFAULT_ROUNDS = 2_000
DEFAULT_STEP = 1e-2
# ADMM's rounds are cheap and many.
_ADMM_ROUNDS = 20_000
# The rounds in rationals begin next to the optimum, so their step need only cross a boundary.
_EXACT_STEP = 1e-6
_PROVED = (CoordinationStatus.OPTIMAL, CoordinationStatus.INFEASIBLE, CoordinationStatus.UNBOUNDED)


def coordinate(
    agents: Sequence[Source] | Mapping[str, Source] | Team,
    method: str = "auto",
    *,
    start: Any = None,
    backend: str | Backend = "auto",
    tolerance: float = DEFAULT_TOLERANCE,
    round_limit: int | None = None,
    time_limit: float | None = None,
    multipliers: bool = False,
    progress: Callable[[Round], None] | None = None,
    step: float | None = None,
    region_limit: int | None = None,
    penalty: float | None = None,
) -> CoordinationResult:
    """Minimise the sum of the agents' costs over their shared θ, without putting their problems together.

    `agents` is a list or a dict of `Problem`s, or a `Team` such as `mpcore_dask.DaskTeam`. The run begins at `start`
    (zero by default), which need not be feasible, and ends when the gap is within `tolerance` of the value.
    With `multipliers`, the solutions have those of the joint problem. `progress` is called after each round.
    `step` and `region_limit` tune `cre`, and `penalty` tunes `admm`.
    """
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    _check_positive(Real, tolerance=tolerance, time_limit=time_limit, step=step, penalty=penalty)
    _check_positive(Integral, round_limit=round_limit, region_limit=region_limit)
    for name, value, owner in (
        ("step", step, "cre"),
        ("region_limit", region_limit, "cre"),
        ("penalty", penalty, "admm"),
    ):
        if value is not None and method != owner:
            raise InputError(f"{name} is an option of the method {owner}, not of {method}")
    team, engines = agents if isinstance(agents, Team) else LocalTeam(agents), resolve(backend)
    if method == "central":
        return central(team, engines, multipliers)
    methods: dict[str, Callable[[Master, Array], Iterator[None]]] = {
        "auto": auto,
        "cre": lambda master, point: cre(master, point, step or DEFAULT_STEP, region_limit),
        "benders": benders,
        "admm": lambda master, point: admm(master, point, penalty),
    }
    with closing(team):
        team.open(engines.request, with_regions=method == "cre")
        load_qp_code()
        load_segment_code()
        run = _Run(team, round_limit or (_ADMM_ROUNDS if method == "admm" else DEFAULT_ROUNDS), time_limit, progress)
        point = _read_start(start, run.channel.dimension)
        master = Master(run.channel, tolerance)
        verdict = run.play(methods[method], master, point)
        if engines.wants_rationals and verdict.status in (*_PROVED, CoordinationStatus.STALLED):
            # Floats only suggest where to look: the status is proved again with no tolerance anywhere.
            point = rationals(point if master.best is None else master.best)
            master = Master(run.channel, 0.0, exact=True)
            verdict = run.play(lambda master, point: cre(master, point, _EXACT_STEP, None), master, point)
        verdict, solutions = run.finish(master, verdict)
        seconds = run.elapsed
        if multipliers and verdict.status == CoordinationStatus.OPTIMAL:
            solutions = run.collect(master, master.subgradients())
            if not solutions:
                raise SolveError("an agent could not find its multipliers at the optimum; try backend='exact'")
    value = sum(solution.value for solution in solutions) if solutions else None
    return CoordinationResult(
        verdict.status,
        method,
        verdict.proof,
        master.best if solutions else None,
        value,
        master.lower if value is None else min(master.lower, value),
        tuple(team.names),
        engines.names,
        seconds,
        tuple(run.history),
        solutions,
    )


class _Run:
    """The clock, the limits and the history."""

    def __init__(
        self, team: Team, round_limit: int, time_limit: float | None, progress: Callable[[Round], None] | None
    ) -> None:
        self._began = self._round_began = time.perf_counter()
        self._round_limit, self._time_limit, self._progress = round_limit, time_limit or math.inf, progress
        self._team, self.channel, self.history = team, Channel(team), list[Round]()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def play(self, method: Callable[[Master, Array], Iterator[None]], master: Master, start: Array) -> Verdict:
        try:
            rounds = method(master, master.project(start))
            while not master.verdict:
                if len(self.history) >= self._round_limit:
                    return Verdict(CoordinationStatus.ROUND_LIMIT, "the limit on rounds was reached")
                if self.history and self.elapsed >= self._time_limit:
                    return Verdict(CoordinationStatus.TIME_LIMIT, "the limit on time was reached")
                try:
                    next(rounds)
                finally:
                    self._record(master)
        except UndecidedError as error:
            return master.verdict or Verdict(CoordinationStatus.STALLED, str(error))
        return master.verdict

    def _record(self, master: Master) -> None:
        traffic, now, replies = self.channel.traffic, time.perf_counter(), self.channel.traffic.replies
        if not replies:
            return
        self.history.append(
            Round(
                len(self.history) + 1,
                float(min(master.lower, master.upper)),
                float(master.upper),
                traffic.sent,
                traffic.received,
                sum(len(reply.path.radii) if reply.path else len(reply.pieces) for reply in replies),
                sum(reply.pivots for reply in replies),
                tuple(reply.vertices for reply in replies),
                tuple(reply.bases for reply in replies),
                now - self._round_began,
                traffic.degeneracy_seconds,
            )
        )
        self.channel.traffic, self._round_began = Traffic(), now
        if self._progress:
            self._progress(self.history[-1])

    def collect(self, master: Master, slopes: Array | None = None) -> tuple[AgentSolution, ...]:
        """Each agent's solution at the best point; none unless all have one."""
        assert master.best is not None
        requests = [
            Finish(master.best[own], None if slopes is None else slopes[agent, own])
            for agent, own in enumerate(self.channel.supports)
        ]
        solutions = tuple(reply.solution for reply in self._team.ask(requests) if reply.solution)
        return solutions if len(solutions) == len(requests) else ()

    def finish(self, master: Master, verdict: Verdict) -> tuple[Verdict, tuple[AgentSolution, ...]]:
        """The solutions, whose own costs must bear out the verdict."""
        if master.best is None or verdict.status == CoordinationStatus.UNBOUNDED:
            return verdict, ()
        if not (solutions := self.collect(master)):
            return Verdict(
                CoordinationStatus.STALLED, "rounding has left the best point just outside an agent's set"
            ), ()
        size = sum(abs(solution.value) for solution in solutions) * (not master.exact)
        error = abs(sum(solution.value for solution in solutions) - master.upper)
        if verdict.status == CoordinationStatus.OPTIMAL and error > master.allowed_gap + tolerances.AGREEMENT * size:
            return Verdict(
                CoordinationStatus.STALLED, "the agents' solutions do not cost what their pieces said"
            ), solutions
        return verdict, solutions


def _check_positive(kind: type, **options: Any) -> None:
    for name, value in options.items():
        if value is not None and (not isinstance(value, kind) or isinstance(value, bool) or not 0 < value < math.inf):  # type: ignore[operator]
            words = "a whole number of at least 1" if kind is Integral else "a positive number"
            raise InputError(f"{name} must be {words}; got {excerpt(value)}")


def _read_start(start: Any, dimension: int) -> Array:
    point = np.zeros(dimension) if start is None else read_block("start", start).dense(False).ravel()
    if len(point) != dimension or not np.isfinite(point).all():
        raise InputError(f"start must be {dimension} finite numbers, one for each parameter; got {excerpt(start)}")
    return point
