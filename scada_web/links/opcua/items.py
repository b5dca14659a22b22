"""A monitored item: which of its samples are news, and those that wait to be sent."""

from dataclasses import dataclass, field

from asyncua import ua
from asyncua.ua.uaprotocol_auto import DataChangeFilter  # `ua` has a subclass by this name

from scada_web.links.opcua import limits
from scada_web.links.opcua.status import Code, UaFault
from scada_web.links.opcua.values import UaSample
from scada_web.project.model import Tag

_OVERFLOW_BITS = 0x480
_STATUS = ua.DataChangeTrigger.Status
_TIMESTAMP = ua.DataChangeTrigger.StatusValueTimestamp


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
