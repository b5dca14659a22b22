"""HistoryRead of raw values (Part 11, 6.5.3 of the standard), a page at a time."""

import asyncio
import logging
from concurrent.futures import Executor
from dataclasses import dataclass
from datetime import datetime

from asyncua import ua
from sqlalchemy.exc import SQLAlchemyError

from scada_web.core.readings import Reading
from scada_web.core.times import to_ms
from scada_web.historian.query.gaps import GapRule
from scada_web.historian.query.reader import Reader, read_archive
from scada_web.historian.query.request import ALL_TIME, TimeRange, choose_tags
from scada_web.historian.storage.samples import NO_SAMPLES, Samples, join
from scada_web.links.opcua import limits
from scada_web.links.opcua.continuation import ContinuationPoints
from scada_web.links.opcua.nodes import Nodes
from scada_web.links.opcua.status import Code, UaFault, operations, status
from scada_web.links.opcua.values import UaSample, ValueEncoder, sample_of
from scada_web.project.model import Tag
from scada_web.runtime.plant import Plant

_log = logging.getLogger(__name__)

_NO_TIME = ua.get_win_epoch()


class _Series:
    """One tag's samples, in the direction in which they are read."""

    def __init__(self, reader: Reader, tag_id: int | None, now_ms: int, *, backwards: bool) -> None:
        self._reader, self._tag_id, self._backwards = reader, tag_id, backwards
        self._gap_rule = GapRule(now_ms) if tag_id is None else reader.gap_rule(tag_id, now_ms)

    def first(self, span: TimeRange, count: int) -> Samples:
        return self._newest(span, count) if self._backwards else self._oldest(span, count)

    def nearest_time(self, time_ms: int, *, earlier: bool) -> int | None:
        if earlier:
            found = self._newest(ALL_TIME._replace(to_ms=time_ms), 1)
        else:
            found = self._oldest(ALL_TIME._replace(from_ms=time_ms), 1)
        return int(found.times[0]) if found else None

    def _oldest(self, span: TimeRange, count: int | None) -> Samples:
        if self._tag_id is None:
            return NO_SAMPLES
        parts, held = [], 0
        for chunk in self._reader.chunks(self._tag_id, span):
            parts.append(self._reader.decode(chunk).between(*span))
            held += len(parts[-1])
            if count is not None and held >= count:
                break
        found = join([*parts, self._reader.head(self._tag_id, span)]).in_time_order()[:count]
        if self._gap_rule.is_possible:  # a client takes a value to hold until the next
            before = self._reader.last_stored(self._tag_id, span.from_ms - 1)
            found = self._gap_rule.marked(join([before, found]), span.to_ms).between(*span)
        return found[:count]

    def _newest(self, span: TimeRange, count: int) -> Samples:
        if self._tag_id is None:
            return NO_SAMPLES
        times = self._reader.newest_times(self._tag_id, span, count)[-count:]
        from_ms = int(times[0]) if len(times) == count else span.from_ms
        return self._oldest(span._replace(from_ms=from_ms), None)[::-1][:count]


@dataclass
class _Cursor:
    """How far the reading of one tag has come."""

    tag: Tag
    span: TimeRange  # what is left of it
    backwards: bool
    page_size: int
    left: int | None  # how many more values are wanted, if the range has an open end
    start_bound_ms: int | None  # bounds that are wanted, and are not among the span's samples
    end_bound_ms: int | None
    has_begun: bool = False
    skip: int = 0  # samples of the span's first millisecond that have been sent

    def next_page(self, series: _Series, room: int) -> tuple[list[UaSample], bool]:
        """And whether there is more."""
        if not self.has_begun:
            self._take_in_bounds(series)
        size = min(self.page_size, room, self.left or room)
        page = []
        if self.start_bound_ms is not None:
            page.append(UaSample(Code.BadBoundNotFound, None, self.start_bound_ms))
            self.start_bound_ms = None
        wanted = size - len(page)
        found = series.first(self.span, self.skip + wanted + 1)[self.skip :]
        while wanted > 1 and found[:wanted].text_bytes() > room * limits.TEXT_BYTES_PER_RESULT:
            wanted //= 2
        page += self._step_over(found[:wanted])
        has_more = len(found) > wanted
        if not has_more and self.end_bound_ms is not None:
            has_more = len(page) == size
            if not has_more:
                page.append(UaSample(Code.BadBoundNotFound, None, self.end_bound_ms))
        if self.left is not None:
            self.left -= len(page)
        return page, has_more and self.left != 0

    def _take_in_bounds(self, series: _Series) -> None:
        self.has_begun = True
        if self.start_bound_ms is not None and self._widen(
            series, self.start_bound_ms, earlier=not self.backwards
        ):
            self.start_bound_ms = None
        if self.end_bound_ms is not None and self._widen(
            series, self.end_bound_ms, earlier=self.backwards
        ):
            self.end_bound_ms = None

    def _widen(self, series: _Series, time_ms: int, *, earlier: bool) -> bool:
        bound_ms = series.nearest_time(time_ms, earlier=earlier)
        if bound_ms is not None:
            self.span = TimeRange(min(self.span[0], bound_ms), max(self.span[1], bound_ms))
        return bound_ms is not None

    def _step_over(self, samples: Samples) -> list[UaSample]:
        times = samples.times.tolist()
        if times:
            edge = "to_ms" if self.backwards else "from_ms"
            has_moved = times[-1] != getattr(self.span, edge)
            self.skip = times.count(times[-1]) + (0 if has_moved else self.skip)
            self.span = self.span._replace(**{edge: times[-1]})
        return list(map(sample_of, map(Reading, samples.values(), samples.qualities(), times)))


