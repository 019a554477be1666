"""`-v`: the log of mpcore on standard error, for every command."""

import logging
import time

import click

from mpcore.cli.output import printable

_FLAGS = ("-v", "--verbose")
_HANDLER_KEY = "mpcore.log_handler"


def with_verbose_option(command: click.Command) -> click.Command:
    """Give a command and its subcommands the option, with whichever of its flags they do not use already."""
    if not any(parameter.callback is _start_logging for parameter in command.params):
        taken = {flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)}
        if flags := [flag for flag in _FLAGS if flag not in taken]:
            text = "Show phases and fallbacks on standard error; twice, each call of an engine too."
            option = click.Option(
                [*flags, "mpcore_verbosity"], count=True, expose_value=False, callback=_start_logging, help=text
            )
            command.params.append(option)
    for subcommand in getattr(command, "commands", {}).values():
        with_verbose_option(subcommand)
    return command


class _Handler(logging.Handler):
    """Prints each record after the seconds since the command began."""

    def __init__(self) -> None:
        super().__init__()
        self._began = time.time()

    def emit(self, record: logging.LogRecord) -> None:
        click.echo(f"[{record.created - self._began:7.3f} s] {printable(record.getMessage())}", err=True)


def _start_logging(ctx: click.Context, parameter: click.Parameter, count: int) -> None:
    if not count:
        return
    logger = logging.getLogger("mpcore")
    if _HANDLER_KEY not in ctx.meta:
        ctx.meta[_HANDLER_KEY] = handler = _Handler()
        level = logger.level
        logger.addHandler(handler)
        ctx.find_root().call_on_close(lambda: logger.removeHandler(handler))
        ctx.find_root().call_on_close(lambda: logger.setLevel(level))
    logger.setLevel(min(logger.getEffectiveLevel(), logging.INFO if count == 1 else logging.DEBUG))
