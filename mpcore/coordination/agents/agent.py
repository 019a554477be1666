"""An agent: a problem, its current basis, and an answer to each request."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mpcore.arithmetic.numbers import Array, floats, is_exact, rationals, zeros
from mpcore.coordination.agents.regions import outcome_of, pieces_at
from mpcore.coordination.agents.units import typical_lengths
from mpcore.coordination.joint import Joint, check_can_be_agent
from mpcore.coordination.messages import (
    AgentSolution,
    Approach,
    Evaluate,
    Explore,
    Finish,
    Follow,
    Introduce,
    Introduction,
    Path,
    Piece,
    Reply,
    Request,
)
from mpcore.errors import InputError, SolveError
from mpcore.hooks.selection import Backend, resolve
from mpcore.model.problem import Problem, form_of
from mpcore.model.status import Status
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.geometry.halfspaces import excess
from mpcore.solver.geometry.projection import enter
from mpcore.solver.parametric import tolerances
from mpcore.solver.parametric.basis import ParametricBasis
from mpcore.solver.parametric.homotopy import Walk
from mpcore.solver.point import farkas_cut, has_descent_ray, solution_of, solve_at
from mpcore.solver.search import active_pairs
from mpcore.solver.system import system_of

# A Problem; a model with the attribute `problem` and perhaps a method `report(solution, theta)`; or a function that
# returns either, which is called where the agent lives.
Source = Any

# The rows kept of a region, for each coordinate. Few of the thousands that a large agent has are facets.
_ROWS_A_COORDINATE = 32
# The further cuts sought around an infeasible point in one round.
_MOST_CUTS = 16


def open_model(source: Source) -> tuple[Problem, Callable[[AgentSolution, Array], Any] | None]:
    """A source's problem, and its way to report a solution if it has one."""
    model = source() if callable(source) else source
    problem = getattr(model, "problem", model)
    if not isinstance(problem, Problem):
        raise InputError(f"an agent must be a Problem, or a function that returns one; got {type(model).__name__}")
    check_can_be_agent(problem)
    return problem, getattr(model, "report", None)


