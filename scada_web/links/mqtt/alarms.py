"""Alarms to the broker: each change at once, and all of them now and then."""

import asyncio
from contextlib import suppress
from itertools import islice
from time import monotonic

from drivers.toolkit.mqtt.connection import Connection, Outgoing
from scada_web.alarms.engine import AlarmEngine
from scada_web.alarms.model import Alarm, Transition
from scada_web.alarms.views import to_json
from scada_web.links.mqtt.topics import encode, topic_of
from scada_web.links.tag_filter import TagFilter
from scada_web.project.schema.links.mqtt import MqttKeys

_ALARMS_PER_SLICE = 25


class AlarmPublisher:
    """Publishes alarms. It outlives connections, and keeps only the newest state of each."""

    def __init__(self, keys: MqttKeys, engine: AlarmEngine) -> None:
        self._keys, self._engine = keys, engine
        self._tag_filter = TagFilter(keys.tags)
        self._changed: dict[str, Alarm] = {}
        self._wake = asyncio.Event()

    def note(self, transition: Transition) -> None:
        self._changed[transition.alarm.id] = transition.alarm
        self._wake.set()

    async def send_all(self, connection: Connection) -> None:
        """Normal ones too: a subscriber may have missed their return."""
        listed = self._engine.all()
        for start in range(0, len(listed), _ALARMS_PER_SLICE):
            await self._send_changes(connection)
            present = (
                self._engine.get(each.id) for each in listed[start : start + _ALARMS_PER_SLICE]
            )
            await self._send(connection, [each for each in present if each], qos=0)

    async def run(self, connection: Connection) -> None:
        while True:
            repeat_at_s = monotonic() + self._keys.repeat_s
            while (rest_s := repeat_at_s - monotonic()) > 0:
                if not self._changed:
                    self._wake.clear()
                    with suppress(TimeoutError):
                        async with asyncio.timeout(rest_s):
                            await self._wake.wait()
                await self._send_changes(connection)
            await self.send_all(connection)

    async def _send_changes(self, connection: Connection) -> None:
        alarms = list(islice(self._changed.values(), _ALARMS_PER_SLICE))
        await self._send(connection, alarms, qos=1)
        for alarm in alarms:
            if self._changed[alarm.id] is alarm:
                del self._changed[alarm.id]

    async def _send(self, connection: Connection, alarms: list[Alarm], qos: int) -> None:
        messages = [
            Outgoing(topic_of(self._keys.prefix, "alarms", each.id), encode(to_json(each)), qos=qos)
            for each in alarms
            if each.tag is None or each.tag in self._tag_filter
        ]
        await (connection.publish(*messages) if messages else asyncio.sleep(0))
