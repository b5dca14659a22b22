import io
import zipfile

import pytest
import xlsxwriter
import xlwt

from scada_web.engineering.importing.model import MAX_UNPACKED_BYTES, Overrides, UnreadableList
from scada_web.engineering.importing.read import read_list

ROWS = [["Name", "Address", "Type", "Scale"], ["Level", 40001, "int16", 0.1]]
CELLS = {(r + 2, c + 1): cell for r, row in enumerate(ROWS) for c, cell in enumerate(row)}
ODS_TYPE = "application/vnd.oasis.opendocument.spreadsheet"


def xlsx(**sheets):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.write_blank(9000, 9000, None, book.add_format({"bold": True}))
            for place, cell in cells.items():
                sheet.write(*place, cell)
    return saved.getvalue()


def xls(cells):
    saved, book = io.BytesIO(), xlwt.Workbook()
    sheet = book.add_sheet("Map")
    for place, cell in cells.items():
        sheet.write(*place, cell)
    book.save(saved)
    return saved.getvalue()


def zipped(members):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


def ods_row(cells, rows=1, columns=1):
    inside = "".join(
        f'<table:table-cell table:number-columns-repeated="{columns}"'
        + (f' office:value-type="string"><text:p>{cell}</text:p>' if cell else ">")
        + "</table:table-cell>"
        for cell in cells
    )
    return f'<table:table-row table:number-rows-repeated="{rows}">{inside}</table:table-row>'


def ods(last_row):
    rows = ods_row([""], rows=2) + "".join(map(ods_row, ROWS)) + last_row
    content = (
        "<office:document-content><office:body><office:spreadsheet>"
        f'<table:table table:name="Map">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped({"mimetype": ODS_TYPE, "META-INF/manifest.xml": "<a/>", "content.xml": content})


@pytest.mark.parametrize(
    "make",
    [
        lambda: xlsx(Cover={(0, 0): "Manual"}, Map=CELLS),
        lambda: xls(CELLS),
        lambda: ods(ods_row([""], rows=1_048_000, columns=16_384)),
    ],
)
def test_a_workbook_is_read_despite_empty_far_cells(make):
    found = read_list(make())
    assert [(tag.line, tag.project_keys()) for tag in found.tags] == [
        (4, {"holding": 0, "type": "int16", "scale": 0.1})
    ]
    assert (found.sheet, found.problems) == ("Map", ())


def test_a_second_sheet_of_tags_is_not_dropped_silently():
    coils = {(0, 0): "Name", (0, 1): "Address", (1, 0): "Pump", (1, 1): 0}
    content = xlsx(Map=CELLS, Coils=coils)
    assert "sheet 'Coils' was not read" in read_list(content).problems[0].cause
    assert read_list(content, Overrides(sheet="Coils")).tags[0].project_keys() == {"coil": 0}


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: xlsx(Map=CELLS | {(9000, 16_383): 1}), "columns"),
        (lambda: xlsx(Map=CELLS | {(30_000, 200): 1}), "cells"),
        (lambda: xls(CELLS | {(65_535, 255): 1}), "cells"),
        (lambda: ods(ods_row(["x"], rows=10**9)), "rows"),
        (lambda: ods(ods_row(["x"], columns=10**9)), "columns"),
        (lambda: ods(ods_row(["x" * 9000], rows=100_000)), "unpacks"),
        (lambda: ods(ods_row(['<text:s text:c="2000000000"/>'])), "unpacks"),
        (lambda: zipped({"xl/sharedStrings.xml": bytes(MAX_UNPACKED_BYTES + 1)}), "unpacks"),
        (lambda: xlsx(Map=CELLS)[:-300], "damaged"),
        (lambda: xls(CELLS)[:700], "damaged"),
        (lambda: zipped({"word/document.xml": "<a/>"}), "not XLSX"),
    ],
)
def test_a_workbook_past_a_limit_or_damaged_is_refused(make, cause):
    with pytest.raises(UnreadableList, match=cause):
        read_list(make())
