"""One running SM160: collects its archives on a schedule, and publishes its meters' readings."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from zoneinfo import ZoneInfo

from drivers import DeviceEvent, DriverError, Feed, NotStored, msg
from drivers.sm160.meters.collector import Collector, Fetch, NoList, Task
from drivers.sm160.meters.live import NOT_READ, hold_ms, meter_sample
from drivers.sm160.meters.mapping import MeterTag
from drivers.sm160.meters.progress import Progress, to_saved
from drivers.sm160.settings import Sm160Point

_log = logging.getLogger(__name__)

COLLECT_EVERY_S = 60.0
RETRY_S = 10.0
PUBLISH_EVERY_S = 0.25


class Concentrator:
    """Collects and publishes side by side, so that readings age while a long transfer runs."""

    def __init__(self, feed: Feed, timezone: str, progress: Progress, fetch: Fetch) -> None:
        self._feed, self.progress = feed, progress
        points: Mapping[str, Sm160Point] = feed.points
        self._tags = [
            MeterTag(f"{feed.name}.{name}", point.meter, point.param, name in feed.archived)
            for name, point in points.items()
            if point.meter and point.param
        ]
        self.collector = Collector(Task(ZoneInfo(timezone), self._tags), progress, fetch, feed)
        self.read_ms: int | None = None  # when today's file was last read
        self.failure: str | None = None  # of the last attempt
        self.unsure: str | None = NOT_READ  # why `progress` may lack the newest records
        self._due = asyncio.Event()

    async def run(self) -> None:
        self._set_holds()
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._publish_forever())
                tasks.create_task(self._collect_forever())
        finally:
            self._save()

    async def _publish_forever(self) -> None:
        feed, was_online = self._feed, True
        while True:
            if not feed.is_online:
                self.unsure = NOT_READ  # a meter may fail meanwhile
            elif not was_online:
                self._due.set()
            was_online, now_ms = feed.is_online, feed.now_ms()
            samples = {
                tag.name: meter_sample(self.progress, tag.meter, tag.param, now_ms, self.unsure)
                for tag in self._tags
            }
            feed.publish(samples)
            await asyncio.sleep(PUBLISH_EVERY_S)

    async def _collect_forever(self) -> None:
        while True:
            self._due.clear()
            wait_s = await self._attempt() if self._feed.is_online else RETRY_S
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_s):
                    await self._due.wait()

    async def _attempt(self) -> float:
        """Gives the wait until the next."""
        try:
            await self._collect()
        except NotStored as error:  # the archive logs that itself
            self.failure = msg("the records cannot be stored: {reason}", error)
        except (DriverError, NoList) as error:
            self._fail(_unreadable(error))
        except Exception:
            _log.exception("Collecting the meters of %s failed unexpectedly", self._feed.name)
            self._fail(msg("a fault in the server; see its log"))
        else:
            if self.failure:
                self._feed.log(DeviceEvent("recovery", msg("Meter records are collected again")))
            self.failure = None
            return 0 if self.collector.backlog() else COLLECT_EVERY_S
        finally:
            self._save()
        return RETRY_S

    async def _collect(self) -> None:
        try:
            await self.collector.read_recent()
        except (DriverError, NoList) as error:
            if not isinstance(error, NotStored):
                self.unsure = _unreadable(error)
            raise
        self.unsure, self.read_ms = None, self._feed.now_ms()
        self._set_holds()
        now = asyncio.get_running_loop().time
        # A long back-fill must not leave the live readings waiting.
        until = now() + COLLECT_EVERY_S
        for day in self.collector.backlog():
            await self.collector.read_day(day)
            if now() > until:
                break

    def _fail(self, failure: str) -> None:
        if self.failure is None:
            message = msg("Meter records are not collected: {reason}", failure)
            self._feed.log(DeviceEvent("error", message))
        self.failure = failure

    def _save(self) -> None:
        self._set_holds()
        self._feed.save_state(to_saved(self.progress))  # if it is lost, records are read again

    def _set_holds(self) -> None:
        """So that history has a gap wherever the live reading would have been too old."""
        holds_ms = {
            tag.name: hold_ms(tag.param, newest)
            for tag in self._tags
            if (newest := self.progress.newest.get(tag.meter, {}).get(tag.param))
        }
        self._feed.set_holds(holds_ms)


def _unreadable(error: Exception) -> str:
    return msg("the SM160's archives cannot be read: {reason}", error)
