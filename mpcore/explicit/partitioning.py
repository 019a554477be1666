"""The phases of a solve: reduce the problem, find a first basis, walk, check and pack."""

import logging
import time
from collections.abc import Callable
from typing import NamedTuple

from mpcore.arithmetic.numbers import Array
from mpcore.errors import SolveError
from mpcore.explicit.arithmetic.layout import DOUBLE_DOUBLE, PRECISIONS, RATIONAL, in_words
from mpcore.explicit.arithmetic.tables import linking_seconds
from mpcore.explicit.packing import pack
from mpcore.explicit.partition import Partition
from mpcore.explicit.statistics import Statistics
from mpcore.explicit.walk.adjacency import disputed_bases
from mpcore.explicit.walk.basis_queue import closed_queue
from mpcore.explicit.walk.explorer import Batch, Explorer
from mpcore.explicit.walk.findings import DIMENSION
from mpcore.explicit.walk.first_basis import central_basis, feasible_basis
from mpcore.explicit.walk.flat_regions import affine_hull
from mpcore.explicit.walk.polyhedron import EMPTY
from mpcore.explicit.walk.reduced_lcp import key_of
from mpcore.explicit.walk.reduction import Equation, Reduction
from mpcore.explicit.walk.region_graph import RegionGraph
from mpcore.explicit.walk.worker_pool import Work, WorkerPool
from mpcore.hooks.selection import Engines
from mpcore.hooks.usage import Fallback
from mpcore.model.problem import Problem
from mpcore.solver.kernels import can_compile

logger = logging.getLogger(__name__)

# Called with the numbers of regions found, of bases that wait to be explored, and of those that needed more digits.
Report = Callable[[int, int, int], object]


class Settings(NamedTuple):
    """The options of `solve`.

    The walk begins at the `precision`. In rationals, the compiled kernels take over once it has met `handover` bases.
    """

    workers: int
    region_limit: int | None
    time_limit: float | None
    report: Report
    precision: int = DOUBLE_DOUBLE
    handover: int | None = None


class Outcome(NamedTuple):
    """A partition, the `reason` if it is incomplete, and the work that it took."""

    partition: Partition
    reason: str | None
    statistics: Statistics


def find_partition(problem: Problem, engines: Engines, settings: Settings) -> Outcome:
    run = _Run(problem, engines, settings)
    partition = run.find_partition() or Partition.empty(problem.n_parameters, run.keeps_rationals)
    return Outcome(partition, run.reason, run.account_for_work())