def _time_ms(moment: datetime | None) -> int | None:
    return None if moment is None or moment <= _NO_TIME else to_ms(moment)


def _begin(tag: Tag, details: ua.ReadRawModifiedDetails) -> _Cursor:
    """The start is included, and the end is not. Given only an end, it reads back from there."""
    start_ms, end_ms = _time_ms(details.StartTime), _time_ms(details.EndTime)
    count, backwards = details.NumValuesPerNode, start_ms is None
    if backwards:
        start_ms, end_ms = end_ms, None
    if start_ms is None or (end_ms is None and not count):
        raise UaFault(Code.BadHistoryOperationInvalid)
    if end_ms is None:
        last_ms = ALL_TIME.from_ms if backwards else ALL_TIME.to_ms
    else:
        backwards = end_ms < start_ms
        last_ms = end_ms + 1 if backwards else max(start_ms, end_ms - 1)
    return _Cursor(
        tag,
        TimeRange(min(start_ms, last_ms), max(start_ms, last_ms)),
        backwards,
        page_size=count or limits.MAX_RESULTS_PER_REPLY,
        left=count if end_ms is None else None,
        start_bound_ms=start_ms if details.ReturnBounds else None,
        end_bound_ms=end_ms if details.ReturnBounds else None,
    )


class HistoryService:
    """Answers one session's requests for history, from the archive."""

    def __init__(self, nodes: Nodes, plant: Plant, threads: Executor) -> None:
        self._nodes, self._plant, self._threads = nodes, plant, threads
        self._points = ContinuationPoints[_Cursor]()

    async def read(self, asked: ua.HistoryReadParameters) -> ua.HistoryReadResponse:
        wanted = operations(asked.NodesToRead, limits.MAX_NODES_PER_HISTORY_READ)
        if asked.TimestampsToReturn == ua.TimestampsToReturn.Server:
            raise UaFault(Code.BadTimestampNotSupported)
        room = limits.MAX_RESULTS_PER_REPLY // len(wanted)
        results = []
        for each in wanted:
            try:
                results.append(await self._read_node(each, asked, room))
            except UaFault as fault:
                results.append(ua.HistoryReadResult(status(fault.code)))
        return ua.HistoryReadResponse(Results=results)

    async def _read_node(
        self, node: ua.HistoryReadValueId, asked: ua.HistoryReadParameters, room: int
    ) -> ua.HistoryReadResult:
        cursor = self._cursor(node, asked.HistoryReadDetails)
        if asked.ReleaseContinuationPoints:
            return ua.HistoryReadResult()
        loop = asyncio.get_running_loop()
        page, has_more = await loop.run_in_executor(self._threads, self._fetch, cursor, room)
        stamps = ValueEncoder(ua.TimestampsToReturn.Source, self._plant.clock())
        return ua.HistoryReadResult(
            status(Code.Good if page else Code.GoodNoData),
            self._points.keep(cursor) if has_more else None,
            ua.HistoryData([stamps.data_value(sample, cursor.tag) for sample in page]),
        )

    def _cursor(self, node: ua.HistoryReadValueId, details: object) -> _Cursor:
        if node.NodeId not in self._nodes:
            raise UaFault(Code.BadNodeIdUnknown)
        tag = self._nodes.tag(node.NodeId)
        if tag and node.ContinuationPoint:
            cursor = self._points.take(node.ContinuationPoint)
            if cursor is None or cursor.tag.id != tag.id:
                raise UaFault(Code.BadContinuationPointInvalid)
            return cursor
        if not tag or not isinstance(details, ua.ReadRawModifiedDetails) or details.IsReadModified:
            raise UaFault(Code.BadHistoryOperationUnsupported)
        return _begin(tag, details)

    def _fetch(self, cursor: _Cursor, room: int) -> tuple[list[UaSample], bool]:
        engine, name = self._plant.engine, cursor.tag.id
        try:
            tag_id = choose_tags(engine, name, [name])[name]
            with read_archive(engine) as reader:
                series = _Series(reader, tag_id, self._plant.clock(), backwards=cursor.backwards)
                return cursor.next_page(series, room)
        except SQLAlchemyError as error:
            _log.debug("The history of %s cannot be read: %s", name, type(error).__name__)
            raise UaFault(Code.BadDataUnavailable) from None
