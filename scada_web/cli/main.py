"""The `scada-web` command, gathered from the modules in `commands`."""

import importlib
import io
import logging
import pkgutil
import sys
from typing import Annotated

import typer

from scada_web.cli import commands
from scada_web.cli.common import fail
from scada_web.project.problems import ProjectError, printable


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"scada-web {version('scada-web')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A web SCADA server. Try `scada-web demo` first."""


def build_cli() -> typer.Typer:
    # Typer's own tracebacks can show local variables, and so passwords.
    root = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    root.callback()(_root)
    for found in pkgutil.iter_modules(commands.__path__, f"{commands.__name__}."):
        root.add_typer(importlib.import_module(found.name).app)
    return root


def _is_mistake(error: Exception) -> bool:
    from scada_web.access.rules import AccountError
    from scada_web.core.database import DatabaseError

    return isinstance(error, AccountError | DatabaseError | ProjectError)


class _OneLineRecord(logging.LogRecord):
    """A text from a device, a file or a request can neither forge a line nor steer a terminal."""

    def getMessage(self) -> str:  # noqa: N802 - the name is logging's
        return printable(super().getMessage())


def main() -> None:
    logging.setLogRecordFactory(_OneLineRecord)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Names may be in any script, and a Windows pipe cannot encode them all.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        build_cli()(prog_name="scada-web")
    except Exception as error:
        if _is_mistake(error):
            fail(error)
        raise
