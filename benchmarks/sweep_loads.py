"""`sweep` beside a loop of warm-started solves, on stock cases whose loads vary.

    python -m benchmarks.sweep_loads [few | many | growth] [CASE ...]

few: 100,000 scenarios of the 20 largest loads, each within 10 % of its value.
many: every load varies, so that nearly every scenario has its own region.
growth: the time of ten and a hundred times the scenarios.

The loop keeps one HiGHS or Clarabel solver, in per unit, and changes only its right sides. It is timed on a sample of
the scenarios, and the faster solver counts. `sweep` is timed from a new `Problem`, and also returns the varied prices.
"""

import argparse
import time
from collections.abc import Callable, Iterator

import clarabel
import highspy
import numpy as np

import mpcore
from benchmarks.grid_dispatch import Direct
from benchmarks.harness import geometric_mean, report
from mpcore_grid import Case, dispatch_problem, read_case

CASES = ["case118", "pglib_opf_case300_ieee", "pglib_opf_case793_goc", "case_ACTIVSg2000", "case2383wp"]
# The loop is timed for this long, or on this many scenarios.
LOOP_SECONDS = 2.0
LOOP_SCENARIOS = 2000

Solver = Callable[[np.ndarray], float]


def highs_solver(direct: Direct, rows: np.ndarray) -> Solver:
    """A function of the changes of these balances."""
    highs = direct.load_highs()
    highs.setOptionValue("time_limit", 3 * LOOP_SECONDS)
    places = rows.astype(np.int32)

    def solve(changes: np.ndarray) -> float:
        sides = direct.row_low[rows] + changes
        highs.changeRowsBounds(len(places), places, sides, sides)
        highs.run()
        status = highs.getModelStatus()
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible):
            raise ArithmeticError(status)
        return highs.getObjectiveValue() + direct.constant if status == highspy.HighsModelStatus.kOptimal else np.nan

    return solve


def clarabel_solver(direct: Direct, rows: np.ndarray) -> Solver:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.presolve_enable = False
    solver = clarabel.DefaultSolver(direct.H, direct.f, direct.cone_rows, direct.cone_sides, direct.cones, settings)

    def solve(changes: np.ndarray) -> float:
        sides = direct.cone_sides.copy()
        sides[rows] += changes
        solver.update(b=sides)
        answer = solver.solve()
        return answer.obj_val + direct.constant if "Solved" in str(answer.status) else np.nan

    return solve


def timed_loop(solve: Solver, changes: np.ndarray) -> tuple[float, np.ndarray]:
    """Seconds a scenario after the first, which is cold, and the values of those that were timed."""
    values = []
    try:
        values.append(solve(changes[0]))
        start = time.perf_counter()
        while len(values) < min(len(changes), LOOP_SCENARIOS) and time.perf_counter() < start + LOOP_SECONDS:
            values.append(solve(changes[len(values)]))
    except ArithmeticError:
        return np.inf, np.zeros(0)
    return (time.perf_counter() - start) / (len(values) - 1), np.array(values)


def scenarios(case: Case, loads: int | None, count: int, spread: float) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the buses with the largest loads, and their loads in each scenario."""
    demand = case.bus[:, 2]
    rows = np.argsort(-demand, kind="stable")[: loads or (demand > 0).sum()]
    return rows, demand[rows] * np.random.default_rng(0).uniform(1 - spread, 1 + spread, (count, len(rows)))


def timed_sweep(case: Case, rows: np.ndarray, thetas: np.ndarray, workers: int | None) -> tuple[float, mpcore.Sweep]:
    problem = dispatch_problem(case, loads=case.bus[rows, 0].astype(int).tolist())
    start = time.perf_counter()
    result = mpcore.sweep(problem, thetas, workers=workers, eq_multipliers=rows[:20], progress=False)
    assert result.complete, result.reason
    return time.perf_counter() - start, result


def compare(name: str, loads: int | None, count: int, spread: float, ratios: list[float]) -> list[object]:
    case = read_case(name)
    rows, thetas = scenarios(case, loads, count, spread)
    changes = (thetas[:LOOP_SCENARIOS] - case.bus[rows, 2]) / case.base_mva
    direct = Direct(case)
    loops = {
        "HiGHS": timed_loop(highs_solver(direct, rows), changes),
        "Clarabel": timed_loop(clarabel_solver(direct, rows), changes),
    }
    solver = min(loops, key=lambda key: loops[key][0])
    each, values = loops[solver]
    alone, _ = timed_sweep(case, rows, thetas, 1)
    seconds, result = timed_sweep(case, rows, thetas, None)
    ours = result.value[: len(values)]
    assert np.array_equal(np.isnan(ours), np.isnan(values)), "the two disagree about a status"
    gap = np.nanmax(np.abs(ours / values - 1))
    ratios.append(each * count / seconds)
    found = [len(rows), len(result.regions), f"{np.isnan(result.value).mean():.1%}"]
    return [name, result.problem.kind, *found, solver, 1e3 * each, alone, seconds, ratios[-1], f"{gap:.0e}"]


def growth(names: list[str]) -> Iterator[list[object]]:
    for name in names:
        case = read_case(name)
        yield [name, *(timed_sweep(case, *scenarios(case, 20, 10**power, 0.1), None)[0] for power in (4, 5, 6))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["few", "many", "growth"])
    parser.add_argument("cases", nargs="*", default=CASES)
    options = parser.parse_args()
    warm_up = read_case("case118")
    timed_sweep(warm_up, *scenarios(warm_up, 20, 1000, 0.1), None)
    if options.part == "growth":
        report("Seconds, by the number of scenarios", ["case", "10,000", "100,000", "1,000,000"], growth(options.cases))
        return
    loads, count, spread = (20, 100_000, 0.1) if options.part == "few" else (None, 1000, 0.5)
    headers = ["case", "kind", "loads", "regions", "infeasible", "faster solver", "its ms a scenario"]
    headers += ["one worker, s", "all cores, s", "times faster", "largest gap in value"]
    ratios: list[float] = []
    report(f"{count:,} scenarios", headers, (compare(name, loads, count, spread, ratios) for name in options.cases))
    print(f"\n{geometric_mean(ratios):,.3g} times faster in geometric mean, and at least {min(ratios):,.3g}")


if __name__ == "__main__":
    main()
