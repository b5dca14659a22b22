"""Following one SM160's files: the newest day first, and from where the last read ended."""

import asyncio
import zlib
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta, tzinfo

from drivers.sm160.datagrams import FileTooLarge
from scada_web.acquisition.sm160.identity import agreed, find_break, meter_title
from scada_web.acquisition.sm160.mapping import MeterTag, harvest
from scada_web.acquisition.sm160.progress import MAX_METERS, Day, Progress
from scada_web.acquisition.sm160.records import (
    BadLine,
    Parsed,
    Position,
    parse_archive,
    parse_list,
    whole_length,
)
from scada_web.core.events import Event, EventKind
from scada_web.core.times import Clock, to_datetime
from scada_web.historian.ingest.backfill import Backfill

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

    device: str
    zone: tzinfo
    tags: Sequence[MeterTag]


@dataclass(frozen=True)
class _Piece:
    day: Day
    start: Position
    data: bytes  # from `start` on
    before: bytes = b""  # the last bytes before `start`


class Collector:
    """Changes `progress` only so far as the archive is durable. May be cancelled at any time."""

    def __init__(
        self, task: Task, progress: Progress, fetch: Fetch, keeper: Backfill, clock: Clock
    ) -> None:
        self._task, self._progress, self._clock = task, progress, clock
        self._fetch, self._keeper = fetch, keeper
        self._retry_ms: dict[date, int] = {}  # of days that are missing or too large
        self._told_of_list: list[BadLine] = []
        progress.choose(tag.key for tag in task.tags)

    def backlog(self) -> list[date]:
        """The days before yesterday that have yet to be read, newest first."""
        progress, now_ms, recent = self._progress, self._clock(), self._recent()
        return [
            name
            for name, day in progress.days.items()
            if name not in recent
            and (not day.is_closed or day.choice < progress.choice)
            and self._retry_ms.get(name, 0) <= now_ms
        ]

    async def read_recent(self) -> None:
        await self._read_list()
        for name in self._recent():
            if self._retry_ms.get(name, 0) <= self._clock():
                await self.read_day(name)

    async def read_day(self, name: date) -> None:
        progress, is_past = self._progress, name not in self._recent()
        listed = progress.listed
        try:
            piece = await self._fetch_day(name)
        except FileTooLarge as error:
            await self._tell(f"The archive of {name} was not read: {error}")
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

    def _date(self, time_ms: int) -> date:
        return to_datetime(time_ms).astimezone(self._task.zone).date()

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
            raise NoList(f"the SM160 has no {STORE}{LIST}")
        listed, bad_lines = await asyncio.to_thread(parse_list, data)
        if not listed and (progress.listed or bad_lines):
            raise NoList(f"{LIST} names no meter" + "".join(f": {b.cause}" for b in bad_lines[:1]))
        if len(listed) > MAX_METERS:
            raise NoList(f"{LIST} names more than {MAX_METERS} meters")
        if bad_lines:  # any prefix that is gone may be on one of them, with any meter
            listed = dict.fromkeys(progress.listed) | listed
        if bad_lines != self._told_of_list:
            await self._tell(*_describe_bad_lines(LIST, bad_lines))
            self._told_of_list = bad_lines
        moves = [
            f"{prefix} was {meter_title(before)} and is now {meter_title(meter)}"
            for prefix, meter in listed.items()
            if meter and (before := progress.listed.get(prefix)) and before != meter
        ]
        if moves:
            message = f"The list of meters has changed: {'; '.join(moves)}"
            await self._keeper.log([self._event(message, EventKind.CHANGE)])
        recent = self._recent()
        older = (recent[-1] - timedelta(back) for back in range(1, BACKFILL_DAYS))
        window, last_read = [*recent, *older], max(progress.days, default=date.max)
        if last_read < window[-1]:
            await self._tell(
                f"The archives from {last_read} up to {window[-1]} are not collected: "
                f"they are over {BACKFILL_DAYS} days old"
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
                await self._tell(
                    f"{_file(stem, name)} has shrunk or was replaced: it is read again"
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
        crop = await asyncio.to_thread(
            harvest, parsed.records, day, task.device, task.tags, progress
        )
        for meter, record in crop.newest:
            progress.note_record(meter, record)
        await self._keeper.store(crop.samples)
        await self._keeper.log(crop.events)
        file = _file(day.stem or "", name)
        bad_lines = [each for each in parsed.bad_lines if each.offset >= day.position.offset]
        await self._tell(*_describe_bad_lines(file, bad_lines))
        if crop.doubts:
            doubts = "; ".join(sorted(crop.doubts))
            await self._tell(
                f"Records in {file} were left out, as their meter is not sure: {doubts}"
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
            when = to_datetime(break_ms).astimezone(self._task.zone)
            await self._tell(
                f"Records before {when:%Y-%m-%d %H:%M} are left out, as their meter is not sure: "
                "an energy counter falls or leaps there, so the prefixes may have changed"
            )
            progress.sure_from_ms = break_ms
        progress.counters = counters

    async def _tell(self, *messages: str) -> None:
        await self._keeper.log_once([self._event(message) for message in messages])

    def _event(self, message: str, kind: EventKind = EventKind.ERROR) -> Event:
        return Event(self._clock(), kind, self._task.device, message)


def _file(stem: str, name: date) -> str:
    return f"{stem}{name:%Y%m%d}.xml"


def _path(stem: str, name: date) -> str:
    return STORE + _file(stem, name)


def _describe_bad_lines(file: str, bad_lines: Sequence[BadLine]) -> list[str]:
    shown, more = bad_lines[:_MAX_BAD_LINES], bad_lines[_MAX_BAD_LINES:]
    messages = [f"{file}, line {each.number} was skipped: {each.cause}" for each in shown]
    if more:
        messages.append(f"{file}: {len(more)} more bad lines were skipped, up to {more[-1].number}")
    return messages
