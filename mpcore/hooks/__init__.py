"""What a plugin author imports: the hook marker, what engines exchange with the core, and the choice of engines."""

from mpcore.deadline import OutOfTimeError, check_time, seconds_left, time_limited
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
    WorkerGroup,
)
from mpcore.hooks.registry import ENGINE_HOOKS, Hook, offers, using_plugin
from mpcore.hooks.selection import Engines, Preset, resolve
from mpcore.hooks.specs import hookimpl
from mpcore.hooks.usage import EngineUsage, EngineWarning, Fallback, StrictError

__all__ = [
    "ENGINE_HOOKS",
    "QP",
    "EngineUsage",
    "EngineWarning",
    "Engines",
    "Fallback",
    "Hook",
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
    "WorkerGroup",
    "check_time",
    "hookimpl",
    "offers",
    "resolve",
    "seconds_left",
    "time_limited",
    "using_plugin",
]