class _Run:
    """The search for a partition, the work that it has done and, once it has stopped early, the `reason`."""

    _reduction: Reduction
    _graph: RegionGraph
    _pool: WorkerPool

    def __init__(self, problem: Problem, engines: Engines, settings: Settings) -> None:
        self.problem = problem
        self.engines = engines
        self.settings = settings
        self.keeps_rationals = engines.choice.arithmetic == "exact"
        self.reason: str | None = None
        self._work = Work()
        self._disputed = 0
        self._deadline: float | None = None

    def find_partition(self) -> Partition | None:
        """None if there is no region. The loop goes round again only for a feasible set without interior."""
        equations: list[Equation] = []
        while True:
            try:
                self._reduce(equations)
                has_region = self._start()
            except KeyboardInterrupt:
                self.reason = "interrupted"
                return None
            if not has_region:
                logger.info("No parameter has an optimum")
                return None
            self._walk()
            if self._graph.regions:
                return self._pack()
            if self.reason:
                return None
            equations += self._affine_hull()

    def account_for_work(self) -> Statistics:
        """The statistics. The bases that were explored again also go on record as fallbacks."""
        raised = self._work.raised
        for precision in sorted(raised, key=PRECISIONS.index):
            remedy = f"its basis was explored again in {in_words(precision)}"
            self._record(Fallback("a sign was in doubt", remedy, count=raised[precision]))
        remedy = "its basis was explored again in rationals"
        self._record(Fallback("a region did not fit its neighbour", remedy, count=self._disputed))
        return Statistics(
            bases=self._work.bases,
            pivots=self._work.pivots,
            redone=raised[RATIONAL] + self._disputed,
            refined=raised.total() - raised[RATIONAL],
        )

    def _record(self, fallback: Fallback) -> None:
        """No engine has a part in the walk, so `strict` does not forbid its fallbacks."""
        if fallback.count:
            logger.info("fallback: %s", fallback)
            self.engines.usage.add_fallback(fallback)

    def _reduce(self, equations: list[Equation]) -> None:
        logger.info("Reducing the problem in %s", in_words(self.settings.precision))
        reduction = self._reduction = Reduction(self.problem, equations, self.settings.precision)
        logger.info("The reduced LCP has %d pairs and %d parameters", reduction.lcp.pairs, reduction.lcp.dimension)
        if reduction.precision != self.settings.precision:
            cause = f"{in_words(self.settings.precision)} could not reduce the problem"
            self._record(Fallback(cause, f"it was reduced in {in_words(reduction.precision)}"))

    def _start(self) -> bool:
        """Begin a graph, with its first basis explored. False if no parameter has an optimum."""
        reduction = self._reduction
        if not reduction.is_consistent:
            return False
        explorer = Explorer(reduction, reduction.lcp, self.keeps_rationals)
        self._start_at(central_basis(reduction, self.engines), explorer)
        if self._graph.summaries[0, DIMENSION] != EMPTY:
            return True
        logger.info("The suggested basis has no region, so phase one looks for a feasible parameter")
        self._work.bases -= 1
        swapped = feasible_basis(reduction, self.engines)
        if swapped is not None:
            self._start_at(swapped, explorer)
        return swapped is not None

    def _start_at(self, swapped: Array, explorer: Explorer) -> None:
        is_compiled = explorer.precision != RATIONAL
        self._graph = RegionGraph(key_of(swapped), self._reduction.lcp.dimension, self.keeps_rationals, is_compiled)
        self._pool = WorkerPool(explorer, self._graph, self.settings.workers, self._work)
        self._pool.record(explorer.explore(Batch(self._graph.queue, 0, 1)))

    def _walk(self) -> None:
        """Explore bases until none waits and all fit together, or until a limit or Ctrl-C gives a `reason` to stop."""
        graph = self._graph
        settings = self.settings
        if settings.time_limit is not None and self._deadline is None:
            self._deadline = _clock() + float(settings.time_limit)
        logger.info("Walking from the first basis")
        self._explore()
        settled: set[int] = set()
        while disputed := disputed_bases(graph).tolist():
            self._settle_in_rationals([basis for basis in disputed if basis not in settled])
            settled.update(disputed)
            self._explore()
        if self._has_too_many_regions():
            self.reason = f"there are more than {settings.region_limit:,} regions; raise the limit to find them all"
        self._work.bases -= graph.explored
        graph.close(settings.region_limit)
        self._work.bases += graph.explored
        logger.info("Explored %d bases with %d pivots", self._work.bases, self._work.pivots)
        if self.reason:
            logger.info("The walk stopped early: %s", self.reason)

    def _explore(self) -> None:
        try:
            self._pool.run(lambda: self._should_stop() or self._is_due_for_kernels())
            if not self.reason and not self._has_too_many_regions() and self._is_due_for_kernels():
                self._hand_over_to_kernels()
                self._pool.run(self._should_stop)
        except KeyboardInterrupt:
            self.reason = "interrupted"

    def _should_stop(self) -> bool:
        """Report progress, and look at the limits."""
        graph = self._graph
        settings = self.settings
        if self.reason is None:
            regions = min(graph.regions, settings.region_limit or graph.regions)
            settings.report(regions, graph.known - graph.explored, self._work.raised.total())
            if self._deadline is not None and _clock() >= self._deadline:
                self.reason = f"the time limit of {settings.time_limit} s was reached"
        return self.reason is not None or self._has_too_many_regions()

    def _has_too_many_regions(self) -> bool:
        return self.settings.region_limit is not None and self._graph.regions > self.settings.region_limit

    def _is_due_for_kernels(self) -> bool:
        return self.settings.handover is not None and self._graph.known > self.settings.handover

    def _hand_over_to_kernels(self) -> None:
        """Go on in compiled code, with the bases that rationals have explored."""
        logger.info("The problem has more than %d bases, so the compiled kernels take over", self.settings.handover)
        started = _clock()
        precision = DOUBLE_DOUBLE if can_compile() else RATIONAL
        self.settings = self.settings._replace(precision=precision, handover=None)
        reduction = self._reduction
        reduction.lcp = reduction.lowest_lcp(precision)
        explorer = Explorer(reduction, reduction.lcp, self.keeps_rationals)
        self._graph.is_compiled = explorer.precision != RATIONAL
        self._pool = WorkerPool(explorer, self._graph, self.settings.workers, self._work)
        # The first basis may have to wait for the compiler, which does not count against the time limit.
        explored = self._graph.explored
        self._pool.record(explorer.explore(Batch(self._graph.queue, explored, explored + 1)))
        if self._deadline is not None:
            self._deadline += _clock() - started

    def _settle_in_rationals(self, bases: list[int]) -> None:
        """Explore disputed bases again. More digits may not do: a number can be a multiple of the prime by chance."""
        if not bases:
            raise SolveError("the regions do not fit together")
        logger.info("%d bases do not fit their neighbours, and are explored again in rationals", len(bases))
        graph = self._graph
        explorer = Explorer(self._reduction, self._reduction.lowest_lcp(RATIONAL), self.keeps_rationals)
        for basis in bases:
            result = explorer.explore(Batch(closed_queue(graph.keys, graph.queue.hints), basis, basis + 1))
            graph.replace(basis, *result.findings)
            self._work.pivots += result.pivots
            self._disputed += 1

    def _pack(self) -> Partition:
        logger.info("Packing %d regions and finding their neighbours", self._graph.regions)
        return pack(self._graph, self._reduction)

    def _affine_hull(self) -> list[Equation]:
        """The feasible set is convex, so a region of the most dimensions spans its hull."""
        graph = self._graph
        dimension = graph.summaries[:, DIMENSION].max()
        if dimension == EMPTY:
            raise SolveError('the first basis has no region after all; try backend="exact"')
        logger.info("The feasible set has dimension %d, so the walk is repeated in its affine hull", dimension)
        return affine_hull(self._reduction, graph.keys[graph.sorted_bases(dimension)[0]])


def _clock() -> float:
    """The time, without that spent on compiling a higher precision."""
    return time.perf_counter() - linking_seconds()
