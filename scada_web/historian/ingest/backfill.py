"""Putting samples and events in the archive, so that sending them again stores nothing twice."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from drivers import msg
from scada_web.core.database import DatabaseError, describe
from scada_web.core.events import Event
from scada_web.core.readings import Batch
from scada_web.historian.archive import Archive
from scada_web.historian.event_log import EventFilter, count_events, find_events
from scada_web.historian.health import ArchiveState
from scada_web.historian.ingest.backfill_log import BackfillLog
from scada_web.historian.query.request import TimeRange

_SAMPLES_AT_ONCE, _PARTS_AT_ONCE = 20_000, 6
_EVENTS_AT_ONCE = 500


@dataclass(frozen=True)
class Backfill:
    """Stores the past. A call returns once they are durable, or raises DatabaseError."""

    archive: Archive
    engine: Engine
    late: BackfillLog | None = None

    @property
    def is_up_to_date(self) -> bool:
        """Whether all that was stored can be read. What waits in the spool cannot."""
        return self.archive.health.state is ArchiveState.OK

    async def store(self, samples: Sequence[Batch]) -> None:
        """A few parts go in at once, since each waits for the archive's next commit."""
        starts = range(0, len(samples), _SAMPLES_AT_ONCE)
        for first in range(0, len(starts), _PARTS_AT_ONCE):
            some = starts[first : first + _PARTS_AT_ONCE]
            await asyncio.gather(*(self._store(samples[at : at + _SAMPLES_AT_ONCE]) for at in some))

    async def _store(self, samples: Sequence[Batch]) -> None:
        await asyncio.wrap_future(await asyncio.to_thread(self.archive.insert, samples))
        if self.late:
            for device, from_ms in (await asyncio.to_thread(_earliest, samples)).items():
                self.late.note(device, from_ms)

    async def log(self, events: Sequence[Event]) -> None:
        """Events of one source. One with the time and words of a logged one is skipped."""
        events = list(dict.fromkeys(events))
        for start in range(0, len(events), _EVENTS_AT_ONCE):
            new = await asyncio.to_thread(self._unlogged, events[start : start + _EVENTS_AT_ONCE])
            await asyncio.gather(*(asyncio.wrap_future(self.archive.log(each)) for each in new))

    async def log_once(self, events: Sequence[Event]) -> None:
        """An event with the words of a logged one is skipped, whatever its time."""
        for event in events:
            wanted = EventFilter(source=event.source, text=event.message)
            if not await asyncio.to_thread(self._count, wanted):
                await asyncio.wrap_future(self.archive.log(event))

    def _unlogged(self, events: Sequence[Event]) -> list[Event]:
        times_ms = [event.time_ms for event in events]
        wanted = EventFilter(TimeRange(min(times_ms), max(times_ms)), source=events[0].source)
        count = self._count(wanted)
        try:
            logged = find_events(self.engine, wanted, count + _EVENTS_AT_ONCE)
        except SQLAlchemyError as error:
            raise DatabaseError(describe(error)) from None
        known = {(each.time_ms, each.message) for each in logged}
        return [event for event in events if (event.time_ms, event.message) not in known]

    def _count(self, wanted: EventFilter) -> int:
        if not self.is_up_to_date:
            raise DatabaseError(
                msg("the event log is not up to date")
            )  # the spool may hold the event
        try:
            return count_events(self.engine, wanted)
        except SQLAlchemyError as error:
            raise DatabaseError(describe(error)) from None


def _earliest(samples: Sequence[Batch]) -> dict[str, int]:
    """By device."""
    earliest: dict[str, int] = {}
    for batch in samples:
        for tag in batch.tags:
            device = tag.partition(".")[0]
            earliest[device] = min(batch.time_ms, earliest.get(device, batch.time_ms))
    return earliest
