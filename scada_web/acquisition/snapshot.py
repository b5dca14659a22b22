"""The latest reading of every tag: the only thing that viewers read."""

from collections.abc import Callable, Iterable, Mapping

from drivers import Flaw, Quality, msg
from scada_web.core.readings import Batch, Reading

NOT_READ_YET = Reading(None, Quality.STALE, None, msg("not read yet"))


class _Group:
    """The newest flawless batch of some tags, which all point here."""

    __slots__ = ("batch",)

    def __init__(self, batch: Batch) -> None:
        self.batch = batch


class Snapshot:
    """Holds the readings, on the event loop only. A flawless batch costs no work per tag."""

    def __init__(self) -> None:
        self._slots: dict[str, Reading | tuple[_Group, int]] = {}
        # By the identity of the tags tuple, which a group's batch keeps alive.
        self._groups: dict[int, _Group] = {}
        self._listeners: list[Callable[[Batch], None]] = []
        self._relay_listeners: list[Callable[[Batch], None]] = []

    def __contains__(self, tag: str) -> bool:
        return tag in self._slots

    def __getitem__(self, tag: str) -> Reading:
        slot = self._slots[tag]
        if isinstance(slot, Reading):
            return slot
        batch = slot[0].batch
        return Reading(batch.values[slot[1]], Quality.GOOD, batch.time_ms)

    def tags(self) -> list[str]:
        return list(self._slots)

    def listen(self, listener: Callable[[Batch], None], *, relayed: bool = True) -> None:
        """Call `listener` with every batch once it is in. It runs in the poll, so must be quick."""
        self._listeners.append(listener)
        if relayed:
            self._relay_listeners.append(listener)

    def stop_listening(self, listener: Callable[[Batch], None]) -> None:
        self._listeners = [each for each in self._listeners if each != listener]
        self._relay_listeners = [each for each in self._relay_listeners if each != listener]

    def reset(self, tags: Iterable[str]) -> None:
        """Add tags, or forget what is known of them."""
        for tag in tags:
            self._place(tag, NOT_READ_YET)

    def remove(self, tags: Iterable[str]) -> None:
        for tag in tags:
            self._place(tag, NOT_READ_YET)
            del self._slots[tag]

    def publish(self, batch: Batch) -> None:
        if batch.flaws:
            self._publish_each(batch)
        elif group := self._groups.get(id(batch.tags)):
            group.batch = batch
        else:
            group = _Group(batch)
            for position, tag in enumerate(batch.tags):
                self._place(tag, (group, position))
            self._groups[id(batch.tags)] = group
        for listener in self._listeners:
            listener(batch)

    def relay(
        self,
        readings: Mapping[str, Reading],
        now_ms: int,
        recorded: Mapping[int, Mapping[str, Reading]] | None = None,
    ) -> None:
        """Readings that keep their own times. History gets only those `recorded`, by time."""
        for tag, reading in readings.items():
            self._place(tag, reading)
        for time_ms, some in (recorded or {}).items():
            for listener in self._listeners:
                if listener not in self._relay_listeners:
                    listener(_batch_of(some, time_ms))
        batch = _batch_of(readings, now_ms)
        for listener in self._relay_listeners:
            listener(batch)

    def _publish_each(self, batch: Batch) -> None:
        for position, tag in enumerate(batch.tags):
            flaw = batch.flaws.get(position)
            if flaw is None:
                reading = Reading(batch.values[position], Quality.GOOD, batch.time_ms)
            elif flaw.quality is Quality.BAD:
                reading = Reading(None, Quality.BAD, batch.time_ms, flaw.reason)
            else:
                last = self[tag] if tag in self._slots else NOT_READ_YET
                reading = Reading(last.value, Quality.STALE, last.time_ms, flaw.reason)
            self._place(tag, reading)

    def _place(self, tag: str, slot: Reading | tuple[_Group, int]) -> None:
        previous = self._slots.get(tag, NOT_READ_YET)
        if not isinstance(previous, Reading):
            # Its group is no longer whole, so the next batch must point every tag anew.
            self._groups.pop(id(previous[0].batch.tags), None)
        self._slots[tag] = slot


def _batch_of(readings: Mapping[str, Reading], time_ms: int) -> Batch:
    flaws = {
        at: Flaw(each.quality, each.reason or "")
        for at, each in enumerate(readings.values())
        if each.quality is not Quality.GOOD
    }
    values = [None if at in flaws else each.value for at, each in enumerate(readings.values())]
    return Batch(tuple(readings), time_ms, values, flaws)
