"""Timing and reporting that every benchmark shares."""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean

__all__ = ["DATA", "best_time", "geometric_mean", "output_path", "report"]

DATA = Path(__file__).parents[1] / "tests" / "data"


def best_time(action: Callable[[], object], repeats: int = 5, warm_up: bool = True) -> float:
    """The least wall time in seconds, which is the run least disturbed by the rest of the machine."""
    if warm_up:
        action()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def output_path(name: str) -> Path:
    folder = Path(__file__).parent / "output"
    folder.mkdir(exist_ok=True)
    return folder / name


def report(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, a row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(headers)} |\n|{' --- |' * len(headers)}")
    for row in rows:
        print(f"| {' | '.join(_cell(value) for value in row)} |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return str(value)
