"""`scada-web verify`."""

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from scada_web.cli.common import CURRENT_FOLDER, ProjectFolder
from scada_web.project.problems import printable

if TYPE_CHECKING:
    from scada_web.historian.backup.verify import Finding

app = typer.Typer()

NOT_WHOLE = 1


@app.command()
def verify(
    project: ProjectFolder = CURRENT_FOLDER,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")] = False,
) -> None:
    """Check the archive, and say what is lost. It changes nothing; the server may be running."""
    from scada_web.cli._database import load_for_database
    from scada_web.core.database import DatabaseUnused, open_to_read
    from scada_web.historian.backup.verify import Verification

    loaded, show = load_for_database(project), _show_json if as_json else _show_text
    try:
        engine = open_to_read(loaded.archive.url, loaded.folder / "data")
    except DatabaseUnused:
        show([], {})
        return
    try:
        verification = Verification(loaded.folder, engine)
        if show(verification, verification.checked):
            raise typer.Exit(NOT_WHOLE)
    finally:
        engine.dispose()


def _show_text(findings: Iterable["Finding"], checked: dict[str, int]) -> int:
    count = samples = 0
    for loss, is_set_aside in findings:
        typer.echo(printable(f"{'Set aside earlier: ' if is_set_aside else ''}{loss.describe()}"))
        count, samples = count + 1, samples + (loss.sample_count or 0)
    typer.echo(f"Rows and files checked: {sum(checked.values()):,}.")
    if count:
        typer.echo(f"The archive is not whole. Problems: {count:,}. Samples lost: {samples:,}.")
    else:
        typer.echo("The archive is whole.")
    return count


def _show_json(findings: Iterable["Finding"], checked: dict[str, int]) -> int:
    """Each is printed as it is found, since there may be too many to hold."""
    typer.echo('{"losses": [', nl=False)
    count = 0
    for loss, is_set_aside in findings:
        first, last = loss.times
        fields = {
            "cause": loss.cause,
            "tags": loss.tags,
            "from": first,
            "to": last,
            "samples": loss.sample_count,
            "set_aside": is_set_aside,
        }
        typer.echo(f"{',' if count else ''}\n  {json.dumps(fields)}", nl=False)
        count += 1
    typer.echo(f'\n], "checked": {json.dumps(checked)}, "whole": {json.dumps(not count)}}}')
    return count
