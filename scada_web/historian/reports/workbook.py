"""A report as XLSX."""

import io
from typing import Any

from scada_web.historian.export.spreadsheet import excel_value, open_workbook
from scada_web.historian.reports.result import Report

_HEADER_ROW = 3
_FIRST_COLUMN = 2  # after the period and its hours


def report_xlsx(report: Report) -> bytes:
    file = io.BytesIO()
    with open_workbook(file) as book:
        _write_sheet(book, "Report", report, as_coverage=False)
        _write_sheet(book, "Coverage", report, as_coverage=True)
    return file.getvalue()


def _write_sheet(book: Any, name: str, report: Report, *, as_coverage: bool) -> None:
    sheet = book.add_worksheet(name)
    formats: dict[tuple[int, bool, bool], Any] = {}

    def style(decimals: int, is_total: bool, is_partial: bool = False) -> Any:
        key = decimals, is_total, is_partial
        if key not in formats:
            number = "#,##0" + ("." + "0" * decimals if decimals else "")
            keys = {"num_format": number, "align": "right", "bold": is_total, "top": int(is_total)}
            shade = {"italic": True, "bg_color": "#FDF1D6"} if is_partial else {}
            formats[key] = book.add_format(keys | shade)
        return formats[key]

    def text(row: int, column: int, content: str, cell_format: Any = None) -> None:
        sheet.write_string(row, column, excel_value(content), cell_format)

    text(0, 0, report.title, book.add_format({"bold": True, "font_size": 14}))
    text(1, 0, f"{report.plant}. {report.subtitle}")
    head = {"bold": True, "text_wrap": True, "bottom": 1}
    text(_HEADER_ROW, 0, "Period", book.add_format(head))
    titles = [
        f"{heading.title}\n{'Good data, %' if as_coverage else heading.measure}"
        for heading in report.columns
    ]
    for column, title in enumerate(["Hours", *titles, "Least good data, %"], 1):
        text(_HEADER_ROW, column, title, book.add_format(head | {"align": "right"}))

    last_column = _FIRST_COLUMN + len(report.columns)
    total_label = book.add_format({"bold": True, "top": 1})
    for line, row in enumerate([*report.rows, report.total], _HEADER_ROW + 1):
        is_total = row is report.total
        text(line, 0, row.label, total_label if is_total else None)
        sheet.write_number(line, 1, row.hours, style(2, is_total))
        for column, cell in enumerate(row.cells):
            decimals = 1 if as_coverage else report.columns[column].decimals
            value = cell.percent if as_coverage else cell.value
            cell_format = style(decimals, is_total, cell.coverage < 1)
            sheet.write(
                line, _FIRST_COLUMN + column, "no data" if value is None else value, cell_format
            )
        least = min(cell.percent for cell in row.cells)
        sheet.write_number(line, last_column, least, style(1, is_total, least < 100))

    if not as_coverage:
        remarks = report.remarks
        if report.has_gaps:
            remarks.insert(0, "Shaded figures rest on incomplete data: see the Coverage sheet.")
        for line, remark in enumerate(remarks, _HEADER_ROW + len(report.rows) + 3):
            text(line, 0, remark)

    sheet.set_row(_HEADER_ROW, 46)
    sheet.set_column(0, 0, 24)
    sheet.set_column(_FIRST_COLUMN, last_column, 19)
    sheet.freeze_panes(_HEADER_ROW + 1, 1)
    sheet.repeat_rows(_HEADER_ROW)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
