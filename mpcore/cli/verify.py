"""`mpcore verify`."""

from typing import TYPE_CHECKING, Any

import click

from mpcore.cli.options import at_option, json_option, load_problem
from mpcore.cli.output import print_json, say

if TYPE_CHECKING:
    from mpcore.certificates.verifying import Verified


@click.command()
@click.argument("certificate")
@click.option("--problem", "file", metavar="FILE", help="Demand that the certificate is about this problem.")
@at_option
@click.option("--solution", metavar="SOLUTION", help="Demand that a partition is that of this saved solution.")
@click.option("--progress/--no-progress", default=None, help="Report on long runs.  [default: on a terminal]")
@json_option
def verify(
    certificate: str,
    file: str | None,
    theta: list[str] | None,
    solution: str | None,
    progress: bool | None,
    as_json: bool,
) -> None:
    """Check a certificate: exit 0 if it holds, 1 if it is false, 2 if it is malformed.

    With --problem or --at, it must also be about exactly that problem or parameter. With --solution, it must have
    that solution's regions, and the distance of the saved laws and facets from the exact ones is printed.
    """
    import mpcore
    from mpcore.certificates.verifying import Subject, verified

    problem = None if file is None else load_problem(file)
    saved = None if solution is None else mpcore.Solution.load(solution)
    result = verified(certificate, Subject(problem, theta, saved), progress)
    if as_json:
        print_json(_summary(result))
        return
    say(f"{result.certificate!r}\nVerified: every claim holds in exact arithmetic.")
    if result.distance is not None:
        say(f"The solution has the same regions; {result.distance}.")


def _summary(result: "Verified") -> dict[str, Any]:
    from mpcore.certificates import Certificate

    proved = result.certificate
    if isinstance(proved, Certificate):
        claims = {**proved.document["claims"], "theta": proved.theta}
    else:
        claims = {"dimension": proved.dimension, "distance": result.distance and result.distance._asdict()}
    return {"verified": True, **claims, "regions": len(proved.regions), "corrected": proved.corrected}
