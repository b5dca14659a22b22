"""One subscription: it samples its items, and says when it has a message to send."""

import asyncio
import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from asyncua import ua
from asyncua.ua.uaprotocol_auto import DataChangeFilter  # `ua` has a subclass by this name

from scada_web.access.roles import Caller
from scada_web.core.times import to_datetime
from scada_web.links.opcua import limits
from scada_web.links.opcua.bridge import PlantBridge
from scada_web.links.opcua.nodes import Nodes
from scada_web.links.opcua.status import Code, UaFault, status
from scada_web.links.opcua.values import UaSample, ValueEncoder, sample_of, when_stalled
from scada_web.project.model import Tag

_MAX_SILENCE_S = 60.0
_MAX_LIFETIME_S = 3600.0
_LAST_SEQUENCE_NUMBER = 2**32 - 1
_OVERFLOW_BITS = 0x480
_STATUS = ua.DataChangeTrigger.Status
_TIMESTAMP = ua.DataChangeTrigger.StatusValueTimestamp
_ids = itertools.count(1)


@dataclass(slots=True, eq=False)
class MonitoredItem:
    """One attribute that a client watches, and its changes that wait to be sent."""

    source: str | ua.ReadValueId  # a tag's id, or an attribute that is not a tag's value
    mode: ua.MonitoringMode
    timestamps: ua.TimestampsToReturn
    handle: int = 0
    queue_size: int = 1
    discards_oldest: bool = True
    trigger: ua.DataChangeTrigger = ua.DataChangeTrigger.StatusValue
    deadband: float = 0.0
    last: UaSample | None = None  # the newest that was queued
    queue: list[UaSample] = field(default_factory=list)

    def configure(self, asked: ua.MonitoringParameters, tag: Tag | None) -> None:
        self.trigger, self.deadband = _read_filter(asked.Filter, tag)
        self.handle, self.discards_oldest = asked.ClientHandle, asked.DiscardOldest
        self.queue_size = min(max(asked.QueueSize, 1), limits.MAX_QUEUE_SIZE)
        del self.queue[: -self.queue_size]

    def set_mode(self, mode: ua.MonitoringMode) -> None:
        self.mode = mode
        if mode == ua.MonitoringMode.Disabled:
            self.last, self.queue = None, []

    def offer(self, sample: UaSample) -> None:
        if not self._is_change(sample):
            return
        self.last, queue = sample, self.queue
        queue.append(sample)
        if len(queue) > self.queue_size:
            del queue[0 if self.discards_oldest else -2]
            if self.queue_size > 1:
                at = 0 if self.discards_oldest else -1
                queue[at] = queue[at]._replace(code=queue[at].code | _OVERFLOW_BITS)

    def _is_change(self, sample: UaSample) -> bool:
        last = self.last
        if last is None or last.code != sample.code:
            return True  # whatever the filter
        if self.trigger is _STATUS:
            return False
        old, new = last.value, sample.value
        if self.deadband and isinstance(old, int | float) and isinstance(new, int | float):
            return abs(new - old) > self.deadband
        return new != old or (self.trigger is _TIMESTAMP and last.time_ms != sample.time_ms)


def _read_filter(asked: object, tag: Tag | None) -> tuple[ua.DataChangeTrigger, float]:
    if asked is None or asked == ua.ExtensionObject():
        return ua.DataChangeTrigger.StatusValue, 0.0
    if not isinstance(asked, DataChangeFilter):
        raise UaFault(Code.BadMonitoredItemFilterUnsupported)
    if asked.DeadbandType == ua.DeadbandType.None_:
        return asked.Trigger, 0.0
    if tag is None or tag.point.kind not in ("int", "float"):
        raise UaFault(Code.BadFilterNotAllowed)
    # A tag has no range for a percentage to be of.
    if asked.DeadbandType != ua.DeadbandType.Absolute or not asked.DeadbandValue >= 0:
        raise UaFault(Code.BadDeadbandFilterInvalid)
    return asked.Trigger, asked.DeadbandValue


def _bounded_s(asked_ms: float) -> float:
    return min(max(limits.MIN_INTERVAL_S, asked_ms / 1000), limits.MAX_INTERVAL_S)


