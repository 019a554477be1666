"""What a plugin author imports: the hook marker, and the types that engines exchange with the core."""

from mpcore.deadline import OutOfTimeError, check_time, seconds_left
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
from mpcore.hooks.usage import EngineUsage, EngineWarning, Fallback, StrictError

__all__ = [
    "QP",
    "EngineUsage",
    "EngineWarning",
    "Fallback",
    "LCPAnswer",
    "LCPSolver",
    "OutOfTimeError",
    "Preset",
    "QPAnswer",
    "QPBackend",
    "RankOracle",
    "Ray",
    "StrictError",
    "Vertex",
    "VertexEnumerator",
    "check_time",
    "hookimpl",
    "seconds_left",
    "using_plugin",
]
