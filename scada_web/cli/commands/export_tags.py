"""`scada-web export-tags`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from scada_web.cli.common import CURRENT_FOLDER, ProjectFolder, fail

app = typer.Typer()


@app.command()
def export_tags(
    device: Annotated[str, typer.Option(metavar="NAME", help="The device whose tags to write.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Instead of standard output."),
    ] = None,
    project: ProjectFolder = CURRENT_FOLDER,
) -> None:
    """Write a device's tags as CSV, to edit in a spreadsheet and import again."""
    from scada_web.engineering.importing.apply_merge import DeviceTags
    from scada_web.engineering.importing.export import export_csv
    from scada_web.project.problems import Conflict
    from scada_web.project.store import ProjectStore

    try:
        tags = DeviceTags(ProjectStore(project), device)
    except Conflict as error:
        fail(error)
    content = export_csv(tags.all_keys(), tags.protocol)
    try:
        (output.write_bytes if output else sys.stdout.buffer.write)(content)
    except OSError as error:
        fail(f"cannot write {output or 'the tags'}: {error.strerror}")
