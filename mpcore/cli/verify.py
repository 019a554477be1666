"""`mpcore verify`."""

import click

from mpcore.cli.options import at_option, json_option, load_problem
from mpcore.cli.output import print_json, say


@click.command()
@click.argument("certificate")
@click.option("--problem", "file", metavar="FILE", help="Demand that the certificate is about this problem.")
@at_option
@json_option
def verify(certificate: str, file: str | None, theta: list[str] | None, as_json: bool) -> None:
    """Check a certificate: exit 0 if it holds, 1 if it is false, 2 if it is malformed.

    With --problem or --at, it must also be about exactly that problem or parameter.
    """
    from mpcore.certificates.certificate import verified

    proved = verified(certificate, None if file is None else load_problem(file), theta)
    if as_json:
        summary = {"theta": proved.theta, "regions": len(proved.regions), "corrected": proved.corrected}
        print_json({"verified": True, **proved.document["claims"], **summary})
    else:
        say(f"{proved!r}\nVerified: every claim holds in exact arithmetic.")
