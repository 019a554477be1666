"""The empty figure that each plot of a grid begins with."""

from os import PathLike
from pathlib import Path
from typing import Any

from mpcore import InputError
from mpcore.toolkit import MissingExtraError

_FORMATS = ("png", "svg", "pdf")


def new_figure(path: str | PathLike[str] | None, width: float, height: float) -> Any:
    """A figure, in inches, that `mpcore_export.save_plot` will be able to write to this path, if there is one."""
    if path is not None and Path(path).suffix.lower()[1:] not in _FORMATS:
        raise InputError(f"a plot is written as {', '.join(f'.{name}' for name in _FORMATS)}; got {Path(path).name}")
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise MissingExtraError.naming("a plot", "matplotlib", "plot") from None
    return Figure((width, height), layout="constrained")
