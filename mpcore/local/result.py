"""The answer of `regions_at`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mpcore.arithmetic.numbers import Array, Number
from mpcore.hooks.usage import Fallback
from mpcore.local.enumeration import Enumeration, Move
from mpcore.local.laws import Laws
from mpcore.local.optimal_set import Degeneracy
from mpcore.model.block import Block
from mpcore.model.conflict import Conflict, Loosening, notices_of
from mpcore.model.formatting import format_number, format_vector
from mpcore.model.lazy import LazyList
from mpcore.model.problem import Problem
from mpcore.model.region import Region
from mpcore.model.status import Status

_X, _MULTIPLIERS, _EQ_MULTIPLIERS = range(3)


@dataclass(frozen=True, eq=False, repr=False)
class LocalSolution:
    """Everything that is optimal at one parameter. With another status, the numbers are None and the lists empty.

    `x` and the multipliers are those of `regions[0]`. If `complete` is False, `reason` says why, and the regions,
    vertices and rays are some of the true ones. `arithmetic` says what decided the ties: "float" or "exact".
    `engines` names those that really ran, and `fallbacks` says what was redone and why.
    An infeasible problem has a `conflict`. If that was only rounding, the answer is for the problem with some rows
    `loosened`, and `notices` says so in words.
    """

    problem: Problem
    theta: Array
    status: Status
    engines: dict[str, str | None]
    arithmetic: str
    value: Number = None
    x: Array | None = None
    multipliers: Array | None = None
    eq_multipliers: Array | None = None
    degeneracy: Degeneracy = field(default_factory=Degeneracy)
    reason: str | None = None
    fallbacks: tuple[Fallback, ...] = ()
    conflict: Conflict | None = None
    loosened: tuple[Loosening, ...] = ()
    _found: Enumeration = field(default_factory=Enumeration)
    _laws: Laws | None = None
    # θ as it was typed, which floats may have rounded.
    _point: Block | None = None

    @property
    def complete(self) -> bool:
        return self.reason is None

    @property
    def notices(self) -> tuple[str, ...]:
        return notices_of(self.loosened)

    @cached_property
    def regions(self) -> Sequence[Region]:
        """One for each optimal basis, those without interior included. Each is built when first read."""
        return LazyList(len(self._found.bases), self._laws.region) if self._laws else []

    @cached_property
    def x_vertices(self) -> list[Array]:
        """The optimal x are their convex hull, plus the cone of `x_rays`, plus the span of `x_lines`."""
        found = self._found
        return self._lift((found.z_vertices if self.problem.is_lcp else found.w_vertices).values(), False, _X)

    @cached_property
    def x_rays(self) -> list[Array]:
        return self._lift(self._found.z_rays if self.problem.is_lcp else self._found.w_rays, True, _X)

    @cached_property
    def x_lines(self) -> list[Array]:
        return [line[_X] for line in self._laws.lines() if line[_X].any()] if self._laws else []

    @cached_property
    def dual_vertices(self) -> list[Array]:
        """Like `x_vertices`, for the inequality multipliers followed by the equality multipliers."""
        found = self._found
        vertices = found.w_vertices if self.problem.is_lcp else found.z_vertices
        return self._lift(vertices.values(), False, _MULTIPLIERS, _EQ_MULTIPLIERS)

    @cached_property
    def dual_rays(self) -> list[Array]:
        rays = self._found.w_rays if self.problem.is_lcp else self._found.z_rays
        return self._lift(rays, True, _MULTIPLIERS, _EQ_MULTIPLIERS)

    @cached_property
    def dual_lines(self) -> list[Array]:
        lines = self._laws.lines() if self._laws else []
        return [np.concatenate(line[_MULTIPLIERS:]) for line in lines if line[_EQ_MULTIPLIERS].any()]

    def _lift(self, moves: Iterable[Move], is_direction: bool, *parts: int) -> list[Array]:
        if self._laws is None:
            return []
        moved = (self._laws.moved(move, is_direction) for move in moves)
        vectors = [np.concatenate([solution[part] for part in parts]) for solution in moved]
        return [vector / np.abs(vector).max() for vector in vectors] if is_direction else vectors

    def __repr__(self) -> str:
        lines = [f"LocalSolution at θ = {format_vector(self.theta)}: {self.status}"]
        if self.x is not None:
            lines += [] if self.value is None else [f"value       {format_number(self.value)}"]
            lines += [f"x           {format_vector(self.x)}", f"regions     {len(self.regions):,}"]
            lines += [f"degeneracy  {'; '.join(self.describe_degeneracy())}"]
        lines += [f"conflict    {self.conflict}"] if self.conflict else []
        lines += [f"notice      {notice}" for notice in self.notices]
        lines += [f"incomplete  {self.reason}"] if self.reason else []
        return "\n  ".join(lines)

    def describe_degeneracy(self) -> list[str]:
        """The degeneracy in plain words, a sentence a kind."""
        degeneracy, names = self.degeneracy, self.problem.names.rows
        if degeneracy.primal is None:
            return ["not examined"]
        x, multipliers = ("z is", "w is") if self.problem.is_lcp else ("x is", "the multipliers are")
        weak = [names[row] for row in degeneracy.weakly_active[:10]] + ["…"] * (len(degeneracy.weakly_active) > 10)
        sentences = [
            (degeneracy.dual, f"{x} not unique (dual degenerate)"),
            (degeneracy.primal, f"{multipliers} not unique (primal degenerate)"),
            (weak, f"weakly active (tight, multiplier zero): {', '.join(weak)}"),
        ]
        return [sentence for holds, sentence in sentences if holds] or ["none"]
