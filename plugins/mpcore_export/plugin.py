"""Offers pictures and C code as outputs of a solution, by file suffix."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from mpcore.hooks import hookimpl
from mpcore_export.c.source import write_c
from mpcore_export.plots.figures import write_partition


@hookimpl
def mpcore_exporters() -> dict[str, Callable[[Any, Path], None]]:
    return {".c": write_c} | dict.fromkeys((".png", ".svg", ".pdf"), write_partition)
