"""`scada-web report`: one report, whether or not the server is running."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scada_web.cli.common import CURRENT_FOLDER, ProjectFolder, fail
from scada_web.project.problems import printable

if TYPE_CHECKING:
    from scada_web.historian.reports.result import Cell, Report

app = typer.Typer()


@app.command()
def report(
    name: Annotated[str | None, typer.Argument(help="A definition in reports/.")] = None,
    project: ProjectFolder = CURRENT_FOLDER,
    columns: Annotated[
        str, typer.Option(metavar="TAG:STATISTIC,...", help="Instead of a name.")
    ] = "",
    rows: Annotated[str, typer.Option(help="hourly, shift, daily or monthly.")] = "hourly",
    shifts: Annotated[str, typer.Option(metavar="NAME=HH:MM,...", help="When each starts.")] = "",
    first: Annotated[
        str | None, typer.Option("--from", metavar="DAY", help="Today if left out.")
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="DAY", help="The last day, included.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="An .xlsx or .json file to write."),
    ] = None,
) -> None:
    """Print an hourly, shift, daily or monthly report, or write it as XLSX or JSON."""
    # Imported here, so that other commands start quickly.
    from scada_web.cli._database import project_database
    from scada_web.core.times import now_ms
    from scada_web.historian.query.request import QueryError
    from scada_web.historian.reports.build import build_report, choose_days
    from scada_web.historian.reports.library import ReportRequest, choose_definition
    from scada_web.historian.reports.workbook import report_xlsx
    from scada_web.project.loading.loader import load_project

    if output and output.suffix.lower() not in (".xlsx", ".json"):
        fail(f"--output must end in .xlsx or .json, unlike {output}")
    loaded, present_ms = load_project(project), now_ms()
    try:
        definition = choose_definition(loaded, name, ReportRequest(columns, rows, shifts))
        days = choose_days(definition, first, last, loaded, present_ms)
        with project_database(loaded, to_read=True) as engine:
            made = build_report(engine, loaded, definition, days, present_ms)
    except QueryError as error:
        fail(error)
    if output is None:
        typer.echo(_as_text(made))
        return
    is_json = output.suffix.lower() == ".json"
    try:
        output.write_bytes(made.model_dump_json().encode() if is_json else report_xlsx(made))
    except OSError as error:
        fail(f"cannot write {output}: {error.strerror}")


def _as_text(made: "Report") -> str:
    table = [
        ["", *(heading.title for heading in made.columns)],
        ["Period", *(heading.measure for heading in made.columns)],
    ]
    decimals = [heading.decimals for heading in made.columns]
    table += [[row.label, *map(_cell, row.cells, decimals)] for row in [*made.rows, made.total]]
    table = [list(map(printable, row)) for row in table]
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    lines = [
        "  ".join([label.ljust(first), *map(str.rjust, cells, widths)]) for label, *cells in table
    ]
    remarks = ["In brackets: the share of the time with good data."] if made.has_gaps else []
    remarks += made.remarks
    return "\n".join(map(printable, [made.title, made.subtitle, "", *lines, "", *remarks])).rstrip()


def _cell(cell: "Cell", decimals: int) -> str:
    if cell.value is None:
        return "no data"
    return f"{cell.value:.{decimals}f}" + (f" ({cell.percent:g}%)" if cell.coverage < 1 else "")
