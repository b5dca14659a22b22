"""`scada-web export`: history or events as CSV, whether or not the server is running."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

import typer

from scada_web.cli.common import CURRENT_FOLDER, ProjectFolder, fail

app = typer.Typer()

_TIME = "ISO 8601; without an offset, in the project's time zone."


@app.command()
def export(
    project: ProjectFolder = CURRENT_FOLDER,
    tags: Annotated[
        str | None, typer.Option(metavar="IDS", help="Comma-separated tag ids; all if left out.")
    ] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help=_TIME)] = None,
    to: Annotated[str | None, typer.Option(metavar="TIME", help=_TIME)] = None,
    last: Annotated[
        int | None, typer.Option(metavar="N", help="Only the newest N samples of each tag.")
    ] = None,
    layout: Annotated[
        Literal["wide", "long"] | None,
        typer.Option(help="A column for each tag (the default), or a row for each sample."),
    ] = None,
    events: Annotated[bool, typer.Option("--events", help="Export the event log.")] = False,
    kind: Annotated[str | None, typer.Option(help="Events of these comma-separated kinds.")] = None,
    source: Annotated[str | None, typer.Option(help="Events from this device or part.")] = None,
    text: Annotated[str | None, typer.Option(help="Events that contain this text.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Instead of standard output."),
    ] = None,
) -> None:
    """Write history, or the event log, as CSV."""
    # Imported here, so that other commands start quickly.
    from scada_web.archive.event_log import EventFilter, parse_kinds
    from scada_web.archive.export import MAX_LAST, Layout, events_csv, samples_csv
    from scada_web.archive.query import QueryError, choose_tags, parse_range
    from scada_web.cli._database import load_for_database, project_database

    if events and (tags, last, layout) != (None, None, None):
        fail("--tags, --last and --layout are for history, not for --events")
    if not events and (kind, source, text) != (None, None, None):
        fail("--kind, --source and --text need --events")
    if last is not None and not 1 <= last <= MAX_LAST:
        fail(f"--last must be from 1 to {MAX_LAST}")

    loaded = load_for_database(project)
    zone = ZoneInfo(loaded.server.timezone)
    with project_database(loaded) as engine:
        try:
            span = parse_range(start, to, zone)
            if events:
                wanted = EventFilter(span, parse_kinds(kind), source, text)
                pieces = events_csv(engine, wanted, zone)
            else:
                chosen = choose_tags(engine, tags, loaded.tags)
                pieces = samples_csv(engine, chosen, zone, span, last, Layout(layout or "wide"))
        except QueryError as error:
            fail(error)
        _write(pieces, output)


def _write(pieces: Iterator[str], path: Path | None) -> None:
    # As bytes: the file must not depend on the console's encoding or the system's line ends.
    encoded = (piece.encode() for piece in pieces)
    if path is None:
        sys.stdout.buffer.writelines(encoded)
        sys.stdout.buffer.flush()
        return
    try:
        with path.open("wb") as file:
            file.writelines(encoded)
    except OSError as error:
        fail(f"cannot write {path}: {error.strerror}")
