"""A factored basis that pivots along segments, in floats. Its tableau is checked after each run of pivots."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.deadline import check_time
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.kernels import for_floats
from mpcore.solver.parametric import tolerances
from mpcore.solver.parametric.accuracy import Parametrisation, Sizes
from mpcore.solver.parametric.factors import Sparse, compress, factor, ftran_each
from mpcore.solver.parametric.pivoting import Progress, Run, Settings, pivot_along
from mpcore.solver.parametric.ratio_tests import IN_DOUBT, PAUSED
from mpcore.solver.parametric.tableau import Tableau
from mpcore.solver.parametric.trace import Trace, empty_trace, joined, shortened
from mpcore.solver.system import System

# The pivots between two checks.
_RUN_LENGTH = 96
# The columns that the tableau has room for before the basis is factored again.
_COLUMNS = 128
# A move that needs more pivots than these is cycling.
_PIVOTS_AN_INDEX = 10
_SPARE_PIVOTS = 1000
# The runs that may be repeated on one segment.
_MOST_RETRIES = 24
# Near the edge of the feasible set multipliers can grow without bound, over many tiny regions whose bases are
# ill-conditioned. A cautious move stops when they reach this many times their usual size.
_STEEP = 64
# A solution that shrinks by this factor on the way was judged by too large a size.
_SHRINKAGE = 16
# The weights of the constant and of the cover: at a point of the problem itself, and where Lemke's method starts.
PLAIN = np.array([1.0, 0.0])
COVERED = np.array([1.0, 1.0])


class FeasibilityCut(NamedTuple):
    """A half-space [D | r] that holds every feasible θ. `ray()` gives the z whose multipliers prove it."""

    row: Array
    ray: Callable[[], Array]


class PivotingBasis:
    """What the two homotopies share. Where floats fail it raises `UndecidedError`.

    `outputs` has a linear function of z for each row of `problem.sides`, which the tableau carries along.
    """

    def __init__(self, system: System, problem: Parametrisation, outputs: Array) -> None:
        self.system = system
        self.pivots = 0
        self._pairs = system.order - system.free
        self._dimension = len(problem.unit)
        self._problem = problem
        self._K = _with_outputs(system, outputs)
        self._columns = np.empty((self._dimension + 2 + _COLUMNS, self._pairs + self._dimension + 1))
        self._no_trace = empty_trace(0, self._pairs, self._dimension, 0)
        self._sizes = Sizes(0.0, 0.0, 0.0)
        self._usual_multiplier = np.inf

    @property
    def basic(self) -> Array:
        return np.concatenate([self._factors.row_of[: self.system.free] >= 0, self._tableau.basic])

    @property
    def laws(self) -> Array:
        """[slopes | constant] of each pair's basic variable, then of the gradient and of the value's constant part."""
        return self._columns[: self._dimension + 1].T

    def cut(self, law: Array, index: int, sign: float = 1.0) -> FeasibilityCut:
        """The cut sign·w ≥ 0, for an index whose basic w has this law and which no pivot can change."""
        row = sign * np.append(-law[:-1], law[-1])
        return FeasibilityCut(row, partial(self._ray, np.packbits(self.basic), index, sign))

    def load(self, basic: Array, is_sound: bool = False) -> None:
        """Factor a basis, given as a mask over the indices. It `is_sound` if it is known not to be singular."""
        system = self.system
        laws = self._dimension + 2
        self._factors = factor(self._K, basic, is_sound)
        self._is_fresh = True
        self._tableau = Tableau(
            columns=self._columns,
            slot=np.full(self._pairs, -1),
            pair_of=np.empty(len(self._columns), dtype=int),
            used=np.array([laws]),
            basic=basic[system.free :].copy(),
            laws=laws,
            free=system.free,
            quadratic=not system.is_linear,
        )
        sides = np.zeros((laws, self._problem.sides.shape[1]))
        sides[:-1] = self._problem.sides
        sides[-1, : system.order] = self._problem.cover
        for_floats(ftran_each)(self._factors, sides)
        self._columns[:laws] = sides[:, system.free :]

    def accept_present_multipliers(self) -> None:
        """Let later cautious moves pass multipliers like the present ones."""
        self._usual_multiplier = max(self._usual_multiplier, 4 * self._sizes.multipliers / _STEEP)

    def _ray(self, packed: Array, index: int, sign: float) -> Array:
        entries = slice(self._K.starts[index], self._K.starts[index + 1])
        column = np.zeros(self._problem.sides.shape[1])
        column[self._K.rows[entries]] = self._K.values[entries]
        z = self._solve(packed, column)
        z[index] = 1
        return sign * z * self.system.scale

    def _solve(self, packed: Array, side: Array) -> Array:
        """z of w = Kz + side, at a basis whose mask is packed into bits."""
        basic = np.unpackbits(packed, count=self.system.order).astype(bool)
        for_floats(ftran_each)(factor(self._K, basic, is_sound=False), side[None])
        return np.where(basic, side[: len(basic)], 0.0)

    def _pivot(
        self, start: Array, end: Array, rows: int | None = None, cutoff: float = np.inf, cautious: bool = False
    ) -> tuple[Run, Trace | None]:
        """Pivot in runs, and return the last. A run that spoils the tableau is made again, from fresh factors."""
        self._usual_multiplier = min(self._usual_multiplier, self._sizes.multipliers or np.inf)
        steepest = _STEEP * self._usual_multiplier if cautious else np.inf
        most_pivots = self.pivots + _SPARE_PIVOTS + _PIVOTS_AN_INDEX * self.system.order
        progress = Progress(start, end, 0.0, 0)
        length = _RUN_LENGTH
        retries = 0
        was_in_doubt = False
        traces = []
        while self.pivots < most_pivots and retries <= _MOST_RETRIES:
            check_time()
            basis_before = self._tableau.basic.copy()
            was_fresh = self._is_fresh
            # After any trouble, each new column is refined by a second solve.
            solves = 2 if retries or was_in_doubt else 1
            settings = Settings(length, solves, self._sizes, steepest, cutoff)
            trace = self._no_trace if rows is None else empty_trace(length + 1, self._pairs, self._dimension, rows)
            run = self._run(trace, progress, settings)
            was_in_doubt = run.ending == IN_DOUBT

            if _must_roll_back(run, was_fresh):
                self._tableau.basic[:] = basis_before
                self._refactor(start + progress.fraction * (end - start))
                if was_fresh and retries:
                    length = max(1, run.pivots // 2)
                retries += 1
                continue
            if rows is not None:
                trace.breaks[0] = progress.fraction
                traces.append(shortened(trace, run.regions))
            progress = run.progress
            length = min(2 * length, _RUN_LENGTH)

            if self._must_refactor(run):
                self._refactor(run.point)
            elif not run.sizes.error <= tolerances.BREAKDOWN:
                # Even fresh factors are too inaccurate.
                break
            elif run.ending != PAUSED and not _has_shrunk(settings.sizes, run.sizes):
                return run, joined(traces) if traces else None
        raise UndecidedError("floats cannot follow the optimal basis")

    def _must_refactor(self, run: Run) -> bool:
        is_full = self._tableau.used[0] + 2 > len(self._columns)
        return is_full or run.ending == IN_DOUBT or (_has_drifted(run) and not self._is_fresh)

    def _run(self, trace: Trace, progress: Progress, settings: Settings) -> Run:
        run = for_floats(pivot_along)(self._factors, self._tableau, self._problem, trace, progress, settings)
        self._z = run.z
        self._sizes = run.sizes
        self._is_fresh = self._is_fresh and not run.pivots
        # A doubt counts as a pivot, so that the limit on pivots also ends a series of doubts.
        self.pivots += max(run.pivots, run.ending == IN_DOUBT)
        return run

    def _refactor(self, point: Array) -> None:
        self.load(self.basic)
        self._measure(point)

    def _measure(self, point: Array) -> None:
        """Measure the solution and the tableau's error at a point, by a run of no pivots."""
        self._run(self._no_trace, Progress(point, point, 0.0, 0), Settings(0, 1, self._sizes, np.inf, np.inf))


def _has_drifted(run: Run) -> bool:
    return not run.sizes.error <= tolerances.DRIFT


def _must_roll_back(run: Run, was_fresh: bool) -> bool:
    """A single pivot from fresh factors cannot be made with more care, so it stands even if it drifted."""
    return _has_drifted(run) and not (was_fresh and run.pivots <= 1)


def _has_shrunk(before: Sizes, after: Sizes) -> bool:
    """Whether the run's tolerances came from a far larger solution, so that its end must be judged again."""
    return before.x > _SHRINKAGE * after.x or before.multipliers > _SHRINKAGE * after.multipliers


def _with_outputs(system: System, outputs: Array) -> Sparse:
    """K with the output rows below it, so that every solve carries them along."""
    K = system.K
    rows, columns = outputs.nonzero()
    return compress(
        np.concatenate([K.rows, system.order + rows]),
        np.concatenate([K.columns, columns]),
        np.concatenate([K.values, outputs[rows, columns]]),
        system.order,
    )
