"""Stock cases cut into areas: by their own area column, and at random. Cutting a case does not change its optimum.

    python -m benchmarks.coordination_areas [own | cre | random | limits]

`own` times `auto` beside `central`. `cre` gives that method two minutes on each case. `random` cuts four cases at
random. `limits` measures by how much each method overruns a time limit.
"""

import json
import pickle
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.coordination_systems import ACCURACY, rounds_of
from benchmarks.harness import DATA, geometric_mean, report
from mpcore import CoordinationResult, coordinate
from mpcore_grid import read_case, read_system
from mpcore_grid.tielines.scheduling import area_sources
from tests.tielines.random_splits import random_split

OPTIMA = json.loads((DATA / "grids" / "splits.json").read_text())
LARGE_BUSES = 2000
REPEATS = 3
SPLITS = 200


class Split:
    """Each run gets the areas' problems afresh, and ends the benchmark if it claims more than is true."""

    def __init__(self, source: str | Path, optimum: float) -> None:
        self.source = source
        self._optimum = optimum
        problems = [build().problem for build in area_sources(read_system(source), "given").values()]
        self.areas = len(problems)
        self.angles = problems[0].n_parameters
        self._pickled = pickle.dumps(problems)

    def run(self, method: str, **options: Any) -> CoordinationResult:
        result = coordinate(pickle.loads(self._pickled), method, **options)
        error = float("inf") if result.value is None else result.value / self._optimum - 1
        is_false = result.status in ("infeasible", "unbounded") or (result.status == "optimal" and error > ACCURACY)
        if is_false or error < -ACCURACY or result.lower_bound > self._optimum * (1 + ACCURACY):
            raise SystemExit(f"{method} is wrong on {self.source}: {result}")
        return result


def own_splits() -> Iterator[Split]:
    return (Split(case, optimum) for case, optimum in OPTIMA["own_areas"].items())


def own() -> None:
    ratios = []

    def row(split: Split) -> list[object]:
        turns = [[split.run(method) for method in ("auto", "central")] for _ in range(REPEATS)]
        ours, whole = (min(result.seconds for result in results) for results in zip(*turns, strict=True))
        buses = len(read_case(split.source).bus)
        if buses >= LARGE_BUSES:
            ratios.append(ours / whole)
        return [split.source, buses, split.areas, split.angles, rounds_of(turns[0][0]), ours, whole, ours / whole]

    headers = ["case", "buses", "areas", "angles", "rounds", "auto, s", "central, s", "ratio"]
    report("auto on the cases' own areas", headers, map(row, own_splits()))
    print(f"\nFrom {LARGE_BUSES:,} buses on, the ratio is {geometric_mean(ratios):.1f} in geometric mean.")


def cre() -> None:
    results = ((split.source, split.run("cre", time_limit=120)) for split in own_splits())
    rows = ([case, rounds_of(result), result.seconds] for case, result in results)
    report("cre on the cases' own areas", ["case", "rounds", "s"], rows)


def random() -> None:
    cases = list(OPTIMA["grown_areas"].items())
    results: dict[str, list[CoordinationResult]] = {"auto": [], "cre": []}
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(SPLITS):
            case, optimum = cases[seed % len(cases)]
            split = Split(random_split(case, 2 + seed % 5, seed, Path(folder)), optimum)
            for method, runs in results.items():
                runs.append(split.run(method, time_limit=20))
    rows = []
    for method, runs in results.items():
        finished = [result for result in runs if result.status == "optimal"]
        rounds = [result.rounds for result in finished]
        seconds = [result.seconds for result in finished]
        rows.append([method, len(finished), median(rounds), max(rounds), median(seconds), max(seconds)])
    headers = ["method", "optimal", "median rounds", "most rounds", "median s", "most s"]
    report(f"{SPLITS} random splits, with 20 s for each", headers, rows)


def limits() -> None:
    def overrun(split: Split, method: str, limit: float) -> float:
        began = time.perf_counter()
        split.run(method, time_limit=limit)
        return max(time.perf_counter() - began - limit, 0.0)

    seconds = (0.1, 0.5, 2.0, 6.0)
    splits = [Split(case, OPTIMA["own_areas"][case]) for case in ("case3120sp", "pglib_opf_case4661_sdet")]
    methods = ("auto", "cre", "benders", "admm", "central")
    for method in methods:
        Split("case39", OPTIMA["own_areas"]["case39"]).run(method, round_limit=50)
    rows = (
        [split.source, method, *(overrun(split, method, limit) for limit in seconds)]
        for split in splits
        for method in methods
    )
    report("Seconds beyond the time limit", ["case", "method", *(f"{limit:g} s" for limit in seconds)], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (own, cre, random, limits)}
    for name in sys.argv[1:] or parts:
        parts[name]()
