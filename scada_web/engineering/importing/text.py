"""Bytes to text, and text to rows of cells."""

import codecs
import csv
import re
from contextvars import ContextVar
from statistics import median_low
from typing import NamedTuple

from drivers import msg
from scada_web.engineering.importing.model import (
    MAX_BYTES,
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    Guess,
    Remark,
    UnreadableList,
)

# UTF-32 comes first, since its mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = "\t;|,"
_SAMPLE_LINES = 300
_MAX_LINES_IN_A_ROW = 70

# The most rows and cells of a list. A server, which shares its memory with a plant, sets fewer.
max_extent = ContextVar("max_extent", default=(MAX_ROWS, MAX_CELLS))


class Row(NamedTuple):
    line: int
    cells: list[str]
    # The cells that start with a space, as the rest of a sentence after a comma does.
    run_ons: tuple[int, ...] = ()

    def remark(self, cause: str) -> Remark:
        return Remark(self.line, cause, " | ".join(filter(None, self.cells))[:200])


def check_size(content: bytes | str) -> None:
    if len(content) > MAX_BYTES:
        raise UnreadableList(msg("the file is larger than {limit} MB: split it", MAX_BYTES >> 20))


def check_extent(rows: int, columns: int, cells: int) -> None:
    max_rows, max_cells = max_extent.get()
    if rows > max_rows:
        words = msg("{limit:,} rows", max_rows)
    elif columns > MAX_COLUMNS:
        words = msg("{limit:,} columns", MAX_COLUMNS)
    elif cells > max_cells:
        words = msg("{limit:,} cells", max_cells)
    else:
        return
    raise UnreadableList(
        msg("the list spans more than {limit}: split it, or remove stray cells", words)
    )


def decode(content: bytes | str, encoding: str | None) -> tuple[str, list[Guess]]:
    guesses: list[Guess] = []
    if isinstance(content, bytes):
        if encoding is None:
            encoding, guesses = _find_encoding(content)
        try:
            content = content.decode(encoding)
        except LookupError:
            raise UnreadableList(
                msg("unknown encoding {encoding!r}: try utf-8 or cp1251", encoding)
            ) from None
        except ValueError:
            raise UnreadableList(
                msg("the file is not {encoding} text: name its encoding", encoding)
            ) from None
    text = content.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text or text.startswith("%PDF"):
        raise UnreadableList(msg("this is neither text nor a workbook: save it as CSV or XLSX"))
    text = re.sub(r"\r*\n|\r", "\n", text) if "\r\r\r" not in text else text.replace("\r", "\n")
    check_extent(text.count("\n"), 0, 0)
    return text, guesses


def _find_encoding(raw: bytes) -> tuple[str, list[Guess]]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding, []
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if abs(even - odd) > len(raw[:2000]) / 10:
        return "utf-16-be" if even > odd else "utf-16-le", []
    try:
        raw.decode()
    except UnicodeDecodeError as error:
        lenient = raw[: 2**20].decode(errors="replace")
        if 3 * lenient.count("\ufffd") < len(re.findall(r"[^\0-\x7f]", lenient)):
            line = raw.count(b"\n", 0, error.start) + 1
            raise UnreadableList(
                msg(
                    "line {line} is not UTF-8, though the rest is: correct it, or name the "
                    "encoding",
                    line,
                )
            ) from None
        # Accents stand alone among Latin letters; Cyrillic letters stand together.
        together = len(re.findall(rb"[\xc0-\xff](?=[\xc0-\xff])", raw[: 2**20]))
        mixed = len(re.findall(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]", raw[: 2**20]))
        if together > mixed:
            return "cp1251", [
                Guess("encoding", "cp1251", msg("it is not UTF-8, and looks Cyrillic"))
            ]
        return "cp1252", [Guess("encoding", "cp1252", msg("it is not UTF-8, and looks Western"))]
    return "utf-8", []


def split_rows(text: str) -> list[Row]:
    """The rows that are not empty, each with the line it starts on."""
    lines = text.split("\n")
    sample = [line[:2000] for line in lines if line.strip()][:_SAMPLE_LINES]
    separator = _find_separator(sample)
    if separator is None:
        aligned = 2 * sum("  " in line.strip() for line in sample) > len(sample)
        separator, gap = "\t", re.compile(r"\s{2,}" if aligned else r"\s+")
        lines = [gap.sub("\t", line.strip()) for line in lines]
    check_extent(0, 0, sum(line.count(separator) for line in lines))
    spaced = separator != "\t" and 2 * text.count(f"{separator} ") > text.count(separator)
    rows, index = [], 0
    while index < len(lines):
        written, taken = _take_row(lines, index, separator, spaced)
        cells = [cell.strip() for cell in written]
        if any(cells):
            check_extent(0, sum(map(bool, cells)), 0)
            run_ons: tuple[int, ...] = ()
            if not spaced:
                run_ons = tuple(n for n, cell in enumerate(written) if cell[:1] == " " and cells[n])
            rows.append(Row(index + 1, cells, run_ons))
        index += taken
    return rows


def _find_separator(sample: list[str]) -> str | None:
    """Of those that most lines hold, the one that gives the most cells."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in sample if not line.startswith("#")]
    counts = {mark: [n for line in bare if (n := line.count(mark))] for mark in _SEPARATORS}
    most = max(map(len, counts.values()))
    if most == 0 or 4 * most < len(bare):
        return None
    usual = [mark for mark in _SEPARATORS if len(counts[mark]) >= 0.8 * most]
    return max(usual, key=lambda mark: median_low(counts[mark]))


def _take_row(lines: list[str], index: int, separator: str, spaced: bool) -> tuple[list[str], int]:
    line = lines[index]
    if '"' not in line:
        return line.split(separator), 1
    ahead = range(index, min(index + _MAX_LINES_IN_A_ROW, len(lines)))
    reader = csv.reader(
        (lines[n] + "\n" for n in ahead), delimiter=separator, skipinitialspace=spaced, strict=True
    )
    try:
        cells = next(reader)
        # A quote left open must not swallow the rows below it.
        if reader.line_num == 1 or all(
            cell.count(separator) < max(len(cells) - 1, 3) or separator + " " in cell
            for cell in cells
            if "\n" in cell
        ):
            return cells, reader.line_num
    except csv.Error:
        pass
    if line.count('"') % 2 == 0 and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=separator, skipinitialspace=spaced)), 1
    return [cell.strip('"') for cell in line.split(separator)], 1
