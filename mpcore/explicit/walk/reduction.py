"""From a problem to its reduced LCP: free variables made basic, equations on θ solved, and the perturbation put in."""

import logging
import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.numbers import Array, zeros
from mpcore.explicit.arithmetic.conversion import rounded, table_of
from mpcore.explicit.arithmetic.layout import HIGH, RATIONAL, Combination, in_words, precision_of, precisions_from
from mpcore.explicit.arithmetic.tables import combine, exchange, kernel_for, new_table, with_unit_denominators
from mpcore.explicit.walk.dictionary import CONSTANT, EPSILON, SLOPES
from mpcore.explicit.walk.parameters import Equation, Parameters, fixed_parameters, source_of_idle
from mpcore.explicit.walk.perturbation import perturbation
from mpcore.explicit.walk.principal_pivots import PairTable, new_pair_table, repeat_swaps, swap_all
from mpcore.explicit.walk.reduced_lcp import GENERAL, SYMMETRIC, ReducedLCP
from mpcore.model.problem import Problem, form_of, given_blocks
from mpcore.model.region import FacetKind
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.system import system_of

logger = logging.getLogger(__name__)
Answer = TypeVar("Answer")


class Reduction:
    """A problem's reduced LCP, at each precision when it is first needed. `lcp` has the `lowest` that can hold it.

    The `known` equations must be rational.
    """

    def __init__(self, problem: Problem, known: Sequence[Equation], lowest: int) -> None:
        self.problem = problem
        self._known = [*fixed_parameters(problem), *known]
        self._system = system_of(problem)
        self._floats_tell_all = _floats_tell_all(problem)
        self._lock = threading.Lock()
        self._first = self._reduce_until_decided(lowest)
        self._lcps: dict[int, ReducedLCP | None] = {precision_of(self._first.table): self._first}
        self.lcp = self.lowest_lcp(lowest)

    @property
    def precision(self) -> int:
        """The precision that the reduction itself needed."""
        return precision_of(self._first.table)

    def lowest_lcp(self, lowest: int) -> ReducedLCP:
        return next(lcp for precision in precisions_from(lowest) if (lcp := self._lcp_at(precision)))

    def decide(self, attempt: Callable[[ReducedLCP], Answer], above: int | None = None) -> Answer:
        """The first answer of a computation on the LCP, at rising precisions: from that of `lcp`, or `above` one."""
        precisions = precisions_from(precision_of(self.lcp.table)) if above is None else precisions_from(above)[1:]
        for precision in precisions[:-1]:
            if lcp := self._lcp_at(precision):
                try:
                    return attempt(lcp)
                except UndecidedError:
                    continue
        return attempt(self.lowest_lcp(RATIONAL))

    def _reduce_until_decided(self, lowest: int) -> ReducedLCP:
        for precision in precisions_from(lowest)[:-1]:
            try:
                return self._reduce(precision)
            except UndecidedError as doubt:
                logger.info("The reduction needs more than %s: %s", in_words(precision), doubt)
        return self._reduce(RATIONAL)

    def _reduce(self, precision: int) -> ReducedLCP:
        pairs = self._kkt_table(precision)
        self._make_free_variables_basic(pairs)
        self._eliminate_parameters(pairs)
        return self._assemble(pairs)

    def _lcp_at(self, precision: int) -> ReducedLCP | None:
        """None if floats of this precision cannot hold it."""
        if precision not in self._lcps:
            with self._lock:
                if precision not in self._lcps:
                    self._lcps[precision] = self._derive(precision)
        return self._lcps[precision]

    def _derive(self, precision: int) -> ReducedLCP | None:
        """Round the first reduction to a lower precision, or repeat its pivots at a higher."""
        try:
            if precision not in precisions_from(self.precision):
                return self._first._replace(table=rounded(self._first.table, precision))
            logger.info("A step needs %s, so the reduced LCP is computed with them", in_words(precision))
            pairs = self._kkt_table(precision)
            repeat_swaps(pairs, self._partners)
            for column, row in self._substitutions:
                _substitute_parameter(pairs, column, row)
            return self._assemble(pairs)
        except UndecidedError as doubt:
            logger.info("The reduced LCP cannot be held in %s: %s", in_words(precision), doubt)
            return None

    def _kkt_table(self, precision: int) -> PairTable:
        """The mixed LCP in the user's units. Below it: the parameter set, θ itself, and the known equations."""
        from_rationals = precision == RATIONAL or bool(self._known) or not self._floats_tell_all
        system = system_of(self.problem, from_rationals)
        form = form_of(self.problem, from_rationals)
        d = self.problem.n_parameters
        order = system.order
        first_theta_row = order + len(form.r)
        slopes = slice(SLOPES, SLOPES + d)

        values = zeros((SLOPES + d + order, first_theta_row + d + len(self._known)), from_rationals)
        K = system.K
        values[CONSTANT, :order] = system.q / system.scale
        values[slopes, :order] = system.Q.T / system.scale
        values[SLOPES + d + K.columns, K.rows] = K.values / (system.scale[K.rows] * system.scale[K.columns])
        values[CONSTANT, order:first_theta_row] = form.r
        values[slopes, order:first_theta_row] = -form.D.T
        values[SLOPES + np.arange(d), first_theta_row + np.arange(d)] += 1
        for row, equation in enumerate(self._known, start=first_theta_row + d):
            values[slopes, row] = equation.row[:-1]
            values[CONSTANT, row] = equation.row[-1]
        table = table_of(values, precision)
        if not from_rationals and self.problem.kind == "QP":
            _insert_symmetric_part(table[SLOPES + d :], given_blocks(self.problem)["H"].dense(False))
        return new_pair_table(table, values.shape[1], self._system.scale)

    def _make_free_variables_basic(self, pairs: PairTable) -> None:
        """One that stays nonbasic is a line of optima, or the multiplier of a dependent equality."""
        is_free = np.arange(self._system.order) < self._system.free
        self._partners = swap_all(pairs, is_free, ~is_free)
        self._nonbasic_free = np.flatnonzero(is_free & ~pairs.swapped)

    def _eliminate_parameters(self, pairs: PairTable) -> None:
        """Take out one parameter for each independent equation on θ."""
        self.parameters = Parameters(self.problem)
        self._substitutions: list[tuple[int, int]] = []
        for row, source in self._equation_rows(pairs).items():
            entries = pairs.table[[*(SLOPES + k for k in self.parameters.kept), CONSTANT], HIGH, row]
            if (parameter := self.parameters.eliminate_by(Equation(entries, *source))) is not None:
                self._substitutions.append((SLOPES + parameter, row))
                _substitute_parameter(pairs, SLOPES + parameter, row)

    def _equation_rows(self, pairs: PairTable) -> dict[int, tuple[FacetKind, int]]:
        """The rows that are equations on θ, with their sources: those of nonbasic free variables, and the known."""
        rows = {}
        for index in self._nonbasic_free.tolist():
            rows[int(pairs.row_of[index])] = source_of_idle(index, self._system.n_x)
        for row, equation in enumerate(self._known, start=pairs.height - len(self._known)):
            rows[row] = (equation.kind, equation.source)
        return rows

    def _assemble(self, pairs: PairTable) -> ReducedLCP:
        """Put the rows and columns in the order of `ReducedLCP`, and perturb the conditions."""
        order = self._system.order
        free = self._system.free
        D = form_of(self.problem).D
        precision = precision_of(pairs.table)
        kept = self.parameters.kept
        height = order + len(D)
        conditions = height - free

        theta_rows = height + np.arange(self.problem.n_parameters)
        rows = np.concatenate([pairs.row_of[free:], np.arange(order, height), pairs.row_of[:free], theta_rows])
        columns = np.concatenate([[CONSTANT, EPSILON], SLOPES + np.array(kept, int), pairs.column_of[free:]])
        table = new_table(len(columns) + 1, len(rows), precision)
        table[:-1, :, : len(rows)] = with_unit_denominators(pairs.table)[columns].take(rows, axis=2)
        if self._nonbasic_free.size:
            table[:, :, conditions + self._nonbasic_free] *= 0

        sizes = np.concatenate([1 / pairs.weights[free:], np.abs(D).max(axis=1, initial=0)])
        table[EPSILON, :, :conditions] = table_of(perturbation(sizes)[None], precision)[0, :, :conditions]
        active = pairs.swapped[free:]
        return ReducedLCP(
            table=table,
            active=active,
            weights=pairs.weights[free:],
            box=self.parameters.box(),
            dimension=len(kept),
            pairs=order - free,
            conditions=conditions,
            height=height,
            is_lcp=self.problem.is_lcp,
            structure=GENERAL if self.problem.is_lcp or active.any() else SYMMETRIC,
        )


