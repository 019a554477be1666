"""`mpcore backends`."""

from dataclasses import asdict

import click

from mpcore.cli.options import json_option
from mpcore.cli.output import print_json, print_table, say
from mpcore.hooks.registry import ENGINE_HOOKS, Hook, installed


@click.command()
@json_option
def backends(as_json: bool) -> None:
    """List the presets and engines that are installed."""
    registry = installed()
    presets = registry.offers(Hook.PRESET)
    engines = {
        hook: {
            name: {"exact": getattr(engine, "exact", False), "plugin": registry.providers[hook, name]}
            for name, engine in registry.offers(hook).items()
        }
        for hook in ENGINE_HOOKS
    }
    if as_json:
        document = {"presets": {name: asdict(preset) for name, preset in presets.items()}}
        print_json(document | {f"{hook}s": engines[hook] for hook in engines} | {"failures": registry.failures})
        return
    print_table(
        ["name", "LCP", "vertices", "rank", "QP", "about"],
        ([name, *(getattr(p, hook) or "-" for hook in ENGINE_HOOKS), p.description] for name, p in presets.items()),
        title="Presets (--backend)",
    )
    say()
    print_table(
        ["option", "name", "arithmetic", "plugin"],
        (
            [f"--{hook.replace('_', '-')}", name, "exact" if engine["exact"] else "float", str(engine["plugin"])]
            for hook in engines
            for name, engine in engines[hook].items()
        ),
        title="Engines",
    )
