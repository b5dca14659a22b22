"""Following one SM160's files: the newest day first, and from where the last read ended."""

import asyncio
import zlib
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, tzinfo

from drivers import DeviceEvent, Feed, joined, msg
from drivers.sm160.datagrams import FileTooLarge
from drivers.sm160.meters.identity import agreed, find_break, meter_title
from drivers.sm160.meters.mapping import MeterTag, map_records
from drivers.sm160.meters.progress import MAX_METERS, Day, Progress
from drivers.sm160.meters.records import (
    BadLine,
    Parsed,
    Position,
    parse_archive,
    parse_list,
    whole_length,
)

STORE = "/usr/piramida/store/"
LIST = "serial.xml"
BACKFILL_DAYS = 45

_STEMS = ("arh_", "arch_")
_TAIL_BYTES = 256
_HOUR_MS = 3_600_000
_DAY_MS = 24 * _HOUR_MS
_MAX_BAD_LINES = 5

# A file from an offset to its end, or None if there is no such file.
Fetch = Callable[[str, int], Awaitable[bytes | None]]


class NoList(Exception):
    """Without the list of meters, no record can be given to one."""


@dataclass(frozen=True)
class Task:
    """What to collect."""

    zone: tzinfo
    tags: Sequence[MeterTag]


@dataclass(frozen=True)
class _Piece:
    day: Day
    start: Position
    data: bytes  # from `start` on
    before: bytes = b""  # the last bytes before `start`


