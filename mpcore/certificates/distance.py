"""Ties a solution to the certificate of a partition: the same regions, and numbers that differ only by rounding."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from mpcore.arithmetic.numbers import Array, floats, zeros
from mpcore.certificates.partition_checker import Document, Proof, Row, eliminate, read_certificate, reduced
from mpcore.certificates.reading import FalseCertificateError, check_same_problem
from mpcore.errors import InputError, SolveError
from mpcore.model.problem import Problem
from mpcore.model.region import FacetKind, Region
from mpcore.solver.diagnosis import diagnose_everywhere

if TYPE_CHECKING:
    from mpcore.explicit import Solution

# An error is capped, so that it converts to a float.
_FARTHEST = 10**300


class Distance(NamedTuple):
    """The largest errors in a coefficient of a law and of a facet, as shares of the largest coefficient there."""

    laws: float
    facets: float

    def __str__(self) -> str:
        return f"its laws are off by up to {self.laws:.2g} of their size, and its facets by up to {self.facets:.2g}"


def check_is_solution(solution: Any) -> None:
    from mpcore.explicit import Solution

    if not isinstance(solution, Solution):
        raise InputError(f"expected a Solution, as from solve or Solution.load, got {type(solution).__name__}")


def solved_problem(solution: "Solution") -> Problem:
    """The problem that the regions solve, which has the loosened rows if there are any."""
    if not solution.loosened:
        return solution.problem
    diagnosis = diagnose_everywhere(solution.problem, exact=False)
    if diagnosis is None or diagnosis.feasible is None or diagnosis.loosened != tuple(solution.loosened):
        raise SolveError("the solution's loosened rows are not those that its problem needs; solve the problem again")
    return diagnosis.feasible


def facet_rows(region: Region, dimension: int) -> list[int]:
    """The numbers that a certificate gives to the region's facets, in the order of its rows."""
    count = len(region.r) - 2 * (region.problem.n_parameters - dimension)
    pairs = len(region.multiplier_law.k)
    return [facet.index + pairs * (facet.kind == FacetKind.PARAMETER) for facet in region.facets[:count]]


def distance_between(document: Document, solution: "Solution") -> Distance:
    check_is_solution(solution)
    problem, certificate = read_certificate(document)
    check_same_problem(document, solved_problem(solution))
    _check_same_regions(certificate, solution)
    if not solution.regions:
        return Distance(0.0, 0.0)

    exact = _ExactLaws(Proof(problem, certificate))
    law_errors = []
    facet_errors = [exact.hull_error(solution.regions[0])]
    for number, region in enumerate(solution.regions):
        rows, x, multipliers = exact.of_basis(region.active, f"region {number}")
        law_errors.append(_error(exact.on_hull([(region.T, region.k)]), x))
        law_errors.append(_error(exact.on_hull([region.eq_multiplier_law, region.multiplier_law]), multipliers))
        facets = facet_rows(region, solution.dimension)
        for side, row in zip(exact.on_hull([(-region.D, region.r)])[: len(facets)], facets, strict=True):
            facet_errors.append(_error(_unit(side), _unit(rows[row])))
    return Distance(max(law_errors), max(facet_errors))


def _check_same_regions(certificate: Document, solution: "Solution") -> None:
    if not solution.complete:
        raise FalseCertificateError(f"the solution is incomplete: {solution.reason}")
    count = len(certificate["regions"])
    if (len(solution.regions), solution.dimension) != (count, certificate["dimension"]):
        raise FalseCertificateError(
            f"the solution has {len(solution.regions):,} regions of dimension {solution.dimension}, "
            f"and the certificate {count:,} of dimension {certificate['dimension']}"
        )
    for number, (region, listed) in enumerate(zip(solution.regions, certificate["regions"], strict=True)):
        for key, rows in (("active", region.active), ("facets", facet_rows(region, solution.dimension))):
            if differing := set(rows) ^ set(listed[key]):
                fault = f"differs from the certificate's in '{key}', at row {min(differing)}"
                raise FalseCertificateError(f"region {number} of the solution {fault}")


