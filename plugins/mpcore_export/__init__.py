"""Pictures of an explicit solution, and C code that evaluates it."""

from mpcore_export.c.source import write_c
from mpcore_export.plots.figures import plot_law, plot_partition, plot_value, save_plot

__all__ = ["plot_law", "plot_partition", "plot_value", "save_plot", "write_c"]
