"""From the names that a user chose to the engines of one call."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Literal

from mpcore.errors import MpcoreError, SolveError
from mpcore.hooks.protocols import LCPSolver, QPBackend, RankOracle, VertexEnumerator
from mpcore.hooks.registry import Hook, installed

ENGINE_HOOKS = (Hook.LCP_SOLVER, Hook.VERTEX_ENUMERATOR, Hook.RANK_ORACLE, Hook.QP_BACKEND)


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


@dataclass(frozen=True)
class Engines:
    """The implementations of one call, with their names in `choice` and what the user asked for in `request`."""

    request: Backend
    choice: Preset
    lcp_solver: LCPSolver
    vertex_enumerator: VertexEnumerator
    rank_oracle: RankOracle
    qp_backend: QPBackend | None

    @property
    def names(self) -> dict[str, str | None]:
        return {hook.value: getattr(self.choice, hook) for hook in ENGINE_HOOKS}

    @contextmanager
    def blaming(self, hook: Hook) -> Iterator[None]:
        """Turn whatever a call into this engine raises into a failed solve that names it."""
        try:
            yield
        except (MpcoreError, MemoryError):
            raise
        except Exception as error:
            name = getattr(self.choice, hook)
            raise SolveError(f"the {hook.words} {name!r} failed: {type(error).__name__}: {error}") from error

    @property
    def wants_rationals(self) -> bool:
        """An exact engine learns nothing from rounded data, so choosing one chooses exact arithmetic."""
        return self.choice.arithmetic == "exact" or any(getattr(self, hook).exact for hook in ENGINE_HOOKS[:3])

    def in_arithmetic(self, exact: bool, keep_requested: bool = False) -> "Engines":
        """These engines, with those of the other arithmetic replaced by the standard ones.

        With `keep_requested`, a vertex enumerator or rank oracle that the user named stays.
        """
        standard = installed().get(Hook.PRESET, "exact" if exact else "lemke")
        swaps = {
            hook.value: getattr(standard, hook)
            for hook in ENGINE_HOOKS[:3]
            if getattr(self, hook).exact != exact
            and not (keep_requested and hook != Hook.LCP_SOLVER and getattr(self.request, hook))
        }
        return _engines(self.request, replace(self.choice, **swaps)) if swaps else self

    def without_qp_backend(self) -> "Engines":
        return _engines(self.request, replace(self.choice, qp_backend=None)) if self.qp_backend else self

    def for_large(self, quadratic: bool) -> "Engines":
        if self.request.qp_backend or self.request.lcp_solver or not self.choice.when_large:
            return self
        return _engines(self.request, replace(self.choice, qp_backend=self.choice.when_large[quadratic]))


def resolve(backend: str | Backend) -> Engines:
    """The engines for a preset's name, a single engine's name or a `Backend`."""
    request = _with_preset(backend if isinstance(backend, Backend) else Backend(backend))
    named = {hook.value: name for hook in ENGINE_HOOKS if (name := getattr(request, hook)) is not None}
    return _engines(request, replace(installed().get(Hook.PRESET, request.preset), **named))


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


def _engines(request: Backend, choice: Preset) -> Engines:
    registry = installed()
    return Engines(
        request,
        choice,
        registry.get(Hook.LCP_SOLVER, choice.lcp_solver),
        registry.get(Hook.VERTEX_ENUMERATOR, choice.vertex_enumerator),
        registry.get(Hook.RANK_ORACLE, choice.rank_oracle),
        None if choice.qp_backend is None else registry.get(Hook.QP_BACKEND, choice.qp_backend),
    )