class _ExactLaws:
    """Affine functions on the hull, each as a row with the constant last."""

    def __init__(self, proof: Proof) -> None:
        self._problem = proof.problem
        self._tableau = tableau = proof.tableau
        self._bases = proof.bases
        self._embedding = _embedding(list(tableau.hull.values()), proof.problem.d)

    def on_hull(self, laws: Iterable[tuple[Array, Array]]) -> Array:
        """The solution's laws as the rationals that their floats are."""
        rows = np.vstack([np.column_stack(law) for law in laws])
        if rows.dtype == float and not np.isfinite(rows).all():
            raise FalseCertificateError("the solution has a number that is not finite")
        rows = np.array([mpq(item) for item in rows.ravel().tolist()], dtype=object).reshape(rows.shape)
        return rows @ self._embedding if self._tableau.hull else rows

    def hull_error(self, region: Region) -> float:
        """How far the region's equations, which all regions share, are from describing the hull."""
        count = len(self._tableau.hull)
        if not count:
            return 0.0
        D, r = region.D[-count:], region.r[-count:]
        sizes = np.abs(np.column_stack([D, r])).max(axis=1)
        slopes = np.abs(D).max(axis=1, keepdims=True)
        if not slopes.all() or np.linalg.matrix_rank(floats(D / slopes)) < count:
            return 1.0
        return float((np.abs(self.on_hull([(-D, r)])).max(axis=1) / sizes).max())

    def of_basis(self, active: tuple[int, ...], claim: str) -> tuple[Array, Array, Array]:
        """The rows of the basis, its x, and its equality multipliers followed by its multipliers."""
        bases, tableau, problem = self._bases, self._tableau, self._problem
        swapped = bases.swapped(active)
        factor, whole_rows = bases.solve(swapped, [side[:-1] for side in bases.sides], claim)
        rows = np.array(whole_rows, dtype=object).reshape(-1, len(tableau.kept) + 1)
        if tableau.hull:
            rows = rows @ self._embedding[[*tableau.kept, problem.d]]

        def law(i: int) -> Array:
            return rows[i] / mpq(factor if i in swapped else factor * bases.scales[i])

        free = zeros((problem.free, len(self._embedding.T)), exact=True)
        for i, j in enumerate(sorted(set(range(problem.free)) - set(tableau.idle)), tableau.N):
            free[j] = law(i)
        z = zeros((tableau.m, free.shape[1]), exact=True)
        w = z.copy()
        for i in range(tableau.m) if problem.is_lcp else active:
            (z if i in active else w)[i] = law(i)
        return (rows, z, w) if problem.is_lcp else (rows, free[: problem.n], np.vstack([free[problem.n :], z]))


def _embedding(equations: list[Row], d: int) -> Array:
    """(θ, 1) in terms of some parameters and 1. Each equation replaces the parameter with its largest slope.

    The checker may divide by a slope that is only noise, and errors would be lost beside the huge coefficients.
    """
    solved: dict[int, Row] = {}
    for equation in equations:
        slopes = [abs(item) for item in reduced(equation, solved)[:d]]
        solved, _ = eliminate([*solved.values(), equation], [*solved, slopes.index(max(slopes))])
    kept = [j for j in range(d + 1) if j not in solved]
    embedding = zeros((d + 1, len(kept)), exact=True)
    embedding[kept, np.arange(len(kept))] += 1
    for j, row in solved.items():
        embedding[j] = [mpq(-row[k], row[j]) for k in kept]
    return embedding


def _unit(row: Array) -> Array:
    return row / mpq(np.abs(row).max() or 1)


def _error(given: Array, exact: Array) -> float:
    """Relative to the largest exact entry, or absolute if all are zero."""
    error = np.abs(given - exact).max(initial=0) / mpq(np.abs(exact).max(initial=0) or 1)
    return float(min(error, _FARTHEST))
