"""`scada-web export`: history or events as a file, whether or not the server is running."""

import sys
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

import typer

from scada_web.cli.common import CURRENT_FOLDER, ProjectFolder, fail, whole_option

app = typer.Typer()

_TIME = "ISO 8601, 31.12.2026 14:00, 2 Jan 2026, today or -2h; local time unless it has an offset."


@app.command()
def export(
    project: ProjectFolder = CURRENT_FOLDER,
    tags: Annotated[
        str | None, typer.Option(metavar="IDS", help="Comma-separated tag ids; all if left out.")
    ] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help=_TIME)] = None,
    to: Annotated[str | None, typer.Option(metavar="TIME", help=_TIME)] = None,
    last: Annotated[int | None, whole_option(help="Only the newest N samples of each tag.")] = None,
    layout: Annotated[
        Literal["wide", "long"] | None,
        typer.Option(help="A column for each tag (the default), or a row for each sample."),
    ] = None,
    every: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Resample by intervals such as 15min.")
    ] = None,
    aggregate: Annotated[
        Literal["mean", "min", "max", "last", "consumption"] | None,
        typer.Option(help="What to give for each interval; the time-weighted mean if left out."),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="For the file, --from and --to; else the project's."),
    ] = None,
    file_format: Annotated[
        Literal["csv", "xlsx"] | None,
        typer.Option("--format", help="CSV, unless the output's name ends in .xlsx."),
    ] = None,
    preset: Annotated[
        Literal["plain", "excel", "excel-comma"] | None,
        typer.Option(help="CSV for programs (the default), or for Excel with 1.5 or with 1,5."),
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
    """Write history, or the event log, as CSV or XLSX."""
    # Imported here, so that other commands start quickly.
    from scada_web.cli._database import load_for_database, project_database
    from scada_web.cli._saving import save
    from scada_web.core.times import to_datetime
    from scada_web.historian.event_log import EventFilter, parse_kinds
    from scada_web.historian.export import files
    from scada_web.historian.export.styles import CSV_STYLES, Preset
    from scada_web.historian.export.xlsx import Xlsx
    from scada_web.historian.query.gaps import describe_expiry
    from scada_web.historian.query.request import QueryError, choose_tags, parse_range, parse_zone
    from scada_web.historian.query.resample import Statistic, parse_step_ms
    from scada_web.project.loading.loader import load_project

    if events and any(given is not None for given in (tags, last, layout, every, aggregate)):
        fail("--tags, --last, --layout, --every and --aggregate are for history, not for --events")
    if not events and (kind, source, text) != (None, None, None):
        fail("--kind, --source and --text need --events")
    if last is not None and not 1 <= last <= files.MAX_LAST:
        fail(f"--last must be from 1 to {files.MAX_LAST}")
    workbook = _is_workbook(file_format, preset, output)

    # A counter is judged by its tag's keys, so then the devices must load too.
    loaded = load_project(project) if aggregate == "consumption" else load_for_database(project)
    with project_database(loaded, to_read=True) as engine:
        try:
            zone = parse_zone(timezone) if timezone else ZoneInfo(loaded.server.timezone)
            style = Xlsx(zone) if workbook else CSV_STYLES[Preset(preset or "plain")](zone)
            span = parse_range(start, to, zone)
            if events:
                wanted = EventFilter(span, parse_kinds(kind), source, text)
                save(files.export_events(engine, wanted, style), output)
                return
            selection = files.Selection(
                choose_tags(engine, tags, loaded.tags),
                span,
                last,
                files.Layout(layout or "wide"),
                parse_step_ms(every) if every else None,
                Statistic(aggregate) if aggregate else None,
                loaded.tags,
            )
            made = files.export_samples(engine, selection, style)
            save(made, output)
            if made.expired_until_ms is not None:
                until = to_datetime(made.expired_until_ms).astimezone(zone)
                typer.echo(describe_expiry(f"{until:%Y-%m-%d %H:%M}"), err=True)
        except QueryError as error:
            fail(error)


def _is_workbook(file_format: str | None, preset: str | None, output: Path | None) -> bool:
    suffix = output.suffix.lower() if output else ""
    if (file_format or suffix.removeprefix(".")) != "xlsx":
        return False
    if preset:
        fail("--preset is for CSV; an XLSX file opens in Excel in any language")
    if output is None and sys.stdout.isatty():
        fail("XLSX cannot be shown in a terminal: add --output FILE")
    return True
