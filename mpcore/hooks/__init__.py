"""What a plugin author imports: the hook marker, and the types that engines exchange with the core."""

from mpcore.hooks.protocols import (
    QP,
    LCPAnswer,
    LCPSolver,
    QPAnswer,
    QPBackend,
    RankOracle,
    Ray,
    Vertex,
    VertexEnumerator,
)
from mpcore.hooks.registry import using_plugin
from mpcore.hooks.selection import Preset
from mpcore.hooks.specs import hookimpl

__all__ = [
    "QP",
    "LCPAnswer",
    "LCPSolver",
    "Preset",
    "QPAnswer",
    "QPBackend",
    "RankOracle",
    "Ray",
    "Vertex",
    "VertexEnumerator",
    "hookimpl",
    "using_plugin",
]
