"""Multi-parametric LPs, QPs and LCPs that stay right when they are degenerate.

The names below and those of `mpcore.hooks` are the public interface. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mpcore.errors import InputError as InputError
    from mpcore.errors import MpcoreError as MpcoreError
    from mpcore.errors import SolveError as SolveError
    from mpcore.hooks.selection import Backend as Backend
    from mpcore.model.problem import Problem as Problem
    from mpcore.model.region import Region as Region
    from mpcore.model.status import Status as Status

_HOMES = {
    "Backend": "hooks.selection",
    "Certificate": "certificates",
    "CoordinationResult": "coordination",
    "InputError": "errors",
    "LocalSolution": "local",
    "MpcoreError": "errors",
    "Problem": "model.problem",
    "Region": "model.region",
    "Solution": "explicit",
    "SolveError": "errors",
    "Status": "model.status",
    "audit": "certificates",
    "certify": "certificates",
    "coordinate": "coordination",
    "example": "examples",
    "from_ppopt": "files.other_tools",
    "regions_at": "local",
    "solve": "explicit",
    "verify": "certificates",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("mpcore")
    if name not in _HOMES:
        raise AttributeError(f"module 'mpcore' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"mpcore.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
