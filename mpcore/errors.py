"""The exceptions that mpcore raises on purpose. Infeasible and unbounded are statuses, not errors."""

from collections.abc import Iterable
from difflib import get_close_matches


class MpcoreError(Exception):
    """Base of every error that mpcore raises on purpose."""


class InputError(MpcoreError, ValueError):
    """Bad input. The message names the cause and the place; the command line exits with 2."""


class SolveError(MpcoreError, RuntimeError):
    """A solver or backend failed on good input; the command line exits with 1."""


class MissingExtraError(InputError, ImportError):
    """An optional dependency is absent."""

    @classmethod
    def naming(cls, purpose: str, package: str, extra: str) -> "MissingExtraError":
        return cls(
            f"{purpose} needs the package {package}, from mpcore's extra '{extra}': "
            f'run pip install ".[{extra}]" in the mpcore checkout, or pip install {package}'
        )


def excerpt(value: object, width: int = 40) -> str:
    """A user's value, quoted and cut short for a message."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 1] + "…"


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt key or name, with the nearest known one."""
    known = list(known)
    typed = str(name)[:100]
    near = [k for k in known if k.lower() == typed.strip().lower()] or get_close_matches(typed, known, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    return InputError(f"unknown {kind} {excerpt(name)}.{hint} Known: {', '.join(known) or 'none'}")
