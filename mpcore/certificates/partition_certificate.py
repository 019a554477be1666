"""The certificate of a whole partition as a Python object."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mpcore.certificates import partition_checker
from mpcore.certificates.distance import Distance, distance_between
from mpcore.certificates.reading import our_errors, read_document
from mpcore.files.disk import FilePath, blaming, write_text
from mpcore.files.json_text import format_json
from mpcore.model.formatting import abridged
from mpcore.model.problem import Problem, problem_from_document

if TYPE_CHECKING:
    from mpcore.explicit import Solution


@dataclass(frozen=True, repr=False)
class PartitionCertificate:
    """The claim that some regions partition the parameters with an optimum. `document` is the JSON of its file.

    The attributes repeat what the file says; only `verify` shows that it is true.
    """

    document: dict[str, Any]

    @classmethod
    def load(cls, path: FilePath) -> "PartitionCertificate":
        """Read a file and check its form, but not its claims."""
        document = read_document(path)
        with blaming(path), our_errors():
            partition_checker.read_certificate(document)
        return cls(document)

    def save(self, path: FilePath) -> None:
        write_text(path, format_json(self.document))

    @cached_property
    def problem(self) -> Problem:
        return problem_from_document(self.document["problem"])

    @property
    def regions(self) -> list[dict[str, Any]]:
        """The regions in the solution's order, as the file has them."""
        return self.document["regions"]

    @property
    def dimension(self) -> int:
        """The dimension of the regions; −1 if there are none."""
        return self.document["dimension"]

    @property
    def corrected(self) -> bool:
        """Whether the claims are about H (or M) plus the file's `correction`, which mends its rounding."""
        return "correction" in self.document

    def distance(self, solution: "Solution") -> Distance:
        """How far the solution's `laws` and `facets` are from the exact ones, relative to their size.

        A solution with another problem, other regions or other facets raises `FalseCertificateError`.
        """
        with our_errors():
            return distance_between(self.document, solution)

    def __repr__(self) -> str:
        count = len(self.regions)
        if count:
            lines = [f"Certificate of a partition: {count:,} region{'s' * (count != 1)} of dimension {self.dimension}"]
        else:
            lines = ["Certificate of a partition: no parameter has an optimum"]
        if self.corrected:
            lines.append(f"{'corrected':15}the claims are about H or M plus the file's correction of its rounding")
        # A stranger's note must not pass for a line of the verdict.
        notes = [note for note in self.document.get("notes", []) if note.isprintable()]
        return "\n  ".join(lines + [f"{'unchecked note':15}{note}" for note in abridged(notes)])
