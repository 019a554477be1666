"""From a problem to its master table: free variables made basic, equations on θ solved, and ε put in."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from mpcore import tolerances
from mpcore.arithmetic.numbers import Array, floats, zeros
from mpcore.explicit.arithmetic.conversion import table_of, with_unit_denominators
from mpcore.explicit.arithmetic.tables import exchange, new_table
from mpcore.explicit.tolerances import SMALL_DIAGONAL, UNBOUNDED
from mpcore.explicit.walk.dictionary import CONSTANT, EPSILON, SLOPES
from mpcore.explicit.walk.laws import GENERAL, SADDLE, SIZE, SYMMETRIC, Master
from mpcore.explicit.walk.principal import PairTable
from mpcore.model.problem import Problem, form_of, given_blocks
from mpcore.model.region import FacetKind
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.system import system_of


class Equation(NamedTuple):
    """slopes·θ + constant = 0 on the whole feasible set, as a row with the constant last, and where it comes from."""

    row: Array
    kind: FacetKind
    source: int


class Reduction:
    """A problem's master table, in the arithmetic asked for at first and, when it is needed, in rationals.

    The walk is in the parameters that are `kept`; `equations` give the others. If the equations have no solution,
    `is_consistent` is False. The `known` equations must be rational.
    """

    def __init__(self, problem: Problem, known: Sequence[Equation], exact: bool) -> None:
        self.problem, self._known = problem, [*_fixed_parameters(problem), *known]
        self._system, self._lock = system_of(problem), threading.Lock()
        self._exact_master: Master | None = None
        if not exact:
            with suppress(UndecidedError):
                self.master = self._reduce(exact=False)
                return
        self.master = self._exact_master = self._reduce(exact=True)
        if not exact:
            self.master = self.master._replace(table=table_of(self.master.table[:, 0, :-1], exact=False))

    def exact_master(self) -> Master:
        """The same pivots again, in rationals."""
        with self._lock:
            if self._exact_master is None:
                pairs = self._pair_table(exact=True)
                for pair, partner in self._swaps:
                    pairs.swap(pair, partner)
                for column, row in self._substitutions:
                    exchange(pairs.table, len(pairs.table), pairs.height, column, row)
                self._exact_master = self._master(pairs)
            return self._exact_master

    @cached_property
    def saddle_master(self) -> Master | None:
        """A QP's master at a vertex of its constraints, or None: a slower way to the same laws that loses fewer digits.

        Eliminating x squares the condition number of nearly dependent rows. Pivoting on the rows themselves does not.
        """
        master = self.master
        if self.problem.kind != "QP":
            return None
        table = master.table.copy()
        pairs = PairTable(table[:-1], master.height, master.weights)
        diagonal = table[pairs.column_of, 0, pairs.row_of]
        # Bounds come first, since they leave the other rows as they are.
        entries = np.bincount(form_of(self.problem).A.rows, minlength=master.pairs)
        with suppress(UndecidedError):
            for least in (SMALL_DIAGONAL, 0):
                for pair in np.argsort(entries, kind="stable").tolist():
                    is_open = not (master.active[pair] or pairs.swapped[pair])
                    if is_open and table[pairs.column_of[pair], 0, pair] > least * diagonal[pair]:
                        pairs.swap(pair, pair)
            active = master.active | pairs.swapped
            return master._replace(
                table=with_unit_denominators(table), active=active, weights=pairs.weights, form=SADDLE
            )
        return None

    def widened(self, rows: Array) -> Array:
        """Rows in the kept parameters as rows in all of them."""
        if len(self.kept) == self.problem.n_parameters:
            return rows
        wide = zeros((len(rows), self.problem.n_parameters + 1), rows.dtype.hasobject)
        wide[:, [*self.kept, -1]] = rows
        return wide

    def _reduce(self, exact: bool) -> Master:
        pairs, is_free = self._pair_table(exact), np.arange(self._system.order) < self._system.free
        pairs.swap_all(is_free, ~is_free)
        self._swaps, self._idle = pairs.history, np.flatnonzero(is_free & ~pairs.swapped)
        self.kept, self.is_consistent = list(range(self.problem.n_parameters)), True
        self.equations: list[Equation] = []
        self._substitutions: list[tuple[int, int]] = []
        self._solve_equations(pairs)
        return self._master(pairs)

    def _pair_table(self, exact: bool) -> PairTable:
        """The mixed LCP in the user's units. Below it: the parameter set, θ itself, and the known equations."""
        problem, d, order = self.problem, self.problem.n_parameters, self._system.order
        rational = exact or bool(self._known) or not _floats_tell_all(problem)
        system, form = system_of(problem, rational), form_of(problem, rational)
        K, scale, below = system.K, system.scale, order + len(form.r)
        values = zeros((SLOPES + d + order, below + d + len(self._known)), rational)
        values[CONSTANT, :order], values[SLOPES : SLOPES + d, :order] = system.q / scale, system.Q.T / scale
        values[SLOPES + d + K.columns, K.rows] = K.values / (scale[K.rows] * scale[K.columns])
        values[CONSTANT, order:below], values[SLOPES : SLOPES + d, order:below] = form.r, -form.D.T
        values[SLOPES + np.arange(d), below + np.arange(d)] += 1
        for row, equation in enumerate(self._known, start=below + d):
            values[[*range(SLOPES, SLOPES + d), CONSTANT], row] = equation.row
        return PairTable(table_of(values, exact), values.shape[1], self._system.scale)

    def _solve_equations(self, pairs: PairTable) -> None:
        """An idle index's row is an equation on θ. Each independent equation takes one parameter out."""
        table, n, d = pairs.table, self._system.n_x, self.problem.n_parameters
        sources = [(FacetKind.LINE, i) if i < n else (FacetKind.EQUALITY, i - n) for i in self._idle.tolist()]
        sources += [(equation.kind, equation.source) for equation in self._known]
        rows = [*pairs.row_of[self._idle].tolist(), *range(pairs.height - len(self._known), pairs.height)]
        for row, source in zip(rows, sources, strict=True):
            entries = table[[*(SLOPES + k for k in self.kept), CONSTANT], 0, row]
            if not entries[:-1].any():
                self.is_consistent &= not entries[-1]
                continue
            self.equations.append(Equation(self.widened(entries[None])[0], *source))
            column = SLOPES + self.kept.pop(int(np.abs(floats(entries[:-1])).argmax()))
            self._substitutions.append((column, row))
            exchange(table, SLOPES + d, pairs.height, column, row)

    def _master(self, pairs: PairTable) -> Master:
        order, free, d = self._system.order, self._system.free, self.problem.n_parameters
        limits, exact = len(form_of(self.problem).r), pairs.table.dtype.hasobject
        conditions, height = order - free + limits, order + limits
        rows = np.concatenate(
            [pairs.row_of[free:], order + np.arange(limits), pairs.row_of[:free], height + np.arange(d)]
        )
        columns = np.concatenate([[CONSTANT, EPSILON], SLOPES + np.array(self.kept, int), pairs.column_of[free:]])
        table = new_table(len(columns) + 1, len(rows), exact)
        table[:-1, :, : len(rows)] = with_unit_denominators(pairs.table)[columns].take(rows, axis=2)
        if self._idle.size:
            table[:, :, conditions + self._idle] *= 0
        sizes = np.concatenate([1 / pairs.weights[free:], np.abs(form_of(self.problem).D).max(axis=1, initial=0)])
        table[EPSILON, :, :conditions] = table_of(nudges(sizes)[None], exact)[0, :, :conditions]
        counts = len(self.kept), order - free, conditions, height
        active, is_lcp = pairs.swapped[free:], self.problem.is_lcp
        form = GENERAL if is_lcp or active.any() else SYMMETRIC
        return Master(table, active, pairs.weights[free:], self._box(), *counts, is_lcp, form)

    def _box(self) -> Array:
        bounds = self.problem.theta_lb[self.kept].tolist(), self.problem.theta_ub[self.kept].tolist()
        return np.array([_extent(lower, upper) for lower, upper in zip(*bounds, strict=True)]).reshape(-1, SIZE + 1)