class Agent:
    def __init__(self, source: Source, backend: str | Backend = "auto") -> None:
        self._problem, self._report = open_model(source)
        self._engines, self._is_unbounded = resolve(backend), False
        self._proximal: tuple[Array, Joint, ParametricBasis] | None = None
        self._exact_start: Array | None = None

    def answer(self, request: Request) -> Introduction | Reply:
        if isinstance(request, Introduce):
            return self._introduction
        before = self._basis.homotopy.pivots
        reply = self._serve(request)
        reply.unbounded = self._is_unbounded
        reply.pivots += max(self._basis.homotopy.pivots - before, 0)
        return reply

    def _serve(self, request: Request) -> Reply:
        if isinstance(request, Approach):
            return self._approach(request)
        assert not isinstance(request, Introduce)
        if not is_exact(request[0]):
            with suppress(UndecidedError):
                return self._by_pivots(request)
            if not (self._is_unbounded or self._basis.is_bounded) and has_descent_ray(self._problem, self._engines):
                self._drop_cost()
                return self._serve(request)
        return self._by_solving(request)

    @cached_property
    def _introduction(self) -> Introduction:
        form = form_of(self._problem)
        slopes, sides = np.vstack([form.C, form.Ceq, -form.D]), np.concatenate([form.b, form.beq, form.r])
        support = np.flatnonzero(slopes.any(axis=0))
        unit = typical_lengths(system_of(self._problem), support)
        alone = np.concatenate([~self._has_variables, np.arange(len(sides) - len(form.b)) >= len(form.beq)])
        cuts = np.column_stack([-slopes[alone][:, support], sides[alone]])
        return Introduction(self._problem.n_parameters, support, unit, cuts)

    @cached_property
    def _has_variables(self) -> Array:
        """A mask over the inequalities."""
        A = form_of(self._problem).A
        return np.bincount(A.rows, minlength=A.shape[0]) > 0

    @cached_property
    def _basis(self) -> ParametricBasis:
        return ParametricBasis(self._problem, self._introduction.support, self._introduction.unit, self._engines)

    def _drop_cost(self) -> None:
        """All that is left to settle about an unbounded agent is where it is feasible."""
        self._problem = self._problem.replace(H=None, f=np.zeros(self._problem.n_variables))
        self._is_unbounded, self._proximal, self._exact_start = True, None, None
        del self._basis

    def _by_pivots(self, request: Evaluate | Follow | Explore | Finish) -> Reply:
        point, homotopy = request[0], self._basis.homotopy
        is_feasible, cuts = self._basis.move(
            point, request.ceiling - self._constant if isinstance(request, Evaluate) else np.inf
        )
        if not self._basis.has_basis:
            return Reply(cuts, cuts[:0])
        tangent, value, variation = homotopy.tangent(point if homotopy.position is None else homotopy.position)
        tangent[-1], value = tangent[-1] + self._constant, value + self._constant
        reply = Reply(cuts, tangent[None], value, variation + tolerances.SPILL * abs(value))
        if not is_feasible:
            # Where the walk stopped short, it still has a tangent.
            reply.value, reply.tangents = None, cuts[:0] if homotopy.position is None else reply.tangents
            if isinstance(request, Follow):
                reply.cuts = self._way_in(point, cuts)
        elif isinstance(request, Follow):
            rows = homotopy.system.order if request.whole else _ROWS_A_COORDINATE * len(point)
            walk = homotopy.follow(request.end, rows, request.ceiling - self._constant)
            reply.path, reply.tangents = self._path(walk), cuts[:0]
            reply.cuts = cuts if walk.cut is None else np.concatenate([cuts, walk.cut[None]])
        elif isinstance(request, Explore):
            self._add_regions(reply, request)
        elif isinstance(request, Finish):
            reply.solution = self._solution(homotopy.polished_solution(), request)
        return reply

    def _by_solving(self, request: Evaluate | Follow | Explore | Finish) -> Reply:
        """An answer from a solve of the core: for rationals, and where the walk fails. It follows no segment."""
        point = request.end if isinstance(request, Follow) else request[0]
        exact, support, theta = is_exact(point), self._introduction.support, self._basis.widen(point)
        form, none = form_of(self._problem, exact), zeros((0, len(point) + 1), exact)
        limits = np.column_stack([form.D[:, support], form.r])
        if exact and (outside := excess(limits, point, point) > 0).any():
            return Reply(limits[outside], none)
        outcome = solve_at(self._problem, theta, self._engines, self._exact_start)
        self._exact_start = active_pairs(outcome)
        if outcome.status == Status.UNBOUNDED:
            self._drop_cost()
            return self._by_solving(request)
        if outcome.status == Status.INFEASIBLE:
            cut = farkas_cut(self._problem, outcome)[None, np.append(support, -1)]
            return Reply(cut if exact else floats(cut), none)
        limit = request.limit if isinstance(request, Explore) else 1
        pieces, vertices = pieces_at(self._problem, theta, support, outcome, self._engines, limit)
        reply = self._describe(pieces[0], point)
        reply.pieces, reply.vertices, reply.bases = pieces, vertices, len(pieces)
        if isinstance(request, Finish):
            reply.solution = self._solution(solution_of(outcome, exact), request)
        return reply

    def _way_in(self, point: Array, cuts: Array) -> Array:
        """More cuts around an infeasible point: those that the coordinator would otherwise meet one a round."""
        _, _, unit, limits = self._introduction
        with suppress(UndecidedError):
            for _ in range(_MOST_CUTS):
                # Without a basis each cut would cost a whole solve.
                inside = enter(np.concatenate([limits, cuts]), point, unit) if self._basis.has_basis else None
                if inside is None:
                    break
                is_feasible, more = self._basis.move(inside)
                if is_feasible:
                    break
                cuts = np.concatenate([cuts, more])
        return cuts

    @cached_property
    def _constant(self) -> float:
        return form_of(self._problem).constant

    def _describe(self, piece: Piece, point: Array) -> Reply:
        tangent, unit, value = piece.tangent(point), self._introduction.unit, piece.value(point)
        bend = (np.abs(floats(point)) + unit) @ np.abs(floats(piece.P)) @ unit
        variation = float(np.abs(floats(tangent[:-1])) @ unit + tolerances.SPILL * (bend + abs(float(value))))
        return Reply(tangent[None][:0], tangent[None], value, variation)

    def _path(self, walk: Walk) -> Path:
        parts = [
            (
                each.breaks[: n + 1],
                each.outputs[:n],
                each.rows[: each.offsets[n]],
                each.offsets[: n + 1],
                each.radii[:n],
            )
            for each, n in walk.records
        ]
        breaks, outputs, rows, offsets, radii = parts[0]
        for part in parts[1:]:
            later = part[0][1:], part[1], part[2], part[3][1:] + len(rows), part[4]
            breaks, outputs, rows, offsets, radii = map(
                np.concatenate, zip((breaks, outputs, rows, offsets, radii), later, strict=True)
            )
        outputs[:, -1, -1] += self._constant
        return Path(breaks, outputs, rows, offsets, radii)

    def _add_regions(self, reply: Reply, request: Explore) -> None:
        homotopy = self._basis.homotopy
        values, allowed, varies = homotopy.ties(request.point)
        rows, outputs = homotopy.laws[: len(varies)][varies], homotopy.laws[len(varies) :].copy()
        rows[:, :-1] *= -1
        reply.pieces = (Piece(outputs[:-1, :-1], outputs[:-1, -1], outputs[-1, -1] + self._constant, rows),)
        # A constraint on θ alone can be tight, but no basis can hold it.
        if request.limit == 1 or not ((tied := values <= allowed) & self._has_variables).any():
            return
        began, theta = time.perf_counter(), self._basis.widen(request.point)
        # The homotopy's own region is enough to go on with, should floats not settle the ties.
        with suppress(UndecidedError):
            outcome = outcome_of(homotopy, theta, tied)
            pieces, reply.vertices = pieces_at(
                self._problem, theta, self._introduction.support, outcome, self._engines, request.limit
            )
            reply.pieces += pieces[1:]
        reply.bases, reply.degeneracy_seconds = len(reply.pieces), time.perf_counter() - began

    def _near(self, target: Array, penalty: Array) -> tuple[Joint, Array | None, int]:
        """The problem with θ as a variable pulled to the target, its solution if it has one, and the pivots made."""
        support, unit, exact = self._introduction.support, self._introduction.unit, is_exact(target)
        if exact:
            joint = Joint([self._problem], support, exact, penalty)
            return joint, solution_of(solve_at(joint.problem, target, self._engines), exact), 0
        if self._proximal is None or (self._proximal[0] != penalty).any():
            joint = Joint([self._problem], support, exact, penalty)
            guess = self._proximal[2].homotopy.basic if self._proximal and self._proximal[2].has_basis else None
            if guess is not None and not guess[: self._proximal[2].homotopy.system.free].all():  # type: ignore[index]
                guess = None
            self._proximal = (
                penalty,
                joint,
                ParametricBasis(joint.problem, np.arange(len(unit)), unit, self._engines, guess),
            )
        _, joint, basis = self._proximal
        before = basis.homotopy.pivots
        with suppress(UndecidedError):
            if basis.move(target)[0]:
                return joint, basis.homotopy.solution, basis.homotopy.pivots - before
        outcome = solve_at(joint.problem, target, self._engines)
        if outcome.status == Status.UNBOUNDED:
            self._drop_cost()
            return self._near(target, penalty)
        return joint, solution_of(outcome, exact) if outcome.status == Status.OPTIMAL else None, 0

    def _approach(self, request: Approach) -> Reply:
        joint, z, pivots = self._near(*request)
        none = np.zeros((0, len(request.target) + 1))
        if z is None:
            return Reply(np.append(np.zeros(len(request.target)), -1.0)[None], none)
        point, value = z[joint.theta], form_of(self._problem).objective(z[: joint.theta.start], self._origin)
        slope = request.penalty * (request.target - point)
        return Reply(none, np.append(slope, value - slope @ point)[None], value, point=point, pivots=pivots)

    @cached_property
    def _origin(self) -> Array:
        return np.zeros(self._problem.n_parameters)

    def _solution(self, z: Array, request: Finish) -> AgentSolution:
        x, theta = z[: self._problem.n_variables], self._basis.widen(request.point)
        solution = AgentSolution(form_of(self._problem, is_exact(x)).objective(x, theta), x)
        if request.slope is not None:
            # Pulled with the force `slope`, the agent stays where it is, and its multipliers balance that force.
            unit, force = self._introduction.unit, np.abs(floats(request.slope))
            size = max(float(force @ unit), tolerances.SPILL * abs(float(solution.value))) or 1.0
            penalty = np.exp2(np.round(np.log2(size))) / unit**2
            penalty = rationals(penalty) if is_exact(x) else penalty
            joint, pulled, _ = self._near(request.point + request.slope / penalty, penalty)
            if pulled is None:
                raise SolveError("an agent could not find its multipliers at the optimum; try backend='exact'")
            solution = replace(joint.solutions(pulled)[0], value=solution.value, x=x)
        return replace(solution, report=self._report(solution, theta)) if self._report else solution
