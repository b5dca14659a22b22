"""How an export's cells and rows are spelled: the CSV presets, and what XLSX shares with them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from functools import lru_cache
from zoneinfo import ZoneInfo

from drivers import Value
from scada_web.core.times import to_datetime
from scada_web.historian.export.spreadsheet import csv_text, excel_value

Row = tuple[int, Sequence[str]]  # its time, and its other cells as a Style spelled them

INCOMPLETE = b"#incomplete: the export failed here\r\n"
_PIECE_CHARACTERS = 64 * 1024  # the event loop may have to compress a piece


class Preset(StrEnum):
    PLAIN = "plain"
    EXCEL = "excel"
    EXCEL_COMMA = "excel-comma"


class Style(ABC):
    """One format of an exported file."""

    time_headings: tuple[str, ...]

    def __init__(self, zone: ZoneInfo) -> None:
        self.zone = zone

    @abstractmethod
    def cell(self, value: Value | None) -> str:
        """A value or a name, which may be anybody's text."""

    @abstractmethod
    def word(self, word: str) -> str:
        """One of our own words, such as a quality."""

    @abstractmethod
    def file(self, headings: Sequence[str], rows: Iterable[Row]) -> Iterator[bytes]:
        """The whole file, a piece at a time."""

    def offset(self, time_ms: int) -> str:
        """Such as UTC+02:00, which tells apart the two hours that share a local time."""
        return "UTC" + to_datetime(time_ms).astimezone(self.zone).isoformat("T", "seconds")[19:]


class PlainCsv(Style):
    """For programs: UTF-8, commas, decimal points and ISO 8601."""

    time_headings: tuple[str, ...] = ("time",)
    _separator = ","
    _start = ""

    def cell(self, value: Value | None) -> str:
        if isinstance(value, str):
            return csv_text(value)
        if isinstance(value, bool):
            return "1" if value else "0"
        return "" if value is None else repr(value)

    def word(self, word: str) -> str:
        return word

    def file(self, headings: Sequence[str], rows: Iterable[Row]) -> Iterator[bytes]:
        try:
            yield from pieces(self._lines(headings, rows))
        except Exception:
            yield INCOMPLETE  # whoever keeps what came so far must not take it for the whole
            raise

    def _lines(self, headings: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
        separator, time_cells = self._separator, lru_cache(1)(self._time_cells)
        names = [*self.time_headings, *map(self.cell, headings)]
        yield f"{self._start}{separator.join(names)}\r\n"
        for time_ms, cells in rows:
            yield f"{time_cells(time_ms)}{separator}{separator.join(cells)}\r\n"

    def _time_cells(self, time_ms: int) -> str:
        moment = to_datetime(time_ms).astimezone(self.zone)
        return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


class ExcelCsv(PlainCsv):
    """For a double click where decimals have a point."""

    # Excel leaves a time with an offset as text, and shows one with a fraction without its date.
    time_headings = ("time", "ms", "utc_offset")
    _start = "\ufeff"
    _decimal_mark = "."

    def cell(self, value: Value | None) -> str:
        if value is None:
            return ""
        held = excel_value(value)
        if not isinstance(held, str):
            return repr(held).replace(".", self._decimal_mark)
        # Excel would make a date of 1-2, drop the zeros of 007 and round a long integer.
        return csv_text(f"'{held}" if held.lstrip()[:1].isdigit() else held, self._separator)

    def _time_cells(self, time_ms: int) -> str:
        local = to_datetime(time_ms).astimezone(self.zone).isoformat(" ", "seconds")
        return self._separator.join([local[:19], str(time_ms % 1000), f"UTC{local[19:]}"])


class ExcelCommaCsv(ExcelCsv):
    """For a double click where decimals have a comma."""

    _separator = ";"
    _decimal_mark = ","


CSV_STYLES = {Preset.PLAIN: PlainCsv, Preset.EXCEL: ExcelCsv, Preset.EXCEL_COMMA: ExcelCommaCsv}


def pieces(lines: Iterable[str]) -> Iterator[bytes]:
    """The first line goes alone, so that a download starts before its rows are ready."""
    piece: list[str] = []
    size = _PIECE_CHARACTERS
    for line in lines:
        piece.append(line)
        size += len(line)
        if size >= _PIECE_CHARACTERS:
            yield "".join(piece).encode()
            piece, size = [], 0
    if piece:
        yield "".join(piece).encode()
