"""Numbers and formulas as text for people."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from mpcore.arithmetic.numbers import Array, Number

_MOST_SHOWN = 12


def format_number(number: Number) -> str:
    """For people: a rational in full, a float to ten digits."""
    return f"{number + 0.0:.10g}" if isinstance(number, float) else str(number)


def abridged(items: Sequence[Any], most: int = _MOST_SHOWN, show: Callable[[Any], str] = str) -> list[str]:
    """The first items as text, and then their number if some are left out."""
    return [show(item) for item in items[:most]] + [f"… {len(items):,} in all"] * (len(items) > most)


def format_vector(vector: Array, most: int = _MOST_SHOWN) -> str:
    return f"[{', '.join(abridged(vector.tolist(), most, format_number))}]"


def format_affine(slopes: Array, constant: Number, names: Sequence[str]) -> str:
    return _format_sum([*zip(slopes.tolist(), names, strict=True), (constant, "")])


def format_quadratic(P: Array, g: Array, c: Number, names: Sequence[str]) -> str:
    """½θᵀPθ + gᵀθ + c."""
    squares = [(P[i, i] / 2, f"{name}^2") for i, name in enumerate(names)]
    products = [(P[i, j], f"{names[j]} {name}") for i, name in enumerate(names) for j in range(i)]
    return _format_sum([*squares, *products, *zip(g.tolist(), names, strict=True), (c, "")])


def _format_sum(terms: Iterable[tuple[Number, str]]) -> str:
    text = ""
    for coefficient, name in terms:
        if coefficient:
            size = format_number(abs(coefficient))
            sign = ("-" if coefficient < 0 else "") if not text else " - " if coefficient < 0 else " + "
            text += sign + (name if name and size == "1" else f"{size} {name}".rstrip())
    return text or "0"
