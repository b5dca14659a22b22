"""At a centre: one site, with its readings, its health and the copy of its history."""

import asyncio
import logging
from collections import deque
from collections.abc import Iterable
from statistics import median

from drivers import LineSettings, Quality
from drivers.site.settings import CLOCK_OFFSET, HISTORY_LAG, OWN_TAGS, SiteSettings
from drivers.toolkit.mqtt.connection import Connection, run_together, stay_connected
from scada_web.acquisition.health import DeviceHealth, State
from scada_web.acquisition.snapshot import NOT_READ_YET
from scada_web.core.database import DatabaseError
from scada_web.core.events import EventKind
from scada_web.core.rate_limit import RateLimiter
from scada_web.core.readings import Reading
from scada_web.historian.health import ArchiveState
from scada_web.historian.query.gaps import COPIED_KIND, HOLD_KIND, OVERDUE_MS, Horizon
from scada_web.links.sites.copying import Copier
from scada_web.links.sites.listing import Listing
from scada_web.links.sites.mirror import Block, clock_offset_s, plan_blocks, source_of
from scada_web.links.sites.progress import STATE_KIND, Progress
from scada_web.links.sites.rpc import NoAnswer, RpcClient, Silence, broker_of, timeout_of
from scada_web.links.sites.wire_format import MAX_PACKET_BYTES, Readings
from scada_web.project.model import Device, Tag
from scada_web.runtime.plant import Plant

_log = logging.getLogger(__name__)

_PERIODS_PER_COPY = 5
_MAX_RETRY_S = 5.0
_INSPECT_EVERY_S = 0.25
_SAVE_EVERY_S = 30.0
_WRONG_CLOCK_S = 5.0


