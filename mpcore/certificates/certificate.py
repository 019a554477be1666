"""A certificate as a Python object, and `verify`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpfr, mpq

from mpcore.arithmetic.numbers import Array, Number
from mpcore.certificates import checker
from mpcore.errors import InputError, MpcoreError
from mpcore.files.disk import FilePath, blaming, read_text, write_text
from mpcore.files.json_text import format_json, parse_json
from mpcore.hooks.usage import Fallback
from mpcore.model.conflict import Conflict
from mpcore.model.formatting import abridged
from mpcore.model.problem import Problem, check_is_problem, problem_document, problem_from_document, read_theta
from mpcore.model.status import Status

# A longer rational is printed as a decimal; the file has all of it.
_LONGEST_PRINTED = 60


class FalseCertificateError(MpcoreError):
    """A certificate does not prove what it claims. The message names the claim and the row; the command exits 1."""


@dataclass(frozen=True, repr=False)
class Certificate:
    """Claims about one problem at one parameter, with their witnesses. `document` is the JSON of its file.

    The attributes repeat the claims, and are None where there is none; only `verify` shows that they are true.
    `engines` and `fallbacks` say how `certify` found them. They prove nothing, and are not saved. Nor is
    the `conflict` of an infeasible problem, but for a note in words.
    """

    document: dict[str, Any]
    engines: dict[str, str | None] = field(default_factory=dict, compare=False)
    fallbacks: tuple[Fallback, ...] = field(default=(), compare=False)
    conflict: Conflict | None = field(default=None, compare=False)

    @classmethod
    def load(cls, path: FilePath) -> "Certificate":
        """Read a file and check its form, but not its claims."""
        document = _read_document(path)
        with blaming(path), _our_errors():
            checker.read_certificate(document)
        return cls(document)

    def save(self, path: FilePath) -> None:
        write_text(path, format_json(self.document))

    @cached_property
    def problem(self) -> Problem:
        return problem_from_document(self.document["problem"])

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

    @property
    def corrected(self) -> bool:
        """Whether the claims are about H (or M) plus the file's `correction`, which mends its rounding."""
        return "correction" in self.document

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


def verify(
    certificate: Certificate | dict[str, Any] | FilePath, *, problem: Problem | None = None, theta: Any = None
) -> bool:
    """Check a certificate, its JSON or its file. It returns True or raises; it never returns False.

    A false certificate raises `FalseCertificateError`, and a malformed one `InputError`.
    Give `problem` or `theta` to demand also that the certificate is about exactly these.
    """
    verified(certificate, problem, theta)
    return True


def verified(source: Any, problem: Problem | None, theta: Any) -> Certificate:
    is_path = isinstance(source, str | os.PathLike)
    if not is_path and not isinstance(source, Certificate | dict):
        raise InputError(f"expected a Certificate, its JSON object or a path, got {type(source).__name__}")
    document = _read_document(source) if is_path else getattr(source, "document", source)
    with blaming(source) if is_path else nullcontext(), _our_errors():
        checker.check(document)
    certificate = Certificate(document)
    if problem is not None:
        _check_same_problem(certificate, problem)
    if theta is not None and read_theta(certificate.problem, theta).dense(True).tolist() != certificate.theta.tolist():
        raise FalseCertificateError("the certificate is about another theta")
    return certificate


def _check_same_problem(certificate: Certificate, problem: Problem) -> None:
    check_is_problem(problem)
    held, wanted = checker.Problem(certificate.document["problem"]), checker.Problem(problem_document(problem))
    if (held.sizes, held.is_lcp) != (wanted.sizes, wanted.is_lcp):
        raise FalseCertificateError("the certificate is about a problem of another size or kind")
    for key in checker.AXES:
        first, second = held.blocks[key], wanted.blocks[key]
        absent = None if key.endswith(("lb", "ub")) else 0
        if any(first.get(at, absent) != second.get(at, absent) for at in first | second):
            raise FalseCertificateError(f"the certificate is about another problem: {key} differs")


def _read_document(path: FilePath) -> Any:
    text = read_text(path)
    with blaming(path):
        return parse_json(text)


@contextmanager
def _our_errors() -> Iterator[None]:
    try:
        yield
    except checker.MalformedError as error:
        raise InputError(f"malformed certificate: {error}") from None
    except checker.UnprovedError as error:
        raise FalseCertificateError(str(error)) from None


def _rationals(entries: list[Any]) -> Array:
    with _our_errors():
        return np.array([mpq(checker.number(entry, "an entry")) for entry in entries], dtype=object)
