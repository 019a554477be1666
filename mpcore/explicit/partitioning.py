"""The phases of a solve in one arithmetic: reduce the problem, find a first basis, walk, check and pack."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from mpcore.arithmetic.budget import OverBudgetError
from mpcore.arithmetic.numbers import Array
from mpcore.errors import SolveError
from mpcore.explicit.packing import pack
from mpcore.explicit.partition import Partition
from mpcore.explicit.statistics import Statistics
from mpcore.explicit.walk.adjacency import is_consistent
from mpcore.explicit.walk.explorer import Batch, Explorer
from mpcore.explicit.walk.findings import DIMENSION
from mpcore.explicit.walk.first_basis import central_basis, feasible_basis
from mpcore.explicit.walk.flat_regions import affine_hull
from mpcore.explicit.walk.polyhedron import EMPTY
from mpcore.explicit.walk.reduced_lcp import key_of
from mpcore.explicit.walk.reduction import Equation, Reduction
from mpcore.explicit.walk.region_graph import RegionGraph
from mpcore.explicit.walk.worker_pool import WorkerPool
from mpcore.hooks.selection import Engines
from mpcore.model.problem import Problem
from mpcore.solver.doubt import UndecidedError

logger = logging.getLogger(__name__)

# Called with the number of regions found, and the number of bases that wait to be explored.
Progress = Callable[[int, int], object]


@dataclass
class Settings:
    """The options of `solve`. A walk that meets more bases than its `basis_budget` raises `OverBudgetError`."""

    workers: int
    region_limit: int | None
    time_limit: float | None
    report: Progress
    basis_budget: int | None = None
    # The first walk sets it, so that the first solve after installing does not spend its time limit on compiling.
    deadline: float | None = field(default=None, init=False)


class Outcome(NamedTuple):
    """A partition, the `reason` if it is incomplete, and the work that it took."""

    partition: Partition
    reason: str | None
    statistics: Statistics


def find_partition(problem: Problem, engines: Engines, settings: Settings, exact: bool) -> Outcome:
    """Solve in rationals if `exact`, and otherwise in double-doubles, which may raise `UndecidedError`."""
    run = _Run(problem, engines, settings, exact)
    partition = run.find_partition() or Partition.empty(problem.n_parameters, run.keeps_rationals)
    return Outcome(partition, run.reason, run.statistics)


class _Run:
    """One attempt at a partition, the work that it has done and, once it has stopped early, the `reason`."""

    def __init__(self, problem: Problem, engines: Engines, settings: Settings, exact: bool) -> None:
        self.problem = problem
        self.engines = engines
        self.settings = settings
        self.exact = exact
        self.keeps_rationals = engines.choice.arithmetic == "exact"
        self.statistics = Statistics()
        self.reason: str | None = None

    def find_partition(self) -> Partition | None:
        """None if there is no region. The loop goes round again only for a feasible set without interior."""
        equations: list[Equation] = []
        while True:
            try:
                reduction = self._reduce(equations)
                pool = self._start(reduction)
            except KeyboardInterrupt:
                self.reason = "interrupted"
                return None
            if pool is None:
                logger.info("No parameter has an optimum")
                return None
            graph = self._walk(pool)
            self._check(graph)
            if graph.regions:
                return self._pack(graph, reduction)
            if self.reason:
                return None
            equations += self._affine_hull(graph, reduction)

    def _reduce(self, equations: list[Equation]) -> Reduction:
        logger.info("Reducing the problem in %s", "rationals" if self.exact else "double-double arithmetic")
        reduction = Reduction(self.problem, equations, self.exact)
        logger.info("The reduced LCP has %d pairs and %d parameters", reduction.lcp.pairs, reduction.lcp.dimension)
        return reduction

    def _start(self, reduction: Reduction) -> WorkerPool | None:
        """A pool whose graph has its first basis explored; None if no parameter has an optimum."""
        if not reduction.is_consistent:
            return None
        explorer = Explorer(reduction, self.keeps_rationals)
        pool = self._start_at(central_basis(reduction, self.engines), explorer, reduction)
        if pool.graph.summaries[0, DIMENSION] != EMPTY:
            return pool
        logger.info("The suggested basis has no region, so phase one looks for a feasible parameter")
        swapped = feasible_basis(reduction, self.engines)
        return None if swapped is None else self._start_at(swapped, explorer, reduction)

    def _start_at(self, swapped: Array, explorer: Explorer, reduction: Reduction) -> WorkerPool:
        graph = RegionGraph(key_of(swapped), reduction.lcp.dimension, self.keeps_rationals, is_compiled=not self.exact)
        pool = WorkerPool(explorer, graph, self.settings.workers)
        pool.record(explorer.explore(Batch(graph.queue, 0, 1)))
        return pool

    def _walk(self, pool: WorkerPool) -> RegionGraph:
        """Explore bases until none waits, or until a limit or Ctrl-C gives a `reason` to stop."""
        graph = pool.graph
        settings = self.settings
        if settings.time_limit is not None and settings.deadline is None:
            settings.deadline = time.perf_counter() + float(settings.time_limit)
        logger.info("Walking from the first basis")
        try:
            pool.run(lambda: self._should_stop(graph))
        except KeyboardInterrupt:
            self.reason = "interrupted"
        if self._has_too_many_regions(graph):
            self.reason = f"there are more than {settings.region_limit:,} regions; raise the limit to find them all"
        graph.close(settings.region_limit)
        self._count_work(pool)
        return graph

    def _should_stop(self, graph: RegionGraph) -> bool:
        """Report progress, and look at the limits."""
        settings = self.settings
        if settings.basis_budget and graph.known > settings.basis_budget:
            raise OverBudgetError("the walk has met more bases than its budget")
        settings.report(min(graph.regions, settings.region_limit or graph.regions), graph.known - graph.explored)
        if settings.deadline is not None and time.perf_counter() >= settings.deadline:
            self.reason = f"the time limit of {settings.time_limit} s was reached"
        return self.reason is not None or self._has_too_many_regions(graph)

    def _has_too_many_regions(self, graph: RegionGraph) -> bool:
        return self.settings.region_limit is not None and graph.regions > self.settings.region_limit

    def _count_work(self, pool: WorkerPool) -> None:
        bases = pool.graph.explored
        logger.info("Explored %d bases with %d pivots, and redid %d in rationals", bases, pool.pivots, pool.redone)
        if self.reason:
            logger.info("The walk stopped early: %s", self.reason)
        self.statistics = Statistics(
            bases=self.statistics.bases + bases,
            pivots=self.statistics.pivots + pool.pivots,
            redone=self.statistics.redone + pool.redone,
        )

    def _check(self, graph: RegionGraph) -> None:
        if not is_consistent(graph):
            error = SolveError if self.exact else UndecidedError
            raise error("the regions do not fit together")

    def _pack(self, graph: RegionGraph, reduction: Reduction) -> Partition:
        logger.info("Packing %d regions and finding their neighbours", graph.regions)
        return pack(graph, reduction)

    def _affine_hull(self, graph: RegionGraph, reduction: Reduction) -> list[Equation]:
        """The feasible set is convex, so a region of the most dimensions spans its hull."""
        dimension = graph.summaries[:, DIMENSION].max()
        logger.info("The feasible set has dimension %d, so the walk is repeated in its affine hull", dimension)
        return affine_hull(reduction, graph.keys[graph.sorted_bases(dimension)[0]])
