"""The rows of an export, and how many there will be."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
from sqlalchemy import Engine

from drivers import Quality, Value
from scada_web.historian.event_log import EventFilter, read_events
from scada_web.historian.export.styles import Row, Style
from scada_web.historian.query.gaps import GapRule
from scada_web.historian.query.reader import Reader, read_archive
from scada_web.historian.query.request import ALL_TIME, TimeRange
from scada_web.historian.query.windows import Window, read_windows
from scada_web.historian.storage.samples import Floats, run_starts

_SAMPLES_AT_ONCE = 2000  # turning these into Python objects holds the GIL well under a millisecond
_RESAMPLED_CELLS_AT_ONCE = 200_000
_INTERVALS_AT_ONCE = 10_000

TagIds = Sequence[int | None]
Resampled = tuple[list[Value | None], Floats]  # a tag's values and good shares
Interval = tuple[int, list[tuple[Value | None, float]]]  # its start; each tag's value and share
_Sample = tuple[int, int, Value | None, Quality]  # time, column, value, quality


def event_rows(engine: Engine, wanted: EventFilter, style: Style) -> Iterator[Row]:
    for event in read_events(engine, wanted, None, oldest_first=True):
        texts = (event.kind, event.source, event.message, event.user or None)
        yield event.time_ms, [style.cell(text) for text in texts]


def long_rows(names: Iterable[str], windows: Iterable[Window], style: Style) -> Iterator[Row]:
    tags = [style.cell(name) for name in names]
    words = {quality: style.word(quality.value) for quality in Quality}
    for time_ms, column, value, quality in _unpack(windows):
        yield time_ms, (tags[column], style.cell(value), words[quality])


class WideRows:
    """The value in force of every tag, at each moment at which any has a sample."""

    def __init__(
        self, engine: Engine, tag_ids: TagIds, from_ms: int, style: Style, present_ms: int
    ) -> None:
        self._style = style
        self._cells = [style.cell(None)] * len(tag_ids)
        self._gap_rules: dict[int, GapRule] = {}  # by column, as the next is
        self._ends_ms: dict[int, int | None] = {}
        self._due: list[tuple[int, int]] = []  # a heap of ends, with their columns
        archived = sorted((key, column) for column, key in enumerate(tag_ids) if key is not None)
        with read_archive(engine) as reader:
            for tag_id, column in archived:
                if (rule := reader.gap_rule(tag_id, present_ms)).is_possible:
                    self._gap_rules[column] = rule
                if from_ms != ALL_TIME.from_ms and (old := reader.last_stored(tag_id, from_ms - 1)):
                    self._put(int(old.times[0]), column, old.values()[0], old.qualities()[0])

    def of(self, windows: Iterable[Window]) -> Iterator[Row]:
        """Every row is the same list, changed in place."""
        row_ms = row_column = None
        for time_ms, column, value, quality in _unpack(windows):
            # A tag's second sample within a millisecond gets a row of its own.
            if row_ms is not None and (time_ms != row_ms or column == row_column):
                yield self._row(row_ms)
            row_ms, row_column = time_ms, column
            self._put(time_ms, column, value, quality)
        if row_ms is not None:
            yield self._row(row_ms)

    def _put(self, time_ms: int, column: int, value: Value | None, quality: Quality) -> None:
        self._cells[column] = _wide_cell(value, quality, self._style)
        if column in self._gap_rules:
            end_ms = None if value is None else self._gap_rules[column].end_ms(time_ms)
            if end_ms is not None and end_ms != self._ends_ms.get(column):
                heapq.heappush(self._due, (end_ms, column))
            self._ends_ms[column] = end_ms

    def _row(self, time_ms: int) -> Row:
        while self._due and self._due[0][0] <= time_ms:
            end_ms, column = heapq.heappop(self._due)
            if end_ms == self._ends_ms[column]:
                self._cells[column] = _wide_cell(None, Quality.STALE, self._style)
        return time_ms, self._cells


def intervals(
    names: Sequence[str], edges: Iterator[int], resample: Callable[[str, list[int]], Resampled]
) -> Iterator[Interval]:
    at_once = min(_INTERVALS_AT_ONCE, _RESAMPLED_CELLS_AT_ONCE // max(1, len(names)) + 1)
    some = list(islice(edges, 1))
    while len(some := [*some[-1:], *islice(edges, at_once)]) > 1:
        tags = [resample(name, some) for name in names]
        for at, start_ms in enumerate(some[:-1]):
            yield start_ms, [(values[at], shares.item(at)) for values, shares in tags]


def wide_interval_rows(found: Iterable[Interval], style: Style) -> Iterator[Row]:
    for start_ms, tags in found:
        cells = []
        for value, share in tags:
            cells.append(style.word("#no-data") if value is None else style.cell(value))
            cells.append(style.cell(_percent(share)))
        yield start_ms, cells


def long_interval_rows(
    names: Iterable[str], found: Iterable[Interval], style: Style
) -> Iterator[Row]:
    named = [style.cell(name) for name in names]
    for start_ms, tags in found:
        for name, (value, share) in zip(named, tags, strict=True):
            quality = style.word(
                "no-data" if value is None else "good" if share == 1 else "partial"
            )
            yield start_ms, (name, style.cell(value), quality, style.cell(_percent(share)))


def extent(engine: Engine, tag_ids: TagIds, span: TimeRange) -> TimeRange | None:
    """From the first sample in a range to the last, if it has any."""
    times: list[int] = []
    with read_archive(engine) as reader:
        for tag_id in _archived(tag_ids):
            times += reader.newest_times(tag_id, span, 1)[-1:].tolist()
            times += reader.head(tag_id, span).times[:1].tolist()
            for chunk in islice(reader.chunks(tag_id, span), 1):
                times.append(max(span.from_ms, chunk.summary.start_ms))
    return TimeRange(min(times), max(times)) if times else None


def rows_fit(
    engine: Engine, tag_ids: TagIds, span: TimeRange, last: int | None, wide: bool, room: int
) -> bool:
    """Known from the chunks' summaries, unless it depends on how many samples share a row."""
    total = 0
    with read_archive(engine) as reader:
        for tag_id in _archived(tag_ids):
            count = _count_samples(reader, tag_id, span, min(last or room + 1, room + 1))
            total += count
            if (count if wide else total) > room:
                return False
    if total <= room:
        return True
    for columns, samples in read_windows(engine, tag_ids, span, last):
        room -= int(np.count_nonzero(run_starts(samples.times) | ~run_starts(columns)))
        if room < 0:
            return False
    return True


