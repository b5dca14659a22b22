"""A statement as CSV and as a workbook. A missing figure is an empty cell."""

import io
from enum import StrEnum

from drivers import Value
from scada_web.historian.counters.readings import DECIMALS
from scada_web.historian.energy.meters import Units
from scada_web.historian.energy.statement import ALL_TARIFFS, Row, Statement
from scada_web.historian.export.spreadsheet import excel_time, excel_value, open_workbook
from scada_web.historian.export.styles import CSV_STYLES, Preset
from scada_web.historian.query.gaps import describe_expiry


class Table(StrEnum):
    PROFILE = "profile"
    DAYS = "days"
    MONTHS = "months"


def statement_csv(statement: Statement, table: Table, units: Units, preset: Preset) -> bytes:
    style = CSV_STYLES[preset](statement.zone)
    headings, rows = _table(statement, table, units)
    spelled = ((row.span.start_ms, list(map(style.cell, values))) for row, values in rows)
    return b"".join(style.file(headings, spelled))


def statement_xlsx(statement: Statement, title: str, units: Units) -> bytes:
    file = io.BytesIO()
    with open_workbook(file) as book:
        bold = book.add_format({"bold": True})
        moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm", "align": "left"})
        for table in Table:
            headings, rows = _table(statement, table, units)
            sheet = book.add_worksheet(table.value)
            sheet.set_column(0, 0, 24)
            sheet.set_column(1, len(headings) + 1, 19)
            sheet.freeze_panes(2, 1)
            sheet.write_string(0, 0, excel_value(f"{title}, {statement.zone.key}"), bold)
            sheet.write_row(1, 0, ["period", "start", *map(excel_value, headings)], bold)
            for number, (row, values) in enumerate(rows, 2):
                sheet.write_string(number, 0, row.label)
                sheet.write_number(number, 1, excel_time(row.span.start_ms, statement.zone), moment)
                sheet.write_row(number, 2, values)
            if statement.expired_until:
                sheet.write_string(len(rows) + 3, 0, describe_expiry(statement.expired_until))
    return file.getvalue()


def _table(
    statement: Statement, table: Table, units: Units
) -> tuple[list[str], list[tuple[Row, list[Value | None]]]]:
    tariffs = [ALL_TARIFFS, *([] if table is Table.PROFILE else statement.tariffs)]
    headings = ["hours", f"mean_{units.power}"]
    for tariff in tariffs:
        name = f"tariff{tariff}" if tariff else "total"
        headings += [f"{name}_{units.energy}" if units.energy else name, f"{name}_known_percent"]
    if statement.is_tag:  # programs rely on a meter's columns as they are
        headings.append("notes")

    def values(row: Row) -> list[Value | None]:
        numbers = [row.hours, row.power, *(each for n in tariffs for each in row.cells[n])]
        shown = [None if number is None else round(number, DECIMALS) for number in numbers]
        return [*shown, "; ".join(row.notes) or None] if statement.is_tag else [*shown]

    return headings, [(row, values(row)) for row in getattr(statement, table.value)]
