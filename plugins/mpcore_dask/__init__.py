"""Agents of `mpcore.coordinate` that live on the workers of a Dask cluster."""

from mpcore_dask.team import DaskTeam

__all__ = ["DaskTeam"]