def _count_samples(reader: Reader, tag_id: int, span: TimeRange, most: int) -> int:
    count = len(reader.head(tag_id, span))
    for chunk in reader.chunks(tag_id, span):
        if count >= most:
            break
        summary = chunk.summary
        whole = span.covers(TimeRange(summary.start_ms, summary.end_ms))
        count += summary.sample_count if whole else len(reader.decode(chunk).between(*span))
    return min(count, most)


def _archived(tag_ids: TagIds) -> list[int]:
    return sorted(tag_id for tag_id in tag_ids if tag_id is not None)


def _unpack(windows: Iterable[Window]) -> Iterator[_Sample]:
    for columns, samples in windows:
        for start in range(0, len(samples), _SAMPLES_AT_ONCE):
            rows = slice(start, start + _SAMPLES_AT_ONCE)
            some = samples[rows]
            times, values, qualities = some.times.tolist(), some.values(), some.qualities()
            yield from zip(times, columns[rows].tolist(), values, qualities, strict=True)


def _wide_cell(value: Value | None, quality: Quality, style: Style) -> str:
    return style.word(f"#{quality}") if value is None else style.cell(value)


def _percent(share: float) -> float:
    """Never rounded to all or nothing."""
    return int(100 * share) if share in (0, 1) else min(99.99, max(0.01, round(100 * share, 2)))
