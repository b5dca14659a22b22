"""Running one device's pushing driver, again and again, and the feed that each run is given."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import orjson

from drivers import (
    Busy,
    DeviceEvent,
    DriverError,
    Feed,
    Flaw,
    LineDown,
    NotStored,
    PushDriver,
    Quality,
    Sample,
    msg,
)
from drivers.readings import Value, stale
from drivers.toolkit.threads import compute
from scada_web.acquisition.health import LineBusy, State
from scada_web.acquisition.polling.device import DevicePoller
from scada_web.acquisition.polling.sinks import Sinks
from scada_web.acquisition.pushing.storage import state_kind
from scada_web.acquisition.pushing.values import PushedValues, brief, keeps_own_log
from scada_web.core.database import DatabaseError
from scada_web.core.events import Event, EventKind
from scada_web.core.rate_limit import RateLimiter
from scada_web.historian.query.gaps import Horizon
from scada_web.project.model import Device

if TYPE_CHECKING:
    from scada_web.acquisition.polling.line_owner import LineOwner

T = TypeVar("T")

_log = logging.getLogger(__name__)

MAX_STATE_BYTES = 16_000_000

_MIN_PAUSE_S, _MAX_PAUSE_S, _MAX_CRASH_PAUSE_S = 0.5, 10.0, 60.0
_STOP_WAIT_S = 2.0
_EVENT_BURST, _EVENT_EVERY_S = 30, 10.0
_CRASHED = msg("a fault in the driver; see the server's log")


class PushRunner:
    """Keeps a driver running until `close`. The device's health is kept by its poller."""

    def __init__(
        self, poller: DevicePoller, owner: "LineOwner", sinks: Sinks, timezone: str | None
    ) -> None:
        """With no time zone, it is for a test read."""
        assert isinstance(poller.driver, PushDriver)
        self.poller, self.driver, self.owner = poller, poller.driver, owner
        self.sinks, self.timezone = sinks, timezone
        self.values = PushedValues(poller.device, self.driver, sinks)
        self.state_kind = state_kind(self.driver, poller.device.protocol)
        self.events = RateLimiter(_EVENT_BURST, _EVENT_EVERY_S, sinks.clock)
        self.outages = 0
        self.whole_until_ms: int | None = None  # as the driver has last said
        self.failure: str | None = None  # of the driver, until it has published again
        self.changed = asyncio.Event()  # set whenever values or health may have changed
        self._feed: _DeviceFeed | None = None
        self._crash: str | None = None  # the last one that was logged
        self._is_closed = False
        poller.on_failure = self._flag
        self._task = asyncio.create_task(self._run(), name=f"driver of {poller.device.name}")

    def suits(self, device: Device, timezone: str) -> bool:
        """Whether it can go on for a device whose settings and points are the same."""
        ours = self.poller.device
        if timezone != self.timezone or (self.values.withheld and device is not ours):
            return False
        return (device.period_s, _archived(device)) == (ours.period_s, _archived(ours))

    def close(self, reason: str) -> None:
        """Its values turn stale, and nothing more lands. It can still write, until `stop`."""
        if not self._is_closed:
            self._flag(reason)
        self._is_closed = True

    async def stop(self) -> None:
        self.close(msg("its driver has stopped"))
        self._task.cancel()
        await asyncio.wait([self._task], timeout=_STOP_WAIT_S)
        if not self._task.done():
            _log.warning("The driver of %s does not stop when cancelled", self.poller.device.name)
        self._feed = None

    def is_current(self, feed: Feed) -> bool:
        return feed is self._feed and self.sinks.storage.is_active

    def accepts(self, feed: Feed) -> bool:
        return self.is_current(feed) and not self._is_closed

    def inspect(self) -> None:
        if (feed := self._feed) and self.accepts(feed):
            now_s = asyncio.get_running_loop().time()
            self.values.expire(now_s)
            limit_s = feed.max_silence_s
            if limit_s is not None and now_s - feed.heard_at > limit_s and not self.failure:
                self.fail(msg("nothing heard for over {seconds:g} s", limit_s))

    def fail(self, cause: str | DriverError) -> None:
        self.failure = brief(str(cause))
        if self.poller.groups:
            self._flag(self.failure)
        else:
            self.poller.note_reported_failure(cause, self.failure)
        self.changed.set()

    def _flag(self, reason: str) -> None:
        if not self._is_closed:
            self.outages += 1
            self.values.flag(reason)
            if self.whole_until_ms is not None and self.sinks.storage.is_active:
                horizon = Horizon(self.whole_until_ms, 0)
                self.sinks.storage.set_horizon(self.poller.device.name, horizon)

    async def _run(self) -> None:
        now, pause_s = asyncio.get_running_loop().time, _MIN_PAUSE_S
        while not self._is_closed:
            began_s, cause = now(), await self._run_once()
            if self._is_closed:
                return
            if self.sinks.storage.is_active:
                self.fail(cause)
            longest_s = _MAX_CRASH_PAUSE_S if cause is _CRASHED else _MAX_PAUSE_S
            pause_s = _MIN_PAUSE_S if now() - began_s > longest_s else min(pause_s, longest_s)
            await asyncio.sleep(pause_s)
            pause_s *= 2

    async def _run_once(self) -> str | DriverError:
        """Gives why it ended."""
        self._feed = _DeviceFeed(self)
        try:
            await self.driver.run(self._feed)
        except DriverError as error:
            return error
        except (Exception, asyncio.CancelledError) as error:  # also of a task that it awaited
            if not isinstance(error, Exception) and self._task.cancelling():
                raise
            self._log_crash(error)
            return _CRASHED
        finally:
            self._feed = None
        return msg("its driver has stopped")

    def _log_crash(self, error: BaseException) -> None:
        if type(error).__name__ != self._crash:
            self._crash, name = type(error).__name__, self.poller.device.name
            _log.error("The driver of %s failed unexpectedly", name, exc_info=error)
            if self.poller.groups:  # or else it goes offline, which is an event
                self.sinks.log(EventKind.ERROR, name, msg("{reason!c}", _CRASHED))


