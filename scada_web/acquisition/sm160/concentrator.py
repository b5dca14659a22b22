"""One running SM160: collects its archives on a schedule, and keeps its meter tags' readings."""

import asyncio
import logging
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from drivers import DriverError
from drivers.sm160.datagrams import FileRefused
from drivers.sm160.driver import Sm160Driver
from drivers.sm160.settings import Sm160Point, Sm160Settings
from scada_web.acquisition.health import State
from scada_web.acquisition.polling.line_owner import LineBusy
from scada_web.acquisition.polling.poller import Poller
from scada_web.acquisition.sm160.collector import Collector, NoList, Task
from scada_web.acquisition.sm160.live import hold_ms, reading_of
from scada_web.acquisition.sm160.mapping import MeterTag
from scada_web.acquisition.sm160.progress import STATE_KIND, Progress, to_saved
from scada_web.acquisition.snapshot import Snapshot
from scada_web.core.database import DatabaseError
from scada_web.core.database.states import StateStore
from scada_web.core.events import Event, EventKind
from scada_web.core.readings import Reading
from scada_web.core.times import Clock
from scada_web.historian.ingest.backfill import Backfill
from scada_web.historian.query.gaps import HOLD_KIND
from scada_web.project.model import Device

_log = logging.getLogger(__name__)

COLLECT_EVERY_S = 60.0
RETRY_S = 10.0
LOOK_EVERY_S = 0.25
_NOT_READ = "the SM160's archives have not been read yet"


@dataclass(frozen=True)
class CollectionContext:
    snapshot: Snapshot
    poller: Poller
    states: StateStore
    keeper: Backfill
    clock: Clock


def meter_tags(device: Device) -> list[MeterTag]:
    return [
        MeterTag(tag.id, point.meter, point.param, point.scale, point.offset, tag.archive.enabled)
        for tag in device.tags.values()
        if isinstance(point := tag.point, Sm160Point) and point.meter and point.param
    ]


class Concentrator:
    def __init__(
        self, device: Device, settings: Sm160Settings, progress: Progress, around: CollectionContext
    ) -> None:
        """The time zone of `settings` must be set."""
        self.device, self.settings, self.progress, self._around = device, settings, progress, around
        self.tags = meter_tags(device)
        task = Task(device.name, ZoneInfo(settings.timezone or "UTC"), self.tags)
        self.collector = Collector(task, progress, self._fetch, around.keeper, around.clock)
        self.read_ms: int | None = None  # when today's file was last read
        self.failure: str | None = None  # of the last attempt
        self._unsure: str | None = _NOT_READ  # why `progress` may lack the newest records
        self._saved: object = None
        self._holds_ms: dict[str, int] = {}  # by tag, as they are saved
        self._due = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []

    def start(self) -> None:
        self._show()
        self._tasks = [
            asyncio.create_task(work, name=f"meters of {self.device.name}")
            for work in (self._collect_forever(), self._watch())
        ]

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)
        self._save()

    def hurry(self) -> None:
        self._due.set()

    @property
    def trouble(self) -> str | None:
        """Why none of its meters' readings is current."""
        health = self._around.poller.device_health(self.device.name)
        if health.state is State.DISABLED:
            return "the device or its line is switched off"
        return health.reason or self._unsure

    def reading(self, meter: str, param: str) -> Reading:
        """As the SM160 gives it, with no tag's scale."""
        trouble = self.trouble
        if trouble is None and meter not in self.progress.listed.values():
            trouble = "the meter is not on the SM160's list"
        return reading_of(self.progress.newest.get(meter, {}), param, self._around.clock(), trouble)

    def _show(self) -> None:
        snapshot, changed = self._around.snapshot, {}
        for tag in self.tags:
            reading = self.reading(tag.meter, tag.param)
            if isinstance(reading.value, float):
                reading = reading._replace(value=tag.scaled(reading.value))
            if tag.id in snapshot and snapshot[tag.id] != reading:
                changed[tag.id] = reading
        if changed:
            snapshot.relay(changed, self._around.clock())

    async def _watch(self) -> None:
        was_online = True
        while True:
            state = self._around.poller.device_health(self.device.name).state
            if state is not State.ONLINE:
                self._unsure = _NOT_READ  # a meter may fail meanwhile
            elif not was_online:
                self.hurry()
            was_online = state is State.ONLINE
            self._show()
            await asyncio.sleep(LOOK_EVERY_S)

    async def _collect_forever(self) -> None:
        while True:
            self._due.clear()
            wait_s = RETRY_S
            if self._around.poller.device_health(self.device.name).state is State.ONLINE:
                wait_s = await self._attempt()
            timer = asyncio.get_running_loop().call_later(wait_s, self.hurry)
            try:
                await self._due.wait()
            finally:
                timer.cancel()

    async def _attempt(self) -> float:
        """Gives the wait until the next."""
        try:
            await self._collect()
        except DatabaseError as error:  # the archive tells of that itself
            self.failure = f"the records cannot be stored: {error}"
        except (DriverError, LineBusy, NoList) as error:
            self._fail(f"the SM160's archives cannot be read: {error}")
        except Exception:
            _log.exception("Collecting the meters of %s failed unexpectedly", self.device.name)
            self._fail("a fault in the server; see its log")
        else:
            if self.failure:
                self._note(EventKind.RECOVERY, "Meter records are collected again")
            self.failure = None
            return 0 if self.collector.backlog() else COLLECT_EVERY_S
        finally:
            self._save()
        return RETRY_S

    async def _collect(self) -> None:
        try:
            await self.collector.read_recent()
        except (DriverError, LineBusy, NoList) as error:
            self._unsure = f"the SM160's archives cannot be read: {error}"
            raise
        self._unsure, self.read_ms = None, self._around.clock()
        self._save_holds()
        now = asyncio.get_running_loop().time
        # A long back-fill must not leave the live readings waiting.
        until = now() + COLLECT_EVERY_S
        for day in self.collector.backlog():
            await self.collector.read_day(day)
            if now() > until:
                break

    def _fail(self, failure: str) -> None:
        if self.failure is None:
            self._note(EventKind.ERROR, f"Meter records are not collected: {failure}")
        self.failure = failure

    def _note(self, kind: EventKind, message: str) -> None:
        self._around.keeper.archive.log(
            Event(self._around.clock(), kind, self.device.name, message)
        )

    def _save(self) -> None:
        self._save_holds()
        # Not awaited: progress that is lost only has records read again.
        if (saved := to_saved(self.progress)) != self._saved:
            self._around.states.put(STATE_KIND, self.device.name, saved)
            self._saved = saved

    def _save_holds(self) -> None:
        """So that history has a gap wherever the live reading would have been too old."""
        for tag in self.tags:
            newest = self.progress.newest.get(tag.meter, {}).get(tag.param)
            if newest and (hold := hold_ms(tag.param, newest)) != self._holds_ms.get(tag.id):
                self._around.states.put(HOLD_KIND, tag.id, hold)
                self._holds_ms[tag.id] = hold

    async def _fetch(self, path: str, offset: int) -> bytes | None:
        owner = self._around.poller.borrow(self.device.line)
        try:
            return (
                await Sm160Driver(owner.line, self.settings)
                .read_file(path, offset)
                .run(owner.submit)
            )
        except FileRefused:  # the maker does not say which status means that there is no such file
            return None
