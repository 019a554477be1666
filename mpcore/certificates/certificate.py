"""The certificate at one parameter as a Python object."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gmpy2 import mpfr, mpq

from mpcore.arithmetic.numbers import Array, Number
from mpcore.certificates import checker
from mpcore.certificates.reading import CertificateFile, our_errors
from mpcore.hooks.usage import Fallback
from mpcore.model.conflict import Conflict
from mpcore.model.formatting import abridged
from mpcore.model.status import Status

# A longer rational is printed as a decimal; the file has all of it.
_LONGEST_PRINTED = 60


@dataclass(frozen=True, repr=False)
class Certificate(CertificateFile):
    """Claims about one problem at one parameter, with their witnesses. `document` is the JSON of its file.

    The attributes repeat the claims, and are None where there is none; only `verify` shows that they are true.
    `engines` and `fallbacks` say how `certify` found them. They prove nothing, and are not saved. Nor is
    the `conflict` of an infeasible problem, but for a note in words.
    """

    engines: dict[str, str | None] = field(default_factory=dict, compare=False)
    fallbacks: tuple[Fallback, ...] = field(default=(), compare=False)
    conflict: Conflict | None = field(default=None, compare=False)

    _check_form = staticmethod(checker.read_certificate)

    @property
    def theta(self) -> Array:
        return _rationals(self.document["theta"])

    @property
    def status(self) -> Status:
        return Status(self.document["claims"]["status"])

    @property
    def value(self) -> Number:
        claims = self.document["claims"]
        return _rationals([claims["value"]])[0] if "value" in claims else None

    @property
    def x(self) -> Array | None:
        solutions = self.document["witnesses"].get("solutions")
        return _rationals(solutions[0]["x"]) if solutions else None

    @property
    def x_unique(self) -> bool | None:
        return self.document["claims"].get("x_unique")

    @property
    def multipliers_unique(self) -> bool | None:
        return self.document["claims"].get("multipliers_unique")

    @property
    def weakly_active(self) -> tuple[int, ...] | None:
        rows = self.document["claims"].get("weakly_active")
        return None if rows is None else tuple(rows)

    @property
    def regions(self) -> list[dict[str, Any]]:
        """The listed regions, as the file has them."""
        return self.document.get("regions", [])

    def __repr__(self) -> str:
        return "\n  ".join(describe(self) + [f"{'conflict':15}{self.conflict}"] * bool(self.conflict))


def describe(certificate: Certificate) -> list[str]:
    """The claims in words, under a headline."""
    problem, facts = checker.Problem(certificate.document["problem"]), {}
    if certificate.value is not None:
        facts["value"] = _readable(certificate.value)
    if certificate.status == Status.OPTIMAL:
        x, multipliers = ("z", "w") if problem.is_lcp else ("x", "multipliers")
        facts[x] = "unique" if certificate.x_unique else "not unique"
        facts[multipliers] = "unique" if certificate.multipliers_unique else "not unique"
        weak = [problem.name(problem.free + row) for row in certificate.weakly_active or ()]
        facts["weakly active"] = ", ".join(abridged(weak)) or "none"
        facts["regions"] = f"{len(certificate.regions):,} listed"
    if certificate.corrected:
        matrix = "M" if problem.is_lcp else "H"
        facts["corrected"] = f"the claims are about {matrix} plus the certificate's correction of its rounding"
    theta = ", ".join(abridged(certificate.theta.tolist(), show=_readable))
    headline = f"Certificate at theta = [{theta}]: {certificate.status}"
    return [headline, *(f"{label:15}{fact}" for label, fact in facts.items())]


def _readable(number: Number) -> str:
    return str(number) if len(str(number)) <= _LONGEST_PRINTED else f"about {mpfr(number):.15g}"


def _rationals(entries: list[Any]) -> Array:
    with our_errors():
        return np.array([mpq(checker.number(entry, "an entry")) for entry in entries], dtype=object)
