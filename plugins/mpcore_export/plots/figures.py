"""The plotting functions. Matplotlib is imported when one is called."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from mpcore import InputError, Region
from mpcore.toolkit import MissingExtraError, checked_path, floats, replacing, unknown_name
from mpcore_export.inputs import check_solution, output_of
from mpcore_export.plots.section import Quadratic, cut_section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mpcore import Solution

_DOTS_PER_INCH = 150


def _drawing() -> ModuleType:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise MissingExtraError.naming("plotting", "matplotlib", "plot") from None
    from mpcore_export.plots import drawing

    return drawing


def plot_partition(
    solution: "Solution", *, axes: Any = None, at: Any = None, window: Any = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw the regions, with the degenerate ones hatched, on `ax` or in a new figure.

    `axes` are one or two parameters, by name or index; by default the first two. `at` fixes the others: it is a whole
    θ, or a dict of their values. `window` is (least, greatest) for each axis; by default it holds every vertex.
    """
    return _drawing().draw_partition(solution, cut_section(solution, axes, at, window), ax)


def plot_law(
    solution: "Solution",
    law: int | str | Callable[[Region], tuple[Any, Any]] = 0,
    *,
    label: str | None = None,
    axes: Any = None,
    at: Any = None,
    window: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a piecewise affine law, as a curve or a colour map. The options are those of `plot_partition`.

    `law` is an entry of x by name or index, the name of a constraint for its multiplier, or a function from a region
    to the slopes and the constant of the law there.
    """
    check_solution(solution, "a plot")
    if callable(law):
        function, name = law, ""
    else:
        output = output_of(solution.problem, law)
        function, name = output.law, output.name
    d = solution.problem.n_parameters

    def quadratic(region: Region) -> Quadratic:
        slopes, constant = map(floats, function(region))
        if slopes.size != d or constant.size != 1:
            raise InputError(f"a law must give {d} slopes and one constant for each region")
        return Quadratic(np.zeros((d, d)), slopes.ravel(), constant.item())

    section = cut_section(solution, axes, at, window)
    return _drawing().draw_function(solution, section, quadratic, name if label is None else label, ax)


def plot_value(
    solution: "Solution", *, axes: Any = None, at: Any = None, window: Any = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw the optimal cost, as a curve or a colour map. The options are those of `plot_partition`."""
    section = cut_section(solution, axes, at, window)
    if solution.problem.is_lcp:
        raise InputError("an LCP has no cost, and so no value to plot")
    return _drawing().draw_function(
        solution, section, lambda region: Quadratic(*region.value_function), "optimal cost", ax
    )


def save_plot(ax: "Axes", path: str | PathLike[str]) -> None:
    """Write the figure of `ax` in the format of the suffix, whole or not at all."""
    figure, suffix = ax.figure.figure, checked_path(path).suffix.lower()
    known = [f".{name}" for name in figure.canvas.get_supported_filetypes()]
    if suffix not in known:
        raise unknown_name("picture suffix", suffix, known)
    with replacing(path) as file:
        figure.savefig(file, format=suffix[1:], dpi=_DOTS_PER_INCH)


def write_partition(solution: "Solution", path: Path) -> None:
    """The default picture, drawn without pyplot so that no window system is touched."""
    drawing, section = _drawing(), cut_section(solution, None, None, None)
    save_plot(drawing.draw_partition(solution, section, None, use_pyplot=False), path)
