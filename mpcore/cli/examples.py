"""`mpcore examples`."""

import click

from mpcore.cli.output import print_table
from mpcore.examples import example, example_names
from mpcore.files.json_text import format_json
from mpcore.model.problem import problem_document


@click.command()
@click.argument("name", required=False)
def examples(name: str | None) -> None:
    """List the shipped problems, or print one as a file."""
    if name:
        click.echo(format_json(problem_document(example(name))), nl=False)
        return
    problems = {name: example(name) for name in example_names()}
    rows = ([name, problem.kind, str(problem.n_parameters), problem.description] for name, problem in problems.items())
    print_table(["name", "kind", "parameters", "about"], rows)