class Follower:
    """It lives for as long as its device keeps its line and its settings."""

    def __init__(
        self, plant: Plant, device: Device, progress: Progress, saving: asyncio.Lock
    ) -> None:
        assert isinstance(device.settings, SiteSettings)
        self.device, self._settings = device, device.settings
        self.line: LineSettings = plant.project.lines[device.line]
        self.broker_trouble: str | None = None
        self._plant, self._name = plant, device.name
        self._now_s = asyncio.get_running_loop().time
        self._timeout_s = timeout_of(self.line, self._settings)
        retries = self._settings.retries
        self._tries = 1 + (self.line.retries if retries is None else retries)
        self._listing = Listing(plant, saving)
        self._copier = Copier(progress, plant.backfill, self._timeout_s)
        self._saves = RateLimiter(1, _SAVE_EVERY_S)
        self._is_enabled = device.enabled and self.line.enabled
        self._state = State.STARTING if self._is_enabled else State.DISABLED
        self._since_ms = plant.clock()
        self._reason: str | None = None
        self._is_online = asyncio.Event()
        self._failures = self._copy_failures = self._requests = self._errors = 0
        self._replies_s: deque[float] = deque(maxlen=50)
        self._cycle_s: float | None = None
        self._offset_s = 0.0
        self._system_alarms: set[str] = set()  # those that have been logged and are not over
        self._withheld: set[str] = set()  # sources that are shown as redefined
        self._flaggings = 0
        self._noted_ms = 0  # how far the archive's readers know the copy to be whole
        self._holds_ms: dict[str, int] = {}  # as they are saved
        self._plan(device)
        self._note_copied(Horizon(min((ms for _, ms in progress.tags.values()), default=0), 0))
        # What another follower has left was perhaps read from another place.
        plant.snapshot.relay({tag.id: NOT_READ_YET for tag in device.tags.values()}, plant.clock())

    def suits(self, device: Device | None) -> bool:
        if device is None or self._plant.project.lines[device.line] != self.line:
            return False
        ours = self.device
        return (device.line, device.settings, device.enabled) == (
            ours.line,
            ours.settings,
            ours.enabled,
        )

    def health(self) -> DeviceHealth:
        replies_s = sorted(self._replies_s)
        is_online = self._state is State.ONLINE
        return DeviceHealth(
            self._state,
            self._since_ms,
            self._reason,
            reply_ms=round(1000 * median(replies_s), 1) if replies_s else None,
            reply_p95_ms=round(1000 * replies_s[len(replies_s) * 95 // 100], 1)
            if replies_s
            else None,
            cycle_ms=round(1000 * self._cycle_s, 1) if is_online and self._cycle_s else None,
            requests=self._requests,
            errors=self._errors,
        )

    async def run(self) -> None:
        if not self._is_enabled:
            return self._flag(self.device.tags.values(), "the device or its line is switched off")
        try:
            while True:
                try:
                    await run_together(self._stay_connected(), self._expire_old_values())
                except Exception:
                    _log.exception("Following the site %s failed unexpectedly", self._name)
                    self._go_offline("a fault in the server; see its log")
                await asyncio.sleep(_MAX_RETRY_S)
        finally:
            self._save_progress()

    async def _stay_connected(self) -> None:
        await stay_connected(
            broker_of(self.line, self._settings),
            self._plant.project.folder,
            self._session,
            self._lose_broker,
            max_incoming_bytes=MAX_PACKET_BYTES,
        )

    async def _session(self, connection: Connection) -> None:
        asker = RpcClient(connection, self._settings.site)
        await asker.subscribe()
        self.broker_trouble = None
        await run_together(asker.listen(self._go_offline), self._poll(asker), self._copy(asker))

    async def _poll(self, asker: RpcClient) -> None:
        while True:
            began_s, pause_s = self._now_s(), self.device.period_s
            try:
                if not await self._read_all(asker):
                    pause_s = min(pause_s, _INSPECT_EVERY_S)
            except NoAnswer as error:
                self._note_failure(str(error))
                pause_s = min(pause_s, _MAX_RETRY_S)
            await asyncio.sleep(began_s + pause_s - self._now_s())
            self._cycle_s = self._now_s() - began_s

    async def _read_all(self, asker: RpcClient) -> bool:
        """False if the tags have changed meanwhile, here or there."""
        await self._listing.save(self.device)
        if not self._catch_up():
            return False
        blocks, redefined = self._blocks, self._listing.redefined
        if redefined != self._withheld:
            self._withheld = redefined
            for block in blocks:
                block.resume = None
        for block in blocks:
            answer, asked_s = await self._read(asker, block)
            if answer.revision != self._listing.revision:
                await self._listing.fetch(asker, self.device, self._tries * self._timeout_s)
                return False
            if not self._catch_up() or blocks is not self._blocks:
                return False
            self._plant.snapshot.relay(block.readings(answer, redefined), self._plant.clock())
            block.resume, block.asked_s = answer.resume, asked_s
        self._note_alive()
        return True

    async def _read(self, asker: RpcClient, block: Block) -> tuple[Readings, float]:
        """The readings, and when they were asked for."""
        tries_left = self._tries
        while True:
            asked_s, asked_ms, question = self._now_s(), self._plant.clock(), block.question()
            flaggings = self._flaggings
            self._requests += 1
            try:
                answer = await asker.ask(question, Readings, self._timeout_s)
            except NoAnswer as error:
                self._errors += 1
                tries_left -= 1
                if not tries_left or not isinstance(error, Silence):
                    raise
                continue
            self._replies_s.append(self._now_s() - asked_s)
            # Changes alone would not restore what has been marked stale meanwhile.
            if question.resume and (answer.resume is None or flaggings != self._flaggings):
                continue
            self._offset_s = clock_offset_s(answer, asked_ms, self._plant.clock())
            return answer, asked_s

    def _plan(self, device: Device) -> None:
        self.device, self._blocks = device, plan_blocks(device.tags.values())
        self._own = [tag for tag in device.tags.values() if source_of(tag) in OWN_TAGS]

    def _catch_up(self) -> bool:
        """With the running project. False if that has no more use for this follower."""
        device = self._plant.project.devices.get(self._name)
        if device is not self.device:
            if device is None or not self.suits(device):
                return False
            asked_s = min((each.asked_s for each in self._blocks if each.asked_s), default=None)
            self._plan(device)
            for block in self._blocks:
                block.asked_s = asked_s
        return True

    async def _expire_old_values(self) -> None:
        """Whatever holds the polling up, a value that is not being renewed must not stay good."""
        while True:
            await asyncio.sleep(_INSPECT_EVERY_S)
            self._catch_up()
            limit_s = self.device.period_s + self._tries * self._timeout_s + 1
            for block in self._blocks:
                if block.asked_s is not None and self._now_s() - block.asked_s > limit_s:
                    block.resume = block.asked_s = None
                    tags = [*self._own, *(tag for each in block.tags for tag in each)]
                    self._flag(tags, f"not heard from the site for over {limit_s:.3g} s")

    def _flag(self, tags: Iterable[Tag], reason: str) -> None:
        snapshot = self._plant.snapshot
        self._flaggings += 1
        readings = {
            tag.id: snapshot[tag.id]._replace(quality=Quality.STALE, reason=reason)
            for tag in tags
            if tag.id in snapshot
        }
        snapshot.relay(readings, self._plant.clock())

    def _lose_broker(self, reason: str) -> None:
        self.broker_trouble = reason
        self._go_offline(reason)

    def _note_failure(self, reason: str) -> None:
        self._failures += 1
        if self._failures >= (self._settings.offline_after or self.line.offline_after):
            self._go_offline(reason)
        else:
            self._flag_all(reason)

    def _flag_all(self, reason: str) -> None:
        self._is_online.clear()
        self._copy_failures = 0  # the outage explains them
        was_showing = any(block.asked_s is not None for block in self._blocks)
        if self._catch_up() and (was_showing or reason != self._reason):
            for block in self._blocks:
                block.resume = block.asked_s = None
            self._reason = reason
            self._flag(self.device.tags.values(), reason)

    def _go_offline(self, reason: str) -> None:
        is_news = self._state is not State.OFFLINE
        if is_news:
            self._state, self._since_ms = State.OFFLINE, self._plant.clock()
        self._flag_all(reason)
        if is_news:
            self._note_copied(Horizon(self._noted_ms, 0))
            self._tell(EventKind.ERROR, f"is offline: {reason}")

    def _note_alive(self) -> None:
        earlier, self._state = self._state, State.ONLINE
        self._failures, self._reason = 0, None
        self._is_online.set()
        if earlier is not State.ONLINE:
            self._since_ms = self._plant.clock()
        if earlier is State.OFFLINE:
            self._tell(EventKind.RECOVERY, "is online again")
        self._show_own_tags()
        if (offset_s := abs(self._offset_s)) > _WRONG_CLOCK_S:
            side = "ahead of" if self._offset_s > 0 else "behind"
            self._begin("clock", f"has a clock {offset_s:.0f} s {side} ours; its times are kept")
        elif offset_s < _WRONG_CLOCK_S / 2:
            self._end("clock", "has the same time as we have again")

    def _show_own_tags(self) -> None:
        now_ms, whole_until_ms = self._plant.clock(), self._copier.whole_until_ms
        readings = {
            CLOCK_OFFSET: Reading(self._offset_s, Quality.GOOD, now_ms),
            HISTORY_LAG: Reading(None, Quality.STALE, None, "no history has been copied yet"),
        }
        if whole_until_ms is not None:
            lag_s = max(0, self._site_ms() - whole_until_ms) / 1000
            readings[HISTORY_LAG] = Reading(lag_s, Quality.GOOD, now_ms)
        self._plant.snapshot.relay({tag.id: readings[source_of(tag)] for tag in self._own}, now_ms)

    async def _copy(self, asker: RpcClient) -> None:
        while True:
            await self._is_online.wait()
            began_s, is_behind = self._now_s(), False
            try:
                is_behind = await self._copier.copy_round(
                    asker, self.device, self._site_ms(), self._listing.sources
                )
            except (NoAnswer, DatabaseError) as error:
                self._copy_failures = self._copy_failures + 1 if self._is_online.is_set() else 0
                # One alone is usually the first sign of the site going offline.
                if self._copy_failures > 1:
                    self._begin("history", f"has history that cannot be copied for now: {error}")
            else:
                self._copy_failures = 0
                self._end("history", "has its history copied again")
                self._note_round()
            if self._saves.take():
                self._save_progress()
            if not is_behind:  # a large site gets at least as much rest as work
                period_s = _PERIODS_PER_COPY * self.device.period_s
                took_s = self._now_s() - began_s
                await asyncio.sleep(max(period_s - took_s, min(took_s, _MAX_RETRY_S)))

    def _note_round(self) -> None:
        """Tell the archive's readers how far the copy is whole, and how long its records hold."""
        for name, hold_ms in self._copier.holds_ms.items() - self._holds_ms.items():
            self._plant.states.put(HOLD_KIND, f"{self._name}.{name}", hold_ms)
            self._holds_ms[name] = hold_ms
        until_ms = self._copier.whole_until_ms
        # What waits in the spool is safe, but cannot be read.
        if until_ms is not None and self._plant.archive.health.state is ArchiveState.OK:
            wait_s = _PERIODS_PER_COPY * self.device.period_s - self._offset_s
            self._note_copied(Horizon(until_ms, until_ms + round(1000 * wait_s) + OVERDUE_MS))

    def _note_copied(self, horizon: Horizon) -> None:
        self._noted_ms = horizon.until_ms
        self._plant.states.put(COPIED_KIND, self._name, horizon._asdict())

    def _save_progress(self) -> None:
        self._plant.states.put(STATE_KIND, self._name, self._copier.progress.model_dump())

    def _site_ms(self) -> int:
        return self._plant.clock() + round(1000 * self._offset_s)

    def _begin(self, trouble: str, news: str) -> None:
        if trouble not in self._system_alarms:
            self._system_alarms.add(trouble)
            self._tell(EventKind.ERROR, news)

    def _end(self, trouble: str, news: str) -> None:
        if trouble in self._system_alarms:
            self._system_alarms.remove(trouble)
            self._tell(EventKind.RECOVERY, news)

    def _tell(self, kind: EventKind, news: str) -> None:
        who = f"{self._name} (line {self.device.line}, site {self._settings.site})"
        self._plant.poller.tell(kind, self._name, f"{who} {news}")
