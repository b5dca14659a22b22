"""What all commands share."""

from pathlib import Path
from typing import Annotated, NoReturn

import typer

MISTAKE = 2

ProjectFolder = Annotated[
    Path, typer.Option("--project", metavar="DIR", help="The project's folder.")
]
CURRENT_FOLDER = Path()


def fail(cause: object) -> NoReturn:
    """Stop because of the user's mistake: its cause, and no traceback."""
    typer.echo(str(cause), err=True)
    raise SystemExit(MISTAKE)
