"""`solve`: reduce the problem, find a first basis, walk, and pack the regions."""

import sys
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral, Real

from mpcore.arithmetic.budget import OverBudgetError
from mpcore.errors import InputError, SolveError, excerpt
from mpcore.explicit.packing import pack
from mpcore.explicit.partition import Partition
from mpcore.explicit.progress import Progress, progress_display
from mpcore.explicit.solution import Solution, Statistics
from mpcore.explicit.walk.adjacency import is_consistent
from mpcore.explicit.walk.atlas import Atlas
from mpcore.explicit.walk.crew import Crew, cores
from mpcore.explicit.walk.laws import key_of
from mpcore.explicit.walk.limits import affine_hull
from mpcore.explicit.walk.reduction import Equation, Reduction
from mpcore.explicit.walk.start import central_basis, proved_basis
from mpcore.explicit.walk.survey import DIMENSION, EMPTY
from mpcore.explicit.walk.surveyor import Surveyor
from mpcore.hooks.selection import Backend, Engines, resolve
from mpcore.model.problem import Problem, check_is_problem
from mpcore.solver.doubt import UndecidedError
from mpcore.solver.search import suited
from mpcore.solver.system import system_of

# The master table is dense, at 32 bytes an entry, and is held three times over while it is built.
MAX_ORDER = 6000
# Rationals survey this many bases of a tiny problem in less time than numba takes to load.
_TINY_ORDER, _TINY_BASES = 30, 100


def solve(
    problem: Problem,
    backend: str | Backend = "auto",
    workers: int | None = None,
    *,
    region_limit: int | None = None,
    time_limit: float | None = None,
    progress: bool | Progress | None = None,
) -> Solution:
    """The explicit solution: regions that cover the parameters with an optimum and do not overlap, with their laws.

    `workers` threads share the work, by default one a core; the result does not depend on their number. At
    `region_limit` regions, after `time_limit` seconds or on Ctrl-C, what was found is returned, marked incomplete.
    Long runs show their `progress` on a terminal: pass False for silence, True to show it anywhere, or a function of
    the numbers of regions found and of bases waiting.
    """
    check_is_problem(problem)
    _check_options(workers, region_limit, time_limit, progress)
    started, order = time.perf_counter(), system_of(problem).order
    if order > MAX_ORDER:
        raise InputError(
            f"the problem has {order:,} variables and constraints, and solve takes at most {MAX_ORDER:,}; "
            "regions_at has no such limit"
        )
    engines = suited(resolve(backend), problem)
    with progress_display(progress) as show:
        job = _Job(problem, engines, int(workers or cores()), region_limit, time_limit, started, show)
        try:
            return _climb(job, is_tiny=engines.request == Backend() and order <= _TINY_ORDER)
        except OverflowError:
            raise SolveError("a number in the solution is beyond the range of floats; rescale the problem") from None


def _climb(job: "_Job", is_tiny: bool) -> Solution:
    """Try the arithmetics in the order of their cost. All find the same regions."""
    if is_tiny and "numba" not in sys.modules:
        with suppress(OverBudgetError):
            return replace(job, engines=job.engines.in_arithmetic(True), most_bases=_TINY_BASES).run(exact=True)
    if not job.engines.wants_rationals:
        with suppress(UndecidedError):
            return job.run(exact=False)
    return job.run(exact=True)


def _check_options(workers: object, region_limit: object, time_limit: object, progress: object) -> None:
    for name, count in (("workers", workers), ("region_limit", region_limit)):
        if count is not None and (not isinstance(count, Integral) or isinstance(count, bool) or count < 1):
            raise InputError(f"{name} must be a whole number of at least 1, or None; got {excerpt(count)}")
    is_number = isinstance(time_limit, Real) and not isinstance(time_limit, bool)
    if time_limit is not None and not (is_number and float(time_limit) >= 0):  # type: ignore[arg-type]
        raise InputError(f"time_limit must be a number of seconds, or None; got {excerpt(time_limit)}")
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError(f"progress must be True, False, None or a function; got {excerpt(progress)}")


@dataclass
class _Job:
    """One call's settings, and once it has stopped early, the `reason`."""

    problem: Problem
    engines: Engines
    workers: int
    region_limit: int | None
    time_limit: float | None
    started: float
    show: Progress
    most_bases: int | None = None
    reason: str | None = None
    deadline: float | None = None

    @property
    def rational(self) -> bool:
        return self.engines.choice.arithmetic == "exact"

    def run(self, exact: bool) -> Solution:
        """Solve in one arithmetic. The compiled one raises `UndecidedError` if its regions do not fit together."""
        equations: list[Equation] = []
        statistics, self.reason = Statistics(), None
        partition = Partition.empty(self.problem.n_parameters, self.rational)
        while started := self._start(equations, exact):
            reduction, atlas, crew = started
            self._walk(atlas, crew)
            statistics = Statistics(
                statistics.bases + atlas.surveyed, statistics.pivots + crew.pivots, statistics.redone + crew.redone
            )
            if not is_consistent(atlas):
                raise (SolveError if exact else UndecidedError)("the regions do not fit together")
            if atlas.regions:
                partition = pack(atlas, reduction)
            if atlas.regions or self.reason:
                break
            # The feasible set has no interior. It is convex, so a region of the most dimensions spans its hull.
            equations += affine_hull(reduction, atlas.keys[atlas.sorted_bases(atlas.bases[:, DIMENSION].max())[0]])
        statistics = replace(statistics, seconds=time.perf_counter() - self.started)
        return Solution(self.problem, partition, self.reason, self.engines.names, statistics)

    def _start(self, equations: list[Equation], exact: bool) -> tuple[Reduction, Atlas, Crew] | None:
        """A walk with its first basis surveyed; None if no parameter has an optimum, or on Ctrl-C."""
        try:
            reduction = Reduction(self.problem, equations, exact)
            if not reduction.is_consistent:
                return None
            surveyor, dimension = Surveyor(reduction, self.rational), reduction.master.dimension
            for find in (central_basis, proved_basis):
                if (swapped := find(reduction, self.engines)) is None:
                    return None
                atlas = Atlas(key_of(swapped), dimension, self.rational, is_compiled=not exact)
                report = surveyor.survey(atlas.queue, 0, 1)
                if report.findings[-1].bases[0, DIMENSION] != EMPTY:
                    break
            crew = Crew(surveyor, atlas, self.workers)
            crew.take(report)
        except KeyboardInterrupt:
            self.reason = "interrupted"
            return None
        return reduction, atlas, crew

    def _walk(self, atlas: Atlas, crew: Crew) -> None:
        # The limit is on the walk, so that the first solve after installing does not spend it on compiling.
        if self.time_limit is not None and self.deadline is None:
            self.deadline = time.perf_counter() + float(self.time_limit)

        def should_stop() -> bool:
            if self.most_bases and atlas.known > self.most_bases:
                raise OverBudgetError("the problem is not so tiny")
            self.show(min(atlas.regions, self.region_limit or atlas.regions), atlas.known - atlas.surveyed)
            if self.deadline is not None and time.perf_counter() >= self.deadline:
                self.reason = f"the time limit of {self.time_limit} s was reached"
            return self.reason is not None or atlas.regions > (self.region_limit or atlas.regions)

        try:
            crew.run(should_stop)
        except KeyboardInterrupt:
            self.reason = "interrupted"
        if self.region_limit and atlas.regions > self.region_limit:
            self.reason = f"there are more than {self.region_limit:,} regions; raise the limit to find them all"
        atlas.close(self.region_limit)
