"""The convergence of coordination runs, as a picture."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mpcore import CoordinationResult

# Colour-blind safe, and the same for a method in every picture.
_STYLES = {
    "auto": ("#0072B2", "o"),
    "cre": ("#009E73", "s"),
    "benders": ("#D55E00", "^"),
    "admm": ("#CC79A7", "v"),
    "central": ("#555555", "D"),
}
# A closed gap is drawn at this height.
_LEAST_GAP = 1e-12
_MOST_MARKERS = 40


def _bounds(result: CoordinationResult) -> tuple[Any, Any, Any]:
    """The rounds and their bounds, with NaN for a bound that is not known yet."""
    table = np.array([(entry.number, entry.lower_bound, entry.upper_bound) for entry in result.history]).reshape(-1, 3)
    rounds, lower, upper = np.where(np.isfinite(table), table, np.nan).T
    return rounds, lower, upper


def _finish(ax: Any, title: str, label: str, rounds: int) -> None:
    from matplotlib.ticker import MaxNLocator

    ax.set_title(title, parse_math=False, fontsize="medium")
    ax.set(xlabel="round", ylabel=label, xlim=(0.7, rounds * 1.05 + 0.3))
    if rounds > _MOST_MARKERS:
        ax.set(xscale="log", xlim=(0.9, rounds * 1.2))
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.grid(alpha=0.3)


def draw_bounds(ax: Any, result: CoordinationResult, title: str) -> None:
    rounds, lower, upper = _bounds(result)
    marker = "o" if result.rounds <= _MOST_MARKERS else None
    ax.plot(rounds, upper, marker=marker, color="#0072B2", label="best cost")
    ax.plot(rounds, lower, marker=marker, color="#E69F00", linestyle="--", fillstyle="none", label="lower bound")
    ax.ticklabel_format(axis="y", useOffset=False, style="plain")
    ax.legend()
    _finish(ax, title, "$/h", result.rounds)


def draw_gaps(ax: Any, results: Sequence[CoordinationResult], title: str, optimum: float | None = None) -> None:
    """Each run's relative gap or, given the optimum, the relative error of its best cost."""
    for result in results:
        rounds, lower, upper = _bounds(result)
        gaps = (upper - (lower if optimum is None else optimum)) / np.maximum(np.abs(upper), np.finfo(float).tiny)
        colour, marker = _STYLES[result.method]
        marked = None if result.rounds <= _MOST_MARKERS else [result.rounds - 1]
        ax.plot(
            rounds,
            np.maximum(gaps, _LEAST_GAP),
            color=colour,
            marker=marker,
            markevery=marked,
            markersize=4,
            label=result.method,
        )
    ax.set(yscale="log", ylim=(_LEAST_GAP / 4, 4))
    _finish(ax, title, "relative gap" if optimum is None else "relative error", max(each.rounds for each in results))


def draw_convergence(figure: Any, result: CoordinationResult, name: str) -> None:
    left, right = figure.subplots(1, 2)
    draw_bounds(left, result, name)
    draw_gaps(right, [result], f"{result.method}: {result.status}")