def _substitute_parameter(pairs: PairTable, column: int, row: int) -> None:
    kernel_for(pairs.table, exchange)(pairs.table, len(pairs.table), pairs.height, column, row)


def _insert_symmetric_part(columns: Array, H: Array) -> None:
    """Write (H + Hᵀ)/2 at the top of the first columns. A computed H differs from Hᵀ, and floats round their mean."""
    if (H == H.T).all():
        return
    n = len(H)
    precision = precision_of(columns)
    halves = table_of(np.full((1, 2), 0.5), precision)
    both = table_of(np.vstack([H, H.T, np.zeros(n)]), precision)
    means = new_table(n, n, precision)
    kernel_for(means, _average_columns)(means, both, halves, np.zeros(2, dtype=int))
    columns[:n, :, :n] = means[:, :, :n]


def _average_columns(means: Array, both: Array, halves: Array, terms: Array) -> None:
    """Column k of the means is that of columns k and n + k of `both`, whose last column is zero."""
    n = len(means)
    for column in range(n):
        terms[0] = column
        terms[1] = n + column
        combine(means, column, Combination(both, 2 * n, terms, halves, 0), 0, n)


def _floats_tell_all(problem: Problem) -> bool:
    """Whether the exact form is just the decimals of the floats, which are much quicker to read.

    It is not if a number was typed as a fraction, or if H may have been made semidefinite.
    """
    if problem.is_lcp or any(block.typed for block in given_blocks(problem).values()):
        return False
    if problem.kind == "LP":
        return True
    H = form_of(problem).H.dense()
    curved = np.flatnonzero(H.any(axis=0))
    try:
        np.linalg.cholesky((H - np.diag(10 * tolerances.DOUBT * H.diagonal()))[curved][:, curved])
    except np.linalg.LinAlgError:
        return False
    return True
