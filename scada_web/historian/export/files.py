"""History and events as files, in pieces. Whatever can be refused is, before the first piece."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import islice

import numpy as np
from sqlalchemy import Engine

from drivers import msg
from scada_web.core.times import Clock, now_ms
from scada_web.historian.counters.history import CounterHistory
from scada_web.historian.event_log import EventFilter, count_events
from scada_web.historian.export.rows import (
    Resampled,
    TagIds,
    WideRows,
    event_rows,
    extent,
    intervals,
    long_interval_rows,
    long_rows,
    rows_fit,
    wide_interval_rows,
)
from scada_web.historian.export.styles import Row, Style
from scada_web.historian.export.xlsx import Xlsx, too_many_rows
from scada_web.historian.query.reader import read_archive
from scada_web.historian.query.request import ALL_TIME, QueryError, TimeRange
from scada_web.historian.query.resample import Statistic, interval_edges, resample
from scada_web.historian.query.windows import read_windows
from scada_web.project.model import Tag

MAX_LAST = 1_000_000
MAX_INTERVALS = 100_000_000

_SLICE_S = 0.0005
_REST_S = 0.00001


class Layout(StrEnum):
    WIDE = "wide"
    LONG = "long"


@dataclass(frozen=True, slots=True)
class Selection:
    """Which samples an export holds, and in what shape."""

    tags: Mapping[str, int | None]
    span: TimeRange = ALL_TIME
    last: int | None = None
    layout: Layout = Layout.WIDE
    step_ms: int | None = None  # None is the samples as they were stored
    statistic: Statistic | None = None
    configured: Mapping[str, Tag] = field(default_factory=dict)  # for the limits of counters

    def __post_init__(self) -> None:
        if self.step_ms and self.last:
            reason = msg("last counts stored samples, so it cannot go with every; give a range")
            raise QueryError(reason)
        if self.statistic and not self.step_ms:
            raise QueryError(msg("aggregate needs every, the length of an interval, such as 15min"))


class Export:
    """A file that is made as it is read: iterate once for its bytes."""

    def __init__(
        self, style: Style, headings: list[str], rows: Iterable[Row], end_ms: Callable[[], int]
    ) -> None:
        self.expired_until_ms: int | None = None  # if retention has cut its range short
        self._pieces = style.file(headings, self._paced(rows))
        self._find_end_ms = end_ms
        self._end_ms: int | None = None
        self._first_ms: int | None = None
        self._reached_ms = 0

    def __iter__(self) -> Iterator[bytes]:
        return self._pieces

    def share_done(self) -> float:
        """From 0 to 1, going by the time of the latest row."""
        if self._first_ms is None:
            return 0.0
        if self._end_ms is None:
            self._end_ms = self._find_end_ms()
        return min(1.0, (self._reached_ms - self._first_ms) / max(1, self._end_ms - self._first_ms))

    def _paced(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Python would make the event loop wait 5 ms for the GIL after each of its system calls."""
        rest_at = 0.0
        for row in rows:
            self._reached_ms = row[0]
            if time.perf_counter() > rest_at:
                if self._first_ms is None:
                    self._first_ms = row[0]
                time.sleep(_REST_S)
                rest_at = time.perf_counter() + _SLICE_S
            yield row


def export_samples(
    engine: Engine, wanted: Selection, style: Style, clock: Clock = now_ms
) -> Export:
    if wanted.step_ms:
        export = _export_intervals(engine, wanted, wanted.step_ms, style, clock())
    else:
        export = _export_stored(engine, wanted, style, clock())
    if wanted.last is None:
        with read_archive(engine) as reader:
            export.expired_until_ms = reader.expired_until_ms(wanted.span.from_ms)
    return export


