"""What all commands share."""

from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

MISTAKE = 2

ProjectFolder = Annotated[
    Path, typer.Option("--project", metavar="DIR", help="The project's folder.")
]
CURRENT_FOLDER = Path()


def whole_option(*names: str, within: range | None = None, metavar: str = "N", **keys: Any) -> Any:
    """An option that takes a whole number. Typer by itself would read 0-5 as -5."""

    def parse(written: object) -> int:
        from drivers.numerals import how_to_write, is_number  # too slow to import for --help

        text = str(written)
        if not (is_number(text) and (exact := Decimal(text)) == int(exact)):
            raise typer.BadParameter(f"{text!r} is not a whole number{how_to_write(text)}.")
        if within and int(exact) not in within:
            raise typer.BadParameter(f"{text} is not from {within[0]} to {within[-1]}.")
        return int(exact)

    return typer.Option(*names, parser=parse, metavar=metavar, **keys)


def fail(cause: object) -> NoReturn:
    """Stop because of the user's mistake: its cause, and no traceback."""
    typer.echo(str(cause), err=True)
    raise SystemExit(MISTAKE)