class UaSubscription:
    """A client's monitored items, and their changes that wait to be published."""

    def __init__(self, nodes: Nodes, bridge: PlantBridge, caller: Caller) -> None:
        self._nodes, self._bridge, self._caller = nodes, bridge, caller
        self.id = next(_ids)
        self.items: dict[int, MonitoredItem] = {}
        self.is_publishing = True
        self.has_expired = False
        self.due_since: float | None = None  # since when a message has waited for a request
        self.interval_s = limits.MAX_INTERVAL_S
        self.keep_alive_count = self.lifetime_count = 1
        self._page_size = limits.MAX_RESULTS_PER_REPLY
        self._queue_sampling_s = limits.MAX_INTERVAL_S
        self._sent_at = -math.inf
        self._sequence_number = 1
        self._backlog: list[int] = []  # items with changes that no message has had room for

    def configure(
        self, asked: ua.CreateSubscriptionParameters | ua.ModifySubscriptionParameters
    ) -> None:
        self.interval_s = _bounded_s(asked.RequestedPublishingInterval)
        limit = int(_MAX_SILENCE_S / self.interval_s)
        self.keep_alive_count = min(max(asked.RequestedMaxKeepAliveCount, 1), limit)
        lifetime_count = min(asked.RequestedLifetimeCount, _MAX_LIFETIME_S / self.interval_s)
        self.lifetime_count = max(int(lifetime_count), 3 * self.keep_alive_count)
        limit = limits.MAX_RESULTS_PER_REPLY
        self._page_size = min(asked.MaxNotificationsPerPublish or limit, limit)

    def sample_for(self, item: MonitoredItem, asked_ms: float) -> float:
        """The interval in ms that it gets. Only a queue gains from samples between messages."""
        if item.queue_size > 1 and asked_ms >= 0:
            self._queue_sampling_s = min(self._queue_sampling_s, _bounded_s(asked_ms))
        return 1000 * min(self._queue_sampling_s, self.interval_s)

    def send_all_again(self) -> None:
        for item in self.items.values():
            if item.last and not item.queue:
                item.queue.append(item.last)

    async def run(self, on_due: Callable[[], None]) -> None:
        sampled_at = published_at = time.monotonic()
        while not self.has_expired:
            # Short sleeps, so that a new interval need not wait for the old one to end.
            sampling_s = min(self._queue_sampling_s, self.interval_s)
            next_at = min(sampled_at + sampling_s, published_at + self.interval_s)
            if (wait_s := next_at - time.monotonic()) > 0:
                await asyncio.sleep(min(wait_s, 1.0))
                continue
            now = time.monotonic()
            sampled_at = max(next_at, now - sampling_s / 2)  # what was missed is not made up for
            await self._sample()
            if next_at >= published_at + self.interval_s - 0.001:
                published_at = sampled_at
                self._end_cycle(now)
                on_due()
            await asyncio.sleep(0)

    def take_message(self) -> ua.PublishResult:
        now_ms = self._bridge.plant.clock()
        message = ua.NotificationMessage(self._sequence_number, to_datetime(now_ms), [])
        if self.has_expired:
            message.NotificationData = [ua.StatusChangeNotification(status(Code.BadTimeout))]
        elif changes := self._take_changes(now_ms):
            message.NotificationData = [ua.DataChangeNotification(changes)]
            self._sequence_number = self._sequence_number % _LAST_SEQUENCE_NUMBER + 1
        self._sent_at = time.monotonic()
        self.due_since = self._sent_at if self._backlog else None
        return ua.PublishResult(self.id, [], bool(self._backlog), message)

    async def _sample(self) -> None:
        live, tags = [], []
        for item in self.items.values():
            if item.mode is ua.MonitoringMode.Disabled:
                continue
            if isinstance(item.source, str):
                live.append(item)
                tags.append(item.source)
            else:
                item.offer(self._nodes.attribute(item.source, self._caller))
        readings = await self._bridge.readings(tags)
        if readings is None:
            for item in live:
                item.offer(when_stalled(item.last))
        else:
            for item, reading in zip(live, readings, strict=True):
                item.offer(sample_of(reading))

    def _end_cycle(self, now: float) -> None:
        if not self._backlog:  # or the last items would never be sent
            self._backlog = [key for key, item in reversed(self.items.items()) if item.queue]
        self._backlog = [key for key in self._backlog if self._is_reported(key)]
        if self.due_since is None:
            silence_s = (self.keep_alive_count - 0.5) * self.interval_s
            if self._backlog or now - self._sent_at >= silence_s:
                self.due_since = now
        elif now - self.due_since > self.lifetime_count * self.interval_s:
            self.has_expired, self.items, self._backlog = True, {}, []

    def _is_reported(self, key: int) -> bool:
        item = self.items.get(key)
        return self.is_publishing and item is not None and item.mode is ua.MonitoringMode.Reporting

    def _take_changes(self, now_ms: int) -> list[ua.MonitoredItemNotification]:
        changes: list[ua.MonitoredItemNotification] = []
        stamps: dict[ua.TimestampsToReturn, ValueEncoder] = {}
        tags = self._bridge.plant.project.tags
        while self._backlog and (room := self._page_size - len(changes)):
            if not self._is_reported(key := self._backlog.pop()):
                continue
            item = self.items[key]
            if item.timestamps not in stamps:
                stamps[item.timestamps] = ValueEncoder(item.timestamps, now_ms)
            tag = tags.get(item.source) if isinstance(item.source, str) else None
            for sample in item.queue[:room]:
                value = stamps[item.timestamps].data_value(sample, tag)
                changes.append(ua.MonitoredItemNotification(item.handle, value))
            del item.queue[:room]
            if item.queue:
                self._backlog.append(key)
        return changes