class Collector:
    """Reads files into history. It may be cancelled, as `progress` has only what is durable."""

    def __init__(self, task: Task, progress: Progress, fetch: Fetch, feed: Feed) -> None:
        self._task, self._progress, self._fetch = task, progress, fetch
        self._feed, self._clock = feed, feed.now_ms
        self._retry_ms: dict[date, int] = {}  # of days that are missing or too large
        self._logged_bad_lines: list[BadLine] = []
        progress.choose(tag.key for tag in task.tags)

    def backlog(self) -> list[date]:
        """The days before yesterday that have yet to be read, newest first."""
        recent, unread = self._recent(), self._progress.unread_days()
        return [day for day in unread if day not in recent and self._is_due(day)]

    async def read_recent(self) -> None:
        await self._read_list()
        for name in self._recent():
            if self._is_due(name):
                await self.read_day(name)

    async def read_day(self, name: date) -> None:
        progress, is_past = self._progress, name not in self._recent()
        listed = progress.listed
        try:
            piece = await self._fetch_day(name)
        except FileTooLarge as error:
            await self._log_once(msg("The archive of {day} was not read: {reason}", name, error))
            self._retry_ms[name] = self._clock() + _HOUR_MS
            return
        if piece is None:
            if is_past:
                self._retry_ms[name] = self._clock() + _HOUR_MS
            elif name >= self._date(self._clock()) and not progress.days[name].stretches:
                progress.days[name] = Day(listed)  # not begun yet
            return
        day = piece.day
        if whole_length(piece.data) or (is_past and piece.data):
            # The list may have changed during the transfer.
            await self._read_list()
            day = replace(day, owners=agreed(day.owners, progress.listed))
            day = await self._take(name, replace(piece, day=day), is_past=is_past)
        if name in progress.days:
            owners = agreed(listed, progress.listed)
            progress.days[name] = replace(
                day, owners=owners, choice=progress.choice, is_closed=is_past
            )

    def _is_due(self, name: date) -> bool:
        """A wait of over an hour means that the clock has been set back."""
        return not 0 < self._retry_ms.get(name, 0) - self._clock() <= _HOUR_MS

    def _date(self, time_ms: int) -> date:
        return datetime.fromtimestamp(time_ms / 1000, self._task.zone).date()

    def _recent(self) -> list[date]:
        """Today and yesterday. Late in the evening tomorrow too, for a clock that is fast."""
        today = self._date(self._clock())
        return list(
            dict.fromkeys([self._date(self._clock() + _HOUR_MS), today, today - timedelta(1)])
        )

    async def _read_list(self) -> None:
        progress = self._progress
        try:
            data = await self._fetch(STORE + LIST, 0)
        except FileTooLarge as error:
            raise NoList(str(error)) from None
        if data is None:
            raise NoList(msg("the SM160 has no {file}", STORE + LIST))
        listed, bad_lines = await asyncio.to_thread(parse_list, data)
        if not listed and (progress.listed or bad_lines):
            causes = [each.cause for each in bad_lines[:1]]
            raise NoList(joined([msg("{file} names no meter", LIST), *causes], ": "))
        if len(listed) > MAX_METERS:
            raise NoList(msg("{file} names more than {count} meters", LIST, MAX_METERS))
        if bad_lines:  # any prefix that is gone may be on one of them, with any meter
            listed = dict.fromkeys(progress.listed) | listed
        if bad_lines != self._logged_bad_lines:
            await self._log_once(*_describe_bad_lines(LIST, bad_lines))
            self._logged_bad_lines = bad_lines
        moves = [
            msg("{prefix} was {old} and is now {new}", prefix, *map(meter_title, (before, meter)))
            for prefix, meter in listed.items()
            if meter and (before := progress.listed.get(prefix)) and before != meter
        ]
        if moves:
            message = msg("The list of meters has changed: {changes}", joined(moves, "; "))
            await self._feed.backfill(events=[DeviceEvent("change", message, self._clock())])
        recent = self._recent()
        older = (recent[-1] - timedelta(back) for back in range(1, BACKFILL_DAYS))
        window, last_read = [*recent, *older], max(progress.days, default=date.max)
        if last_read < window[-1]:
            await self._log_once(
                msg(
                    "The archives from {first} up to {last} are not collected: "
                    "they are over {days} days old",
                    last_read,
                    window[-1],
                    BACKFILL_DAYS,
                )
            )
        progress.note_list(listed, window)

    async def _fetch_day(self, name: date) -> _Piece | None:
        day = self._progress.days.get(name)
        if day is None:
            return None
        offset = day.position.offset
        tail = slice(max(0, offset - _TAIL_BYTES), offset)
        tail_length = offset - tail.start
        if day.stem and tail.start and day.choice == self._progress.choice:
            data = await self._fetch(_path(day.stem, name), tail.start) or b""
            if len(data) >= tail_length and zlib.crc32(data[:tail_length]) == day.tail_crc:
                return _Piece(day, day.position, data[tail_length:], data[:tail_length])
        known = [each.stem for each in (day, *self._progress.days.values()) if each.stem]
        for stem in dict.fromkeys([*known, *_STEMS]):
            if (whole := await self._fetch(_path(stem, name), 0)) is None:
                continue
            if len(whole) < offset or zlib.crc32(whole[tail]) != day.tail_crc:
                await self._log_once(
                    msg("{file} has shrunk or was replaced: it is read again", _file(stem, name))
                )
                day = day.replaced()
            return _Piece(replace(day, stem=stem), Position(), whole)
        return None

    async def _take(self, name: date, piece: _Piece, *, is_past: bool) -> Day:
        progress, task, day = self._progress, self._task, piece.day
        # Once its day is over, half a line will never be finished.
        data = piece.data if is_past else piece.data[: whole_length(piece.data)]
        parsed = await asyncio.to_thread(
            parse_archive, data, piece.start, task.zone, self._clock() + _DAY_MS
        )
        if progress.first_day and name <= progress.first_day and not day.stretches:
            await self._check_counters(parsed)
        mapped = await asyncio.to_thread(map_records, parsed.records, day, task.tags, progress)
        for meter, record in mapped.newest:
            progress.note_record(meter, record)
        await self._feed.backfill(mapped.samples, mapped.events)
        file = _file(day.stem or "", name)
        bad_lines = [each for each in parsed.bad_lines if each.offset >= day.position.offset]
        await self._log_once(*_describe_bad_lines(file, bad_lines))
        if mapped.doubts:
            doubts = joined(sorted(mapped.doubts), "; ")
            await self._log_once(
                msg(
                    "Records in {file} were left out, as their meter is not sure: {doubts}",
                    file,
                    doubts,
                )
            )
        return replace(
            day,
            stretches=day.stretches_to(parsed.end.offset),
            position=parsed.end,
            tail_crc=zlib.crc32((piece.before + data)[-_TAIL_BYTES:]),
        )

    async def _check_counters(self, parsed: Parsed) -> None:
        progress = self._progress
        if progress.sure_from_ms:
            return
        counters = dict(progress.counters)
        if break_ms := await asyncio.to_thread(find_break, counters, parsed.records):
            when = datetime.fromtimestamp(break_ms / 1000, self._task.zone)
            await self._log_once(
                msg(
                    "Records before {time} are left out, as their meter is not sure: "
                    "an energy counter falls or leaps there, so the prefixes may have changed",
                    f"{when:%Y-%m-%d %H:%M}",
                )
            )
            progress.sure_from_ms = break_ms
        progress.counters = counters

    async def _log_once(self, *messages: str) -> None:
        if messages:
            await self._feed.backfill(events=[DeviceEvent("error", each) for each in messages])


def _file(stem: str, name: date) -> str:
    return f"{stem}{name:%Y%m%d}.xml"


def _path(stem: str, name: date) -> str:
    return STORE + _file(stem, name)


def _describe_bad_lines(file: str, bad_lines: Sequence[BadLine]) -> list[str]:
    shown, more = bad_lines[:_MAX_BAD_LINES], bad_lines[_MAX_BAD_LINES:]
    messages = [
        msg("{file}, line {number} was skipped: {cause}", file, each.number, each.cause)
        for each in shown
    ]
    if more:
        count, last = len(more), more[-1].number
        messages.append(
            msg("{file}: {count} more bad lines were skipped, up to {last}", file, count, last)
        )
    return messages
