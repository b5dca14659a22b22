"""Readings to the broker.

Nothing is queued. Each round reads the snapshot a slice at a time, and only once the slice
before has left, so a slow broker gets fewer rounds, and always the newest readings.
"""

import asyncio
from collections.abc import Callable, Iterable
from time import monotonic

from drivers import Quality, joined, msg
from drivers.toolkit.mqtt.connection import Connection, Outgoing
from drivers.toolkit.threads import compute
from scada_web.core.readings import Reading
from scada_web.links.mqtt.topics import encode, topic_of
from scada_web.links.tag_filter import TagFilter
from scada_web.project.model import Project
from scada_web.project.schema.links.mqtt import MqttKeys
from scada_web.runtime.plant import Plant

_TAGS_PER_SLICE = 100  # between slices the event loop can poll
_REMOVED = Reading(None, Quality.BAD, None, "no longer in the project")
_LAGGING = msg("a round takes longer than `interval`")


class ValuePublisher:
    """Publishes readings. It outlives connections, to take back a tag removed during an outage."""

    def __init__(self, keys: MqttKeys, plant: Plant) -> None:
        self._keys, self._plant = keys, plant
        self._tag_filter = TagFilter(keys.tags)
        self._project: Project | None = None
        self._tags: list[str] = []
        self._removed: list[str] = []
        self._sent: dict[str, Reading] = {}
        self.summary = ""  # what is being published, in words

    async def send_all(self, connection: Connection) -> None:
        await self._make_round(connection, is_whole=True)

    async def run(self, connection: Connection, note_summary: Callable[[str], None]) -> None:
        """Follows `send_all`."""
        interval_s = self._keys.interval_s
        began_s = repeated_s = monotonic()
        while True:
            await asyncio.sleep(max(began_s + interval_s - monotonic(), 0))
            began_s = monotonic()
            if is_whole := began_s - repeated_s > self._keys.repeat_s - interval_s / 2:
                repeated_s = began_s
            await self._make_round(connection, is_whole=is_whole)
            lags = not is_whole and monotonic() - began_s > interval_s
            note_summary(joined([self.summary, _LAGGING], "; ") if lags else self.summary)

    async def _make_round(self, connection: Connection, *, is_whole: bool) -> None:
        await self._follow_project()
        await self._send(connection, self._removed, is_whole=True)
        while self._removed:
            self._sent.pop(self._removed.pop(), None)
        await self._send(connection, self._tags, is_whole=is_whole)

    async def _follow_project(self) -> None:
        if (project := self._plant.project) is not self._project:
            self._tags, self._removed, self.summary = await compute(
                self._choose, project, self._tags + self._removed
            )
            self._project = project

    def _choose(self, project: Project, earlier: list[str]) -> tuple[list[str], list[str], str]:
        tags = [tag for tag in project.tags if tag in self._tag_filter]
        summary = msg("connected; tags published: {count}", len(tags))
        if project.tags and (place := self._tag_filter.first_unused(tags)):
            summary = msg("{summary}; entry {number} of `tags` fits no tag", summary, place)
        return tags, [tag for tag in earlier if tag not in project.tags], summary

    async def _send(self, connection: Connection, tags: list[str], *, is_whole: bool) -> None:
        for start in range(0, len(tags), _TAGS_PER_SLICE):
            if messages := self._messages(tags[start : start + _TAGS_PER_SLICE], is_whole=is_whole):
                await connection.publish(*messages)
            else:
                await asyncio.sleep(0)

    def _messages(self, tags: Iterable[str], *, is_whole: bool) -> list[Outgoing]:
        snapshot, prefix, messages = self._plant.snapshot, self._keys.prefix, []
        for tag in tags:
            reading = snapshot[tag] if tag in snapshot else _REMOVED  # noqa: SIM401
            if is_whole or _differs(reading, self._sent.get(tag)):
                self._sent[tag] = reading
                topic = topic_of(prefix, "values", tag)
                messages.append(Outgoing(topic, encode(reading.to_json())))
        return messages


def _differs(reading: Reading, sent: Reading | None) -> bool:
    """A newer time alone is not a change."""
    return (
        sent is None
        or reading.value != sent.value
        or reading.quality is not sent.quality
        or reading.reason != sent.reason
    )
