"""From the names that a user chose to the engines of one call."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Literal

from mpcore.deadline import check_time
from mpcore.errors import InputError, MpcoreError, SolveError, excerpt
from mpcore.hooks.protocols import LCPSolver, QPBackend, RankOracle, VertexEnumerator
from mpcore.hooks.registry import ENGINE_HOOKS, Hook, installed
from mpcore.hooks.usage import EngineUsage, EngineWarning, Fallback, StrictError

# The hooks whose engines come in both arithmetics. A QP backend always works in floats.
_ARITHMETIC_HOOKS = (Hook.LCP_SOLVER, Hook.VERTEX_ENUMERATOR, Hook.RANK_ORACLE)
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Preset:
    """A named choice of all four engines, which a plugin offers."""

    description: str
    lcp_solver: str = "lemke"
    vertex_enumerator: str = "float"
    rank_oracle: str = "float"
    # With None, the LCP solver finds the basis alone.
    qp_backend: str | None = None
    # "float" turns to rationals when in doubt, "ties" at every tie too; "exact" uses them throughout and returns them.
    arithmetic: Literal["float", "ties", "exact"] = "float"
    # The QP backends for a large LP and a large QP, unless the user names an LCP solver or a QP backend.
    when_large: tuple[str, str] | None = None


@dataclass(frozen=True)
class Backend:
    """A preset, with any of its engines replaced by name."""

    preset: str = "auto"
    lcp_solver: str | None = None
    vertex_enumerator: str | None = None
    rank_oracle: str | None = None
    qp_backend: str | None = None
    # False keeps floats from suggesting a basis to exact arithmetic: slow, and independent of them.
    seeded: bool = True
    # True lets the chosen engines decide: a failed check is a SolveError, and nothing takes their place.
    strict: bool = False


@dataclass(frozen=True)
class Engines:
    """The implementations of one call, with their names in `choice` and what the user asked for in `request`.

    `named` holds the engines that the user chose, alone or through a preset. Every variant that the methods below
    derive shares one `usage`.
    """

    request: Backend
    choice: Preset
    named: dict[Hook, str]
    usage: EngineUsage
    lcp_solver: LCPSolver
    vertex_enumerator: VertexEnumerator
    rank_oracle: RankOracle
    qp_backend: QPBackend | None

    @property
    def names(self) -> dict[str, str | None]:
        """The engines that are chosen. A result reports `usage.engines`, which are those that ran."""
        return {hook.value: getattr(self.choice, hook) for hook in ENGINE_HOOKS}

    def name(self, hook: Hook) -> str:
        return getattr(self.choice, hook)

    @contextmanager
    def calling(self, hook: Hook) -> Iterator[None]:
        """Wrap one call into an engine: record it, and turn what it raises into a failed solve that names it."""
        name = self.name(hook)
        self._record_replacement(hook)
        self.usage.add_call(hook, name)
        _log.debug("calling the %s %r", hook.words, name)
        check_time()
        try:
            yield
        except (MpcoreError, MemoryError):
            raise
        except Exception as error:
            raise SolveError(f"the {hook.words} {name!r} failed: {type(error).__name__}: {error}") from error
        # An engine that stopped at the time limit must not pass for one that gave up.
        check_time()

    def _record_replacement(self, hook: Hook) -> None:
        """Record it if an exact engine is about to do the work of a named one, unless the cause is known already."""
        name = self.name(hook)
        named = self.named.get(hook, name)
        is_exact = hook in _ARITHMETIC_HOOKS and getattr(self, hook).exact
        if named != name and is_exact and not self.usage.overrulings(hook, named):
            cause = "it works in floats, and the work was left to rationals"
            self._record(Fallback(cause, f"{name!r} took its place", hook.value, named))

    def fall_back(self, cause: str, remedy: str, hook: Hook | None = None) -> None:
        """Record and log a fallback before taking it, or raise if the call is strict. `hook` is the one at fault."""
        self._record(Fallback(cause, remedy) if hook is None else Fallback(cause, remedy, hook.value, self.name(hook)))

    def _record(self, fallback: Fallback) -> None:
        if self.request.strict:
            raise StrictError.refusing(fallback)
        _log.info("fallback: %s", fallback)
        self.usage.add_fallback(fallback)

    def warn_of_named(self, stacklevel: int = 2) -> None:
        """At the end of a public call, warn of each named engine that was overruled or unused.

        `stacklevel` counts as it would in a `warnings.warn` of the caller's own.
        """
        for hook in ENGINE_HOOKS:
            # A preset such as `lemke` is named after its engine, so overruling that one is worth a warning too.
            name = self.named.get(hook, self.request.preset)
            if overrulings := self.usage.overrulings(hook, name):
                warnings.warn(str(overrulings[0]), EngineWarning, stacklevel + 1)
            elif hook in self.named and not self.usage.calls[hook.value, name]:
                message = f"the {hook.words} {name!r} was not used: no step of this solve called for it"
                warnings.warn(message, EngineWarning, stacklevel + 1)

    @property
    def wants_rationals(self) -> bool:
        """An exact engine learns nothing from rounded data, so choosing one chooses exact arithmetic."""
        return self.choice.arithmetic == "exact" or any(getattr(self, hook).exact for hook in _ARITHMETIC_HOOKS)

    def in_arithmetic(self, exact: bool, keep_named: bool = False) -> "Engines":
        """These engines, with those of the other arithmetic replaced by the standard ones.

        With `keep_named`, a vertex enumerator or rank oracle that the user named stays.
        """
        standard = _standard(exact)
        changes = {
            hook.value: getattr(standard, hook)
            for hook in _ARITHMETIC_HOOKS
            if getattr(self, hook).exact != exact
            and not (keep_named and hook != Hook.LCP_SOLVER and hook in self.named)
        }
        return self._with(**changes) if changes else self

    def is_standard(self, hook: Hook) -> bool:
        return any(self.name(hook) == getattr(_standard(exact), hook) for exact in (False, True))

    def with_standard(self, hook: Hook, exact: bool) -> "Engines":
        """These engines with the standard one at this hook; the same object if it is there already."""
        name = getattr(_standard(exact), hook)
        return self if name == self.name(hook) else self._with(**{hook.value: name})

    def with_standard_qp_backend(self, quadratic: bool) -> "Engines":
        """These engines with the QP backends that seed the exact preset on a large problem."""
        backends = _standard(exact=True).when_large
        return self._with(qp_backend=backends[quadratic], when_large=backends) if backends else self

    def without_qp_backend(self) -> "Engines":
        return self._with(qp_backend=None) if self.qp_backend else self

    def for_large(self, quadratic: bool) -> "Engines":
        if self.request.qp_backend or self.request.lcp_solver or not self.choice.when_large:
            return self
        return self._with(qp_backend=self.choice.when_large[quadratic])

    def lenient(self) -> "Engines":
        """These engines without `strict`, for work that only suggests where to start."""
        return replace(self, request=replace(self.request, strict=False)) if self.request.strict else self

    def _with(self, **names: Any) -> "Engines":
        return _engines(self.request, replace(self.choice, **names), self.named, self.usage)


def resolve(backend: str | Backend) -> Engines:
    """The engines for a preset's name, a single engine's name or a `Backend`, with a new record of their usage."""
    request = _with_preset(backend if isinstance(backend, Backend) else Backend(backend))
    if request.strict not in (True, False):
        raise InputError(f"strict must be True or False; got {excerpt(request.strict)}")
    preset = installed().get(Hook.PRESET, request.preset)
    standards = _standard(exact=False), _standard(exact=True)
    named = {}
    for hook in ENGINE_HOOKS:
        if getattr(request, hook) is not None:
            named[hook] = getattr(request, hook)
        elif all(getattr(preset, hook) != getattr(standard, hook) for standard in standards):
            named[hook] = getattr(preset, hook)
    choice = replace(preset, **{hook.value: name for hook, name in named.items()})
    return _engines(request, choice, named, EngineUsage())


def _standard(exact: bool) -> Preset:
    return installed().get(Hook.PRESET, "exact" if exact else "lemke")


def _with_preset(request: Backend) -> Backend:
    """An engine's name in the place of a preset means `lemke` with that engine."""
    registry, name = installed(), request.preset
    if isinstance(name, str):
        if name in registry.offers(Hook.PRESET):
            return request
        if hooks := [hook.value for hook in ENGINE_HOOKS if name in registry.offers(hook)]:
            named: dict[str, Any] = {hook: getattr(request, hook) or name for hook in hooks}
            return replace(request, preset="lemke", **named)
    known = dict.fromkeys(key for hook in (Hook.PRESET, *ENGINE_HOOKS) for key in registry.offers(hook))
    raise registry.unknown("backend", name, list(known))


def _engines(request: Backend, choice: Preset, named: dict[Hook, str], usage: EngineUsage) -> Engines:
    registry = installed()
    return Engines(
        request,
        choice,
        named,
        usage,
        registry.get(Hook.LCP_SOLVER, choice.lcp_solver),
        registry.get(Hook.VERTEX_ENUMERATOR, choice.vertex_enumerator),
        registry.get(Hook.RANK_ORACLE, choice.rank_oracle),
        None if choice.qp_backend is None else registry.get(Hook.QP_BACKEND, choice.qp_backend),
    )
