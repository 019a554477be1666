"""Multi-parametric LPs, QPs and LCPs that stay right when they are degenerate.

The names below and those of `mpcore.hooks` are the public interface. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mpcore.exports import load_export

if TYPE_CHECKING:
    from mpcore.certificates import Certificate as Certificate
    from mpcore.certificates import audit as audit
    from mpcore.certificates import certify as certify
    from mpcore.certificates import certify_partition as certify_partition
    from mpcore.certificates import verify as verify
    from mpcore.coordination import CoordinationResult as CoordinationResult
    from mpcore.coordination import coordinate as coordinate
    from mpcore.errors import InputError as InputError
    from mpcore.errors import MpcoreError as MpcoreError
    from mpcore.errors import SolveError as SolveError
    from mpcore.examples import example as example
    from mpcore.explicit import Solution as Solution
    from mpcore.explicit import Statistics as Statistics
    from mpcore.explicit import solve as solve
    from mpcore.hooks.selection import Backend as Backend
    from mpcore.local import LocalSolution as LocalSolution
    from mpcore.local.regions_at import regions_at as regions_at
    from mpcore.model.ppopt import from_ppopt as from_ppopt
    from mpcore.model.problem import Problem as Problem
    from mpcore.model.region import Region as Region
    from mpcore.model.status import Status as Status
    from mpcore.sweeping import Sweep as Sweep
    from mpcore.sweeping import sweep as sweep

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
    "Statistics": "explicit",
    "Status": "model.status",
    "Sweep": "sweeping",
    "audit": "certificates",
    "certify": "certificates",
    "certify_partition": "certificates",
    "coordinate": "coordination",
    "example": "examples",
    "from_ppopt": "model.ppopt",
    "regions_at": "local",
    "solve": "explicit",
    "sweep": "sweeping",
    "verify": "certificates",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("mpcore")
    return load_export(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return __all__