def _export_stored(engine: Engine, wanted: Selection, style: Style, present_ms: int) -> Export:
    tag_ids, span, last = list(wanted.tags.values()), wanted.span, wanted.last
    wide = wanted.layout is Layout.WIDE
    headings = list(wanted.tags) if wide else ["tag", "value", "quality"]
    if isinstance(style, Xlsx):
        room = style.room(headings)
        if not rows_fit(engine, tag_ids, span, last, wide, room):
            raise too_many_rows(room)
    windows = read_windows(engine, tag_ids, span, last)
    if wide:
        from_ms = span.from_ms if last is None else ALL_TIME.from_ms
        rows = WideRows(engine, tag_ids, from_ms, style, present_ms).of(windows)
    else:
        rows = long_rows(wanted.tags, windows, style)
    return Export(style, headings, rows, lambda: (extent(engine, tag_ids, span) or span).to_ms)


def export_events(engine: Engine, wanted: EventFilter, style: Style) -> Export:
    headings = ["kind", "source", "message", "user"]
    if isinstance(style, Xlsx) and count_events(engine, wanted) > (room := style.room(headings)):
        raise too_many_rows(room)
    rows = event_rows(engine, wanted, style)
    return Export(style, headings, rows, lambda: min(wanted.span.to_ms, now_ms()))


def _export_intervals(
    engine: Engine, wanted: Selection, step_ms: int, style: Style, present_ms: int
) -> Export:
    tag_ids, statistic = list(wanted.tags.values()), wanted.statistic or Statistic.MEAN
    span = _closed(engine, tag_ids, wanted.span, present_ms)

    def resampled(name: str, edges: list[int]) -> Resampled:
        if statistic is not Statistic.CONSUMPTION:
            return resample(engine, wanted.tags[name], edges, statistic, present_ms)
        tag = wanted.configured.get(name)
        return _consumption(CounterHistory(engine, name, tag, wanted.tags[name], present_ms), edges)

    edges = interval_edges(span, step_ms, style.zone) if span else iter(())
    found = intervals(list(wanted.tags), edges, resampled)
    if wanted.layout is Layout.WIDE:
        headings = [f"{tag} {part}" for tag in wanted.tags for part in (statistic, "good_percent")]
        rows, rows_each = wide_interval_rows(found, style), 1
    else:
        headings = ["tag", "value", "quality", "good_percent"]
        rows, rows_each = long_interval_rows(wanted.tags, found, style), len(tag_ids)
    count = _count_intervals(span, step_ms, style) if span else 0
    if isinstance(style, Xlsx) and count * rows_each > (room := style.room(headings)):
        raise too_many_rows(room)
    return Export(style, headings, rows, lambda: span.to_ms if span else present_ms)


def _consumption(history: CounterHistory, edges: list[int]) -> Resampled:
    """What cannot be read as a counter has no data, so that it does not end the whole file."""
    lengths = np.diff(edges)
    if history.tag is None or history.tag.point.kind != "bool":
        with suppress(QueryError):
            amounts = history.consumption(edges).over(edges[:-1], edges[1:])
            values = np.where(amounts.has_figure, amounts.used, np.array(None))
            return values.tolist(), amounts.good_ms / lengths
    return [None] * len(lengths), np.zeros(len(lengths))


def _count_intervals(span: TimeRange, step_ms: int, style: Style) -> int:
    if (span.to_ms - span.from_ms) // step_ms > MAX_INTERVALS:
        reason = msg("every: that is more than {limit:,} intervals", MAX_INTERVALS)
        raise QueryError(msg("{reason}; choose longer ones or a shorter range", reason))
    (first_ms,) = islice(interval_edges(span, step_ms, style.zone), 1)
    return max(1, -((first_ms - span.to_ms) // step_ms))


def _closed(engine: Engine, tag_ids: TagIds, span: TimeRange, present_ms: int) -> TimeRange | None:
    """An open end stops where the samples do, and no range goes on into the future."""
    from_ms, to_ms = span
    if from_ms == ALL_TIME.from_ms or to_ms == ALL_TIME.to_ms:
        stored = extent(engine, tag_ids, ALL_TIME)
        if stored is None:
            return None
        from_ms = stored.from_ms if from_ms == ALL_TIME.from_ms else from_ms
        to_ms = stored.to_ms + 1 if to_ms == ALL_TIME.to_ms else to_ms
    to_ms = min(to_ms, present_ms)
    return TimeRange(from_ms, to_ms) if from_ms <= to_ms else None
