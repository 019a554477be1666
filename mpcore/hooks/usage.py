"""The record of which engines really ran in a call, and of each fallback."""

from collections import Counter
from dataclasses import dataclass, field, replace

from mpcore.errors import SolveError
from mpcore.hooks.registry import ENGINE_HOOKS, Hook

# The cause of a fallback from an engine that said that it had no answer.
GAVE_UP = "it gave up"


class EngineWarning(UserWarning):
    """An engine that the user named was overruled, or was never called."""


@dataclass(frozen=True)
class Fallback:
    """Work that failed for a `cause`, and the `remedy` that took its place `count` times.

    `hook` and `engine` name the engine that was overruled. They are None if the fault lay with no engine.
    """

    cause: str
    remedy: str
    hook: str | None = None
    engine: str | None = None
    count: int = 1

    @property
    def gave_up(self) -> bool:
        """Whether the engine admitted that it had no answer, and did not give a wrong one."""
        return self.cause == GAVE_UP

    def _fault(self, verdict: str) -> str:
        return (
            self.cause if self.hook is None else f"the {Hook(self.hook).words} {self.engine!r} {verdict}: {self.cause}"
        )

    def __str__(self) -> str:
        times = f" ({self.count:,} times)" if self.count > 1 else ""
        return f"{self._fault('was overruled')}; {self.remedy}{times}"


class StrictError(SolveError):
    """A check failed, and `strict` forbids the `fallback`."""

    fallback: Fallback

    @classmethod
    def refusing(cls, fallback: Fallback) -> "StrictError":
        error = cls(f"{fallback._fault('failed a check')}, and strict allows no fallback")
        error.fallback = fallback
        return error


@dataclass
class EngineUsage:
    """What ran so far. It holds only names and counts, so it can be pickled, and merged with another process's."""

    # The number of calls, by hook and engine.
    calls: Counter[tuple[str, str]] = field(default_factory=Counter)
    _last: dict[str, str] = field(default_factory=dict)
    _fallbacks: Counter[Fallback] = field(default_factory=Counter)

    @property
    def engines(self) -> dict[str, str | None]:
        """For each hook, the engine that ran last and so had the last word; None if none ran."""
        return {hook.value: self._last.get(hook) for hook in ENGINE_HOOKS}

    @property
    def fallbacks(self) -> tuple[Fallback, ...]:
        """In the order in which each first happened."""
        return tuple(replace(fallback, count=count) for fallback, count in self._fallbacks.items())

    def add_call(self, hook: Hook, engine: str) -> None:
        self.calls[hook.value, engine] += 1
        self._last[hook.value] = engine

    def add_fallback(self, fallback: Fallback) -> None:
        self._fallbacks[replace(fallback, count=1)] += fallback.count

    def merge(self, other: "EngineUsage") -> None:
        """Add the work of another record to this one."""
        self.calls.update(other.calls)
        self._last.update(other._last)
        self._fallbacks.update(other._fallbacks)

    def overrulings(self, hook: Hook, engine: str) -> list[Fallback]:
        return [fallback for fallback in self.fallbacks if (fallback.hook, fallback.engine) == (hook, engine)]
