"""Agents of `mpcore.coordinate` and blocks of `mpcore.sweep` on the workers of a Dask cluster."""

from typing import TYPE_CHECKING, Any

from mpcore.toolkit import load_export

if TYPE_CHECKING:
    from mpcore_dask.team import DaskTeam as DaskTeam

_HOMES = {"DaskTeam": "team"}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    return load_export(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return __all__