def _extent(lower: float, upper: float) -> tuple[float, float, float]:
    """MIDDLE, REACH and SIZE."""
    size = max(abs(lower), abs(upper))
    if size < UNBOUNDED:
        return (lower + upper) / 2, (upper - lower) / 2, size
    return 0.0, UNBOUNDED, 1.0


def nudges(sizes: Array) -> Array:
    """Each row's multiple of ε: a random decimal of 14 digits, of about the row's size where that is moderate."""
    powers = np.rint(np.log10(np.clip(np.where(sizes > 0, sizes, 1), 1e-8, 1e12))).astype(int)
    return _random_digits(len(sizes)) / 10.0 ** (14 - powers)


@lru_cache(maxsize=64)
def _random_digits(count: int) -> Array:
    # Unlike NumPy's distributions, a bit generator's stream is promised not to change.
    return (np.random.PCG64(0).random_raw(count) % (7 * 10**13) + 3 * 10**13).astype(float)


def _fixed_parameters(problem: Problem) -> list[Equation]:
    """An equation for each parameter whose bounds meet. The walk would find them, at the price of a second walk."""
    lower, equations = problem.theta_lb, []
    for k in np.flatnonzero(lower == problem.theta_ub).tolist():
        if problem.exact("theta_lb")[k] == problem.exact("theta_ub")[k]:
            form, row = form_of(problem, exact=True), problem.D.shape[0] + int(np.isfinite(lower[:k]).sum())
            equations.append(Equation(np.append(-form.D[row], form.r[row]), FacetKind.PARAMETER, row))
    return equations


def _floats_tell_all(problem: Problem) -> bool:
    """Whether the exact form is just the decimals of the float form, which are much quicker to read.

    It is not if a number was typed as a fraction, or if H is not symmetric or may have been made semidefinite.
    """
    if problem.is_lcp or any(block.typed for block in given_blocks(problem).values()):
        return False
    if problem.kind == "LP":
        return True
    H = given_blocks(problem)["H"].dense(False)
    curved = np.flatnonzero(H.any(axis=0))
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky((H - np.diag(10 * tolerances.DOUBT * H.diagonal()))[curved][:, curved])
        return bool((H == H.T).all())
    return False
