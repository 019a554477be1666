"""Between the checkers and the rest of mpcore: their files, their errors and their problems."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mpcore.certificates import checker
from mpcore.errors import InputError, MpcoreError
from mpcore.files.disk import FilePath, blaming, read_text
from mpcore.files.json_text import parse_json
from mpcore.model.problem import Problem, check_is_problem, problem_document


class FalseCertificateError(MpcoreError):
    """A certificate does not prove what it claims. The message names the claim and the row; the command exits 1."""


def read_document(path: FilePath) -> Any:
    text = read_text(path)
    with blaming(path):
        return parse_json(text)


@contextmanager
def our_errors() -> Iterator[None]:
    try:
        yield
    except checker.MalformedError as error:
        raise InputError(f"malformed certificate: {error}") from None
    except checker.UnprovedError as error:
        raise FalseCertificateError(str(error)) from None


def check_same_problem(document: dict[str, Any], problem: Problem) -> None:
    check_is_problem(problem)
    held, wanted = checker.Problem(document["problem"]), checker.Problem(problem_document(problem))
    if (held.sizes, held.is_lcp) != (wanted.sizes, wanted.is_lcp):
        raise FalseCertificateError("the certificate is about a problem of another size or kind")
    for key in checker.AXES:
        first, second = held.blocks[key], wanted.blocks[key]
        absent = None if key.endswith(("lb", "ub")) else 0
        if any(first.get(at, absent) != second.get(at, absent) for at in first | second):
            raise FalseCertificateError(f"the certificate is about another problem: {key} differs")
