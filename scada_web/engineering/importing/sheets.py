"""Workbooks to rows of cells.

The library lays each sheet out as a full rectangle, so one far cell in a tiny file could take
all memory. Every sheet is therefore measured before the library sees it.
"""

import io
import struct
import zipfile
from xml.parsers import expat

import olefile
from python_calamine import CalamineWorkbook, SheetTypeEnum

from drivers import msg
from scada_web.engineering.importing.model import MAX_UNPACKED_BYTES, UnreadableList
from scada_web.engineering.importing.text import Row, check_extent

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_XLS_SHEET, _XLS_DIMENSIONS, _XLS_NUMBERS = 0x809, 0x200, 0xBD
_XLS_CELLS = {0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E, _XLS_NUMBERS}


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def read_workbook(content: bytes) -> dict[str, list[Row]]:
    try:
        (_measure_zip if content.startswith(_ZIP) else _measure_xls)(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {
            sheet.name: _rows(book, sheet.name)
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }
    except (UnreadableList, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the library's panics are no Exception
        raise UnreadableList(
            msg(
                "the workbook is damaged, has a password, or is not XLSX, XLS or ODS ({error})",
                error,
            )
        ) from None


def _rows(book: CalamineWorkbook, name: str) -> list[Row]:
    grid = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    rows = [Row(line, list(map(_as_text, cells))) for line, cells in enumerate(grid, 1)]
    _check_unpacked(sum(len(cell) for row in rows for cell in row.cells))
    return [row for row in rows if any(row.cells)]


def _as_text(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def _check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise UnreadableList(
            msg("the workbook unpacks to more than {limit} MB", MAX_UNPACKED_BYTES >> 20)
        )


class _Extent:
    """The rectangles that the sheets' filled cells span."""

    def __init__(self) -> None:
        self._earlier_cells = self._rows = self._columns = 0

    def next_sheet(self) -> None:
        self._earlier_cells += self._rows * self._columns
        self._rows = self._columns = 0

    def reach(self, row: int, column: int) -> None:
        if row > self._rows or column > self._columns:
            self._rows, self._columns = max(row, self._rows), max(column, self._columns)
            cells = self._earlier_cells + self._rows * self._columns
            check_extent(self._rows, self._columns, cells)


class _SheetWalker:
    """Follows the position through the XML of XLSX and ODS sheets."""

    def __init__(self) -> None:
        self._extent = _Extent()
        self._row = self._column = self._text_size = 0
        self._row_copies = self._copies = 1

    def walk(self, xml: bytes) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._enter
        parser.CharacterDataHandler = lambda text: self._add_text(len(text))
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.Parse(xml, True)

    def _refuse_doctype(self, *_: object) -> None:
        raise UnreadableList(msg("the workbook declares XML entities, which no spreadsheet does"))

    def _add_text(self, size: int) -> None:
        self._text_size += size * self._copies
        _check_unpacked(self._text_size)

    def _enter(self, name: str, keys: dict[str, str]) -> None:
        match name.rpartition(":")[2]:
            case "c":
                letters = keys.get("r", "").rstrip("0123456789")
                self._column = _column_number(letters) or self._column + 1
                self._row = int(keys.get("r", "")[len(letters) :] or self._row)
            case "v" | "is":
                self._extent.reach(self._row, self._column)
            case "row":
                self._row, self._column = int(keys.get("r", self._row + 1)), 0
            case "table-row":
                self._row_copies = max(1, int(keys.get("table:number-rows-repeated", 1)))
                self._row, self._column = self._row + self._row_copies, 0
            case "table-cell" | "covered-table-cell":
                copies = max(1, int(keys.get("table:number-columns-repeated", 1)))
                self._column, self._copies = self._column + copies, copies * self._row_copies
                if any(key.startswith(("office:", "table:formula")) for key in keys):
                    self._extent.reach(self._row, self._column)
                    self._add_text(len(keys.get("office:string-value", "")))
            case "s":
                self._add_text(max(1, int(keys.get("text:c", 1))))
            case "table" | "sheetData":
                self._extent.next_sheet()
                self._row = 0


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters[:8].upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def _measure_zip(content: bytes) -> None:
    walker = _SheetWalker()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_unpacked(sum(member.file_size for member in archive.infolist()))
        if "xl/workbook.bin" in archive.namelist():
            raise UnreadableList(msg("XLSB is not read: save the workbook as XLSX"))
        for member in archive.infolist():
            with archive.open(member) as stream:
                xml = stream.read(member.file_size + 1)
            if member.filename == "content.xml" or b"sheetData" in xml:
                walker.walk(xml)


def _measure_xls(content: bytes) -> None:
    with olefile.OleFileIO(io.BytesIO(content)) as compound:
        name = "Workbook" if compound.exists("Workbook") else "Book"
        _check_unpacked(compound.get_size(name))
        records = compound.openstream(name).read()
    extent, at = _Extent(), 0
    while at + 12 <= len(records):
        kind, size, row, column = struct.unpack_from("<4H", records, at)
        if kind == _XLS_SHEET:
            extent.next_sheet()
        elif kind == _XLS_DIMENSIONS and size == 14:
            rows, columns = struct.unpack_from("<4xI2xH", records, at + 4)
            check_extent(rows, columns, 0)
        elif kind in _XLS_CELLS:
            extent.reach(row + 1, column + (size // 6 - 1 if kind == _XLS_NUMBERS else 1))
        at += 4 + size
