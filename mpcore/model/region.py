"""A critical region with its laws."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.numbers import Array, Number, is_exact
from mpcore.model.geometry.shape import Shape
from mpcore.model.problem import Problem, form_of, read_theta


class FacetKind(StrEnum):
    """What happens on a region's boundary. Each kind says what `Facet.index` counts."""

    CONSTRAINT = "constraint"  # an inactive row of names.rows becomes tight
    MULTIPLIER = "multiplier"  # the multiplier of an active row of names.rows falls to zero
    PARAMETER = "parameter"  # a row of names.parameter_rows ends the parameter set
    EQUALITY = "equality"  # a dependent row of names.equalities becomes inconsistent
    LINE = "line"  # the cost stops being level along a line of optima, which moves this entry of names.x


class Facet(NamedTuple):
    """Where one row of Dθ ≤ r comes from. In a `Solution`, `neighbours` are the regions across it."""

    kind: FacetKind
    index: int  # type: ignore[assignment]
    name: str
    neighbours: tuple[int, ...] = ()

    @classmethod
    def of(cls, problem: Problem, kind: FacetKind, index: int, neighbours: tuple[int, ...] = ()) -> "Facet":
        labels = {FacetKind.PARAMETER: "parameter_rows", FacetKind.EQUALITY: "equalities", FacetKind.LINE: "x"}
        return cls(kind, index, getattr(problem.names, labels.get(kind, "rows"))[index], neighbours)


class AffineLaw(NamedTuple):
    """θ ↦ Tθ + k."""

    T: Array
    k: Array


class Quadratic(NamedTuple):
    """θ ↦ ½θᵀPθ + gᵀθ + c."""

    P: Array
    g: Array
    c: Number


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """The parameters {θ : Dθ ≤ r} on which one basis is optimal, with x(θ) = Tθ + k.

    `active` and `multiplier_law` number the rows as `problem.names.rows` does. For an LCP, x is z, the multipliers
    are w, and `active` lists the basic entries of z. Arrays hold floats, or rationals under the exact backend.
    """

    problem: Problem
    D: Array
    r: Array
    T: Array
    k: Array
    multiplier_law: AffineLaw
    eq_multiplier_law: AffineLaw
    active: tuple[int, ...]
    full_dimensional: bool
    facets: Sequence[Facet]

    def _point(self, theta: Any) -> Array:
        return read_theta(self.problem, theta).dense(is_exact(self.k))

    def contains(self, theta: Any) -> bool:
        """Whether θ lies in the closed region: exactly for rationals, within rounding for floats."""
        point = self._point(theta)
        excess = self.D @ point - self.r
        if is_exact(point):
            return bool((excess <= 0).all())
        allowed = tolerances.MEMBERSHIP * (np.abs(self.D) @ np.abs(point) + np.abs(self.r))
        # Two rounded facets of a needle hold the whole line through it, far beyond its tip, where its law is wrong.
        return bool((excess <= allowed).all()) and ((excess >= -allowed).sum() < 2 or self._is_optimal_at(point))

    def _is_optimal_at(self, point: Array) -> bool:
        """Whether the float laws keep every sign within rounding, those that are redundant among the facets too."""
        form, (T, k) = form_of(self.problem), self.multiplier_law
        sizes, x = np.full(len(point), np.abs(point).max(initial=0)), self.T @ point + self.k
        x_terms = np.abs(self.T) @ sizes + np.abs(self.k)
        slack_terms = np.abs(form.b) + np.abs(form.C) @ sizes + abs(form.A) @ x_terms
        signed = [
            (form.r - form.D @ point, np.abs(form.r) + np.abs(form.D) @ sizes),
            (T @ point + k, np.abs(T) @ sizes + np.abs(k)),
            (x, x_terms) if self.problem.is_lcp else (form.b + form.C @ point - form.A @ x, slack_terms),
        ]
        return all((values >= -tolerances.CORNER * terms).all() for values, terms in signed)

    def x(self, theta: Any) -> Array:
        return self.T @ self._point(theta) + self.k

    def multipliers(self, theta: Any) -> Array:
        return self.multiplier_law.T @ self._point(theta) + self.multiplier_law.k

    def eq_multipliers(self, theta: Any) -> Array:
        return self.eq_multiplier_law.T @ self._point(theta) + self.eq_multiplier_law.k

    def value(self, theta: Any) -> Number:
        """The cost of x(θ); None for an LCP, which has no cost."""
        if self.problem.is_lcp:
            return None
        return form_of(self.problem, is_exact(self.k)).objective(self.x(theta), self._point(theta))

    @cached_property
    def value_function(self) -> Quadratic | None:
        if self.problem.is_lcp:
            return None
        form = form_of(self.problem, is_exact(self.k))
        cross, Hk = form.F.T @ self.T, form.H @ self.k
        return Quadratic(
            P=self.T.T @ (form.H @ self.T) + cross + cross.T + form.H_theta.dense(),
            g=self.T.T @ (Hk + form.f) + form.F.T @ self.k + form.f_theta,
            c=self.k @ Hk / 2 + form.f @ self.k + form.constant,
        )

    @cached_property
    def _shape(self) -> Shape:
        rows = np.column_stack([-self.D, self.r])
        shape = Shape(self.problem, rows, is_flat=not self.full_dimensional)
        if self.full_dimensional and shape.is_sliver:
            return Shape(self.problem, np.vstack([rows, self._implied_rows()]), is_flat=False)
        return shape

    def _implied_rows(self) -> Array:
        """The parameter set and the feasibility of x. They cut off what a needle's facets hold beyond its tip."""
        form = form_of(self.problem)
        law = np.column_stack([self.T, self.k])
        sides = np.column_stack([form.C, form.b])
        slacks = sides - form.A @ law
        terms = np.abs(sides) + abs(form.A) @ np.abs(law)
        slacks[np.abs(slacks) <= tolerances.CANCELLATION * terms] = 0
        slacks[:, -1] += tolerances.MEMBERSHIP * terms.sum(axis=1)
        return np.vstack([np.column_stack([-form.D, form.r]), slacks])

    @property
    def centre(self) -> Array:
        """The Chebyshev centre: that of a largest ball inside. In a flat region it is well inside the region's hull."""
        return self._shape.ball.centre.copy()

    @property
    def radius(self) -> Number:
        """The Chebyshev radius: 0 without an interior, and infinite if balls of any size fit."""
        return self._shape.ball.radius

    @property
    def vertices(self) -> Array:
        """As rows; anticlockwise for two parameters. The region is their hull, plus its `rays` and `lines`."""
        return self._shape.generators.vertices.copy()

    @property
    def rays(self) -> Array:
        """As rows, the extreme directions in which the region goes on for ever."""
        return self._shape.generators.rays.copy()

    @property
    def lines(self) -> Array:
        """As rows, a basis of the directions in which the region goes on for ever both ways."""
        return self._shape.generators.lines.copy()

    @property
    def volume(self) -> Number:
        """In the space of all parameters: 0 for a flat region, and infinite for any other unbounded one."""
        return self._shape.volume

    def __repr__(self) -> str:
        names = [self.problem.names.rows[i] for i in self.active[:8]] + ["…"] * (len(self.active) > 8)
        extent = "full-dimensional" if self.full_dimensional else "no interior"
        return f"<Region: active {{{', '.join(names)}}}, {len(self.r)} rows, {extent}>"
