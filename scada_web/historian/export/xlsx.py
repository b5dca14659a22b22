"""A workbook of one sheet, sent as it is written.

XlsxWriter gives no byte until it has every row, and rounds floats to 16 digits, so it is not used.
"""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from html import escape
from zipfile import ZIP_DEFLATED, ZipFile

from drivers import Value, joined, msg
from scada_web.historian.export.spreadsheet import MAX_COLUMNS, MAX_ROWS, excel_time, excel_value
from scada_web.historian.export.styles import Row, Style, pieces
from scada_web.historian.query.request import QueryError

MAX_CELLS = 30_000_000  # keeps the sheet within a plain ZIP, and within what Excel opens

# What XML cannot carry is written as _x0001_, so text that looks like that must be escaped too.
_NOT_XML = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_TIME_STYLE, _HEADING_STYLE = 1, 2  # places in cellXfs below


def _relations(**targets: str) -> str:
    listed = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
        for number, (kind, target) in enumerate(targets.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'


_PARTS = {
    "[Content_Types].xml": (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPES}.sheet.main+xml"/>'
        f'<Override PartName="/xl/styles.xml" ContentType="{_TYPES}.styles+xml"/>'
        f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{_TYPES}.worksheet+xml"/>'
        "</Types>"
    ),
    "_rels/.rels": _relations(officeDocument="xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels": _relations(
        worksheet="worksheets/sheet1.xml", styles="styles.xml"
    ),
    "xl/workbook.xml": (
        f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
        '<sheets><sheet name="Export" sheetId="1" r:id="rId1"/></sheets></workbook>'
    ),
    "xl/styles.xml": (
        f'<styleSheet xmlns="{_MAIN}"><numFmts count="1">'
        r'<numFmt numFmtId="164" formatCode="yyyy\-mm\-dd\ hh:mm:ss.000"/></numFmts>'
        '<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>'
        '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
        '<fills count="2"><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills>'
        '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
        '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'
        '</cellStyleXfs><cellXfs count="3">'
        '<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
        '<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>'
        '<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/></cellXfs>'
        '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
        "</styleSheet>"
    ),
}


class Xlsx(Style):
    """Cells and rows as the XML of a sheet."""

    time_headings = ("time", "utc_offset")

    def cell(self, value: Value | None) -> str:
        if value is None:
            return "<c/>"
        held = excel_value(value)
        return _text_cell(held) if isinstance(held, str) else f"<c><v>{held!r}</v></c>"

    def word(self, word: str) -> str:
        return _word_cell(word)

    def room(self, headings: Sequence[str]) -> int:
        """How many rows fit below these headings."""
        columns = len(self.time_headings) + len(headings)
        if columns > MAX_COLUMNS:
            sizes = columns, MAX_COLUMNS
            reason = msg("{count:,} columns are too many for XLSX, which holds {limit:,}", *sizes)
            raise QueryError(msg("{reason}; choose fewer tags, the long layout or CSV", reason))
        return min(MAX_ROWS, MAX_CELLS // columns) - 1

    def file(self, headings: Sequence[str], rows: Iterable[Row]) -> Iterator[bytes]:
        buffer = _StreamBuffer()
        with ZipFile(buffer, "w", ZIP_DEFLATED, compresslevel=1) as package:
            for name, text in _PARTS.items():
                package.writestr(name, _XML + text)
            with package.open("xl/worksheets/sheet1.xml", "w") as sheet:
                for piece in pieces(self._sheet(headings, rows)):
                    sheet.write(piece)
                    yield buffer.take()
        yield buffer.take()  # the ZIP's directory: a file that failed lacks it, and will not open

    def _sheet(self, headings: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
        names, room = [*self.time_headings, *headings], self.room(headings)
        widths = [24, *(min(40, max(14, len(name) + 2)) for name in names[1:])]
        yield (
            f'{_XML}<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">'
            '<pane xSplit="1" ySplit="1" topLeftCell="B2" activePane="bottomRight" state="frozen"/>'
            "</sheetView></sheetViews><cols>"
        )
        for number, width in enumerate(widths, 1):
            yield f'<col min="{number}" max="{number}" width="{width}" customWidth="1"/>'
        yield '</cols><sheetData><row r="1">'
        yield from (_text_cell(name, _HEADING_STYLE) for name in names)
        yield "</row>"
        time_cells = lru_cache(1)(self._time_cells)
        for count, (time_ms, cells) in enumerate(rows, 1):
            if count > room:  # samples have come since they were counted
                raise too_many_rows(room)
            yield f'<row r="{count + 1}">{time_cells(time_ms)}{"".join(cells)}</row>'
        yield "</sheetData></worksheet>"

    def _time_cells(self, time_ms: int) -> str:
        days = excel_time(time_ms, self.zone)
        return f'<c s="{_TIME_STYLE}"><v>{days!r}</v></c>{_word_cell(self.offset(time_ms))}'


def too_many_rows(room: int) -> QueryError:
    reason = msg("this is too many rows for XLSX, which has room for {count:,} of this width", room)
    advice = msg("choose a shorter range, fewer tags, a longer interval to resample by, or CSV")
    return QueryError(joined([reason, advice], "; "))


def _text_cell(text: str, style: int = 0) -> str:
    text = _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(text, quote=False))
    return f'<c s="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


_word_cell = lru_cache(64)(_text_cell)


class _StreamBuffer(io.BytesIO):
    """Holds what is ready to send. It cannot seek, so ZipFile never goes back to sent bytes."""

    def tell(self) -> int:
        raise io.UnsupportedOperation

    def take(self) -> bytes:
        taken = self.getvalue()
        self.seek(0)
        self.truncate()
        return taken