class _DeviceFeed(Feed):
    def __init__(self, runner: PushRunner) -> None:
        self._runner, self._poller, self._values = runner, runner.poller, runner.values
        self._storage, self._line = runner.sinks.storage, runner.owner.line
        device = runner.poller.device
        self.name, self.line_name, self.period_s = device.name, device.line, device.period_s
        self.points = {name: tag.point for name, tag in runner.values.tags.items()}
        self.archived = _archived(device)
        self.timezone, self.is_test = runner.timezone or "UTC", runner.timezone is None
        self.folder = self._line.data_folder.parent
        self._now_s = asyncio.get_running_loop().time
        self.heard_at = self._now_s()
        self._holds_ms: dict[str, int] | None = None  # as they are saved

    def now_ms(self) -> int:
        return self._runner.sinks.clock()

    def publish(
        self,
        values: Mapping[str, Value | Flaw | Sample],
        time_ms: int | None = None,
        *,
        valid_for_s: float | None = None,
    ) -> None:
        self._values.check_names(values)
        if not self._runner.accepts(self):
            return
        samples = {name: _as_sample(value, time_ms) for name, value in values.items()}
        if not all(map(_is_stale, samples.values())):
            self.online()
        if reason := self._poller.reason:
            samples = {name: _made_stale(each, reason) for name, each in samples.items()}
        self._values.publish(samples, valid_for_s, self._now_s())
        self._runner.changed.set()

    def online(self, reply_s: float | None = None) -> None:
        if self._runner.accepts(self):
            self.heard_at, self._runner.failure = self._now_s(), None
            if not self._poller.groups:
                self._poller.note_reported_reply(reply_s)

    def offline(self, reason: str | DriverError) -> None:
        if self._runner.accepts(self):
            self._runner.fail(reason)

    @property
    def is_online(self) -> bool:
        return self._poller.state is State.ONLINE and self._poller.reason is None

    @property
    def outages(self) -> int:
        return self._runner.outages

    def log(self, event: DeviceEvent) -> None:
        if self._runner.accepts(self) and self._runner.events.take():
            self._runner.sinks.on_event(self._event(event._replace(time_ms=None)))

    async def use_line(self, job: Callable[[], Awaitable[T]]) -> T:
        if not self._runner.is_current(self):
            raise LineDown(msg("its driver has stopped"))
        try:
            return await self._runner.owner.submit(job)
        except LineBusy as error:
            raise Busy(str(error)) from None

    async def listen(self, hear: Callable[[bytes], None]) -> None:
        line = self._line
        ended: asyncio.Future[Exception | None] = asyncio.get_running_loop().create_future()

        def tap(data: bytes) -> None:
            if ended.done():
                return
            try:
                if data:
                    hear(data)
                else:
                    ended.set_result(None)
            except Exception as error:
                ended.set_result(error)

        async def connect() -> None:
            line.taps.add(tap)  # before it connects, as a device may speak at once
            await line.prepare(line.timing_for(self._poller.device.settings))

        try:
            await self.use_line(connect)
            raise await ended or LineDown(line.down_reason or msg("the line was closed"))
        finally:
            line.taps.discard(tap)

    async def load_state(self) -> Any:
        try:
            return await self._storage.load_state(self._runner.state_kind, self._poller.device)
        except DatabaseError as error:
            raise NotStored(str(error)) from None

    def save_state(self, state: object) -> None:
        if len(encoded := orjson.dumps(state)) > MAX_STATE_BYTES:
            raise ValueError(f"a driver's state may have {MAX_STATE_BYTES} bytes at most")
        if self._runner.is_current(self):
            self._storage.save_state(self._runner.state_kind, self._poller.device, encoded)

    async def backfill(
        self, samples: Iterable[tuple[str, Sample]] = (), events: Sequence[DeviceEvent] = ()
    ) -> None:
        batches, refused = await compute(self._values.past, samples)
        if not self._runner.accepts(self):
            raise NotStored(msg("its driver has stopped"))
        timed = [self._event(each) for each in events if each.time_ms is not None]
        past = [each for each in timed if self._values.is_possible(each.time_ms, self.now_ms())]
        if refused or len(past) < len(timed):
            if not self._storage.is_clock_trusted:  # they may be right, and can be fetched again
                raise NotStored(msg("The server's clock cannot be trusted"))
            warning = msg("Records with impossible times were left out: check the device's clock")
            self.log(DeviceEvent("error", warning))
        is_open_ended = self._holds_ms is None and self._runner.whole_until_ms is None
        if batches and is_open_ended and any(map(keeps_own_log, self.points.values())):
            self.set_horizon(0, 0)
        try:
            await self._storage.store(batches)
            await self._storage.log(past)
            await self._storage.log_once([self._event(e) for e in events if e.time_ms is None])
        except DatabaseError as error:
            raise NotStored(str(error)) from None

    def set_holds(self, holds_ms: Mapping[str, int]) -> None:
        saved = self._holds_ms = self._holds_ms or {}
        for name, hold_ms in holds_ms.items() - saved.items():
            if name in self.points and self._runner.is_current(self):
                self._storage.set_hold(f"{self.name}.{name}", int(hold_ms))
                saved[name] = hold_ms

    def set_horizon(self, until_ms: int, due_ms: int) -> None:
        if self._runner.accepts(self) and (self._storage.is_up_to_date or not due_ms):
            self._runner.whole_until_ms = int(until_ms)
            self._storage.set_horizon(self.name, Horizon(int(until_ms), int(due_ms)))

    async def offer_tags(self, tags: Mapping[str, Mapping[str, Any]]) -> None:
        if self._runner.accepts(self):
            redefined = await self._storage.offer_tags(self._poller.device, tags)
            if self._runner.accepts(self):
                self._values.withhold(redefined)

    def _event(self, event: DeviceEvent) -> Event:
        time_ms = self.now_ms() if event.time_ms is None else int(event.time_ms)
        return Event(time_ms, EventKind(event.kind), self.name, brief(event.message))


def _as_sample(value: Value | Flaw | Sample, time_ms: int | None) -> Sample | Flaw:
    """A stale flaw stays as it is, since its tag keeps its last value and time."""
    if isinstance(value, Sample):
        return value._replace(time_ms=time_ms) if value.time_ms is None else value
    if isinstance(value, Flaw):
        return value if _is_stale(value) else Sample(None, time_ms, value)
    return Sample(value, time_ms)


def _is_stale(sample: Sample | Flaw) -> bool:
    flaw = sample if isinstance(sample, Flaw) else sample.flaw
    return flaw is not None and flaw.quality is not Quality.BAD


def _made_stale(sample: Sample | Flaw, reason: str) -> Sample | Flaw:
    return stale(reason) if isinstance(sample, Flaw) else sample._replace(flaw=stale(reason))


def _archived(device: Device) -> set[str]:
    return {name for name, tag in device.tags.items() if tag.archive.enabled}
