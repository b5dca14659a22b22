"""History and events as CSV, in pieces of text."""

import re
from collections.abc import Iterable, Iterator, Mapping
from enum import StrEnum
from zoneinfo import ZoneInfo

from sqlalchemy import Engine

from drivers.readings import Quality, Value
from scada_web.archive.event_log import EventFilter, find_events
from scada_web.archive.query import ALL_TIME, TimeRange
from scada_web.archive.reader import read_archive
from scada_web.archive.scan import Window, scan
from scada_web.times import to_datetime

MAX_LAST = 1_000_000

_PIECE_CHARACTERS = 256 * 1024
_SAMPLES_AT_ONCE = 5000  # turning these into Python objects holds the GIL well under a millisecond
_EVENTS_AT_ONCE = 1000
# A spreadsheet set to another separator starts a cell after a semicolon, a tab or a line break.
_FORMULA_START = re.compile(r"^(?=[\t\r#])|(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@＝＋－＠])")
_NEEDS_QUOTES = re.compile('[",;\t\r\n]')
_UNWRITABLE = re.compile("[\0\ud800-\udfff]")

_Sample = tuple[int, int, Value | None, Quality]  # time, column, value, quality


class Layout(StrEnum):
    WIDE = "wide"
    LONG = "long"


def samples_csv(
    engine: Engine,
    tags: Mapping[str, int | None],
    zone: ZoneInfo,
    span: TimeRange = ALL_TIME,
    last: int | None = None,
    layout: Layout = Layout.WIDE,
) -> Iterator[str]:
    names, tag_ids = [_text_cell(name) for name in tags], list(tags.values())
    samples = _unpack(scan(engine, tag_ids, span, last))
    if layout is Layout.LONG:
        return _pieces(_long_lines(names, samples, zone))
    from_ms = span.from_ms if last is None else ALL_TIME.from_ms
    return _pieces(_wide_lines(names, _cells_before(engine, tag_ids, from_ms), samples, zone))


def events_csv(engine: Engine, wanted: EventFilter, zone: ZoneInfo) -> Iterator[str]:
    return _pieces(_event_lines(engine, wanted, zone))


def _event_lines(engine: Engine, wanted: EventFilter, zone: ZoneInfo) -> Iterator[str]:
    yield "time,kind,source,message,user"
    cursor = None
    while page := find_events(engine, wanted, _EVENTS_AT_ONCE, cursor, oldest_first=True):
        for event in page:
            texts = (event.kind, event.source, event.message, event.user or "")
            yield ",".join([_time_cell(event.time_ms, zone), *map(_text_cell, texts)])
        cursor = page[-1].cursor


def _long_lines(names: list[str], samples: Iterable[_Sample], zone: ZoneInfo) -> Iterator[str]:
    yield "time,tag,value,quality"
    row_ms, time = None, ""
    for time_ms, column, value, quality in samples:
        if time_ms != row_ms:
            row_ms, time = time_ms, _time_cell(time_ms, zone)
        yield f"{time},{names[column]},{_value_cell(value)},{quality!s}"


def _wide_lines(
    names: list[str], cells: list[str], samples: Iterable[_Sample], zone: ZoneInfo
) -> Iterator[str]:
    yield ",".join(["time", *names])
    row_ms = row_column = None
    for time_ms, column, value, quality in samples:
        # A tag's second sample within a millisecond gets a row of its own.
        if row_ms is not None and (time_ms != row_ms or column == row_column):
            yield f"{_time_cell(row_ms, zone)},{','.join(cells)}"
        row_ms, row_column = time_ms, column
        cells[column] = _wide_cell(value, quality)
    if row_ms is not None:
        yield f"{_time_cell(row_ms, zone)},{','.join(cells)}"


def _cells_before(engine: Engine, tag_ids: list[int | None], from_ms: int) -> list[str]:
    cells: dict[int | None, str] = {}
    if from_ms != ALL_TIME.from_ms:
        with read_archive(engine) as reader:
            for tag_id in sorted(tag_id for tag_id in tag_ids if tag_id is not None):
                if sample := reader.in_force(tag_id, from_ms - 1):
                    cells[tag_id] = _wide_cell(sample.values()[0], sample.qualities()[0])
    return [cells.get(tag_id, "") for tag_id in tag_ids]


def _unpack(windows: Iterable[Window]) -> Iterator[_Sample]:
    for columns, samples in windows:
        for start in range(0, len(samples), _SAMPLES_AT_ONCE):
            rows = slice(start, start + _SAMPLES_AT_ONCE)
            some = samples[rows]
            times, values, qualities = some.times.tolist(), some.values(), some.qualities()
            yield from zip(times, columns[rows].tolist(), values, qualities, strict=True)


def _pieces(lines: Iterable[str]) -> Iterator[str]:
    piece: list[str] = []
    size = 0
    for line in lines:
        piece.append(line)
        size += len(line)
        if size >= _PIECE_CHARACTERS:
            yield "\r\n".join(piece) + "\r\n"
            piece, size = [], 0
    if piece:
        yield "\r\n".join(piece) + "\r\n"


def _time_cell(time_ms: int, zone: ZoneInfo) -> str:
    moment = to_datetime(time_ms).astimezone(zone)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _wide_cell(value: Value | None, quality: Quality) -> str:
    return f"#{quality}" if value is None else _value_cell(value)


def _value_cell(value: Value | None) -> str:
    if isinstance(value, str):
        return _text_cell(value)
    if isinstance(value, bool):
        return "1" if value else "0"
    return "" if value is None else repr(value)


def _text_cell(text: str) -> str:
    text = _FORMULA_START.sub("'", _UNWRITABLE.sub("\ufffd", text))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
