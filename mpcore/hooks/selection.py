"""From the names that a user chose to the engines of one call."""

from dataclasses import dataclass, replace
from typing import Literal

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
    # The QP backends that take over on a large LP and on a large QP, if `qp_backend` is None.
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
    """The implementations of one call, and in `choice` their names."""

    choice: Preset
    lcp_solver: LCPSolver
    vertex_enumerator: VertexEnumerator
    rank_oracle: RankOracle
    qp_backend: QPBackend | None
    seeded: bool = True

    @property
    def names(self) -> dict[str, str | None]:
        return {hook.value: getattr(self.choice, hook) for hook in ENGINE_HOOKS}

    def in_arithmetic(self, exact: bool) -> "Engines":
        """These engines, with those of the other arithmetic replaced by the standard ones."""
        standard = installed().get(Hook.PRESET, "exact" if exact else "lemke")
        swaps = {hook.value: getattr(standard, hook) for hook in ENGINE_HOOKS[:3] if getattr(self, hook).exact != exact}
        return _engines(replace(self.choice, **swaps), self.seeded) if swaps else self

    def for_large(self, quadratic: bool) -> "Engines":
        if self.qp_backend or not self.choice.when_large:
            return self
        return _engines(replace(self.choice, qp_backend=self.choice.when_large[quadratic]), self.seeded)


def resolve(backend: str | Backend) -> Engines:
    """The engines for a preset's name, a single engine's name or a `Backend`."""
    backend = backend if isinstance(backend, Backend) else Backend(backend)
    chosen = {hook.value: name for hook in ENGINE_HOOKS if (name := getattr(backend, hook)) is not None}
    return _engines(replace(_preset(backend.preset), **chosen), backend.seeded)


def _preset(name: str) -> Preset:
    registry = installed()
    if isinstance(name, str):
        if name in registry.offers(Hook.PRESET):
            return registry.get(Hook.PRESET, name)
        if own := {hook.value: name for hook in ENGINE_HOOKS if name in registry.offers(hook)}:
            return replace(registry.get(Hook.PRESET, "lemke"), **own)
    known = dict.fromkeys(key for hook in (Hook.PRESET, *ENGINE_HOOKS) for key in registry.offers(hook))
    raise registry.unknown("backend", name, list(known))


def _engines(choice: Preset, seeded: bool) -> Engines:
    registry = installed()
    return Engines(
        choice,
        registry.get(Hook.LCP_SOLVER, choice.lcp_solver),
        registry.get(Hook.VERTEX_ENUMERATOR, choice.vertex_enumerator),
        registry.get(Hook.RANK_ORACLE, choice.rank_oracle),
        None if choice.qp_backend is None else registry.get(Hook.QP_BACKEND, choice.qp_backend),
        seeded,
    )
