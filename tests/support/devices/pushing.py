"""A protocol named `pushing`, whose driver does what a test tells it."""

import asyncio

import pytest

from drivers import DeviceSettings, Protocol, PushDriver, PushedPoint, protocols
from scada_web.core.events import Event, EventKind
from scada_web.core.readings import Batch


class ScriptedPoint(PushedPoint):
    type: str = "float"
    logged: bool = False

    raw_kind = property(lambda self: self.type)
    is_logged = property(lambda self: self.logged)
    location = property(lambda self: "pushed")
    can_be_written = property(lambda self: True)


class ArchiveFeed:
    """As much of a feed as back-filling needs, on a real archive."""

    def __init__(self, name, backfill, now_ms):
        self.name, self._backfill, self.now_ms = name, backfill, now_ms

    async def backfill(self, samples=(), events=()):
        def logged(event):
            time_ms = event.time_ms or self.now_ms()
            return Event(time_ms, EventKind(event.kind), self.name, event.message)

        batches = [
            Batch((f"{self.name}.{name}",), time_ms, [value], {0: flaw} if flaw else {})
            for name, (value, time_ms, flaw) in samples
        ]
        await self._backfill.store(batches)
        await self._backfill.log([logged(each) for each in events if each.time_ms])
        await self._backfill.log_once([logged(each) for each in events if not each.time_ms])


class Script:
    def __init__(self):
        self.feeds, self.written, self.script, self._ended = [], [], None, None

    @property
    def feed(self):
        return self.feeds[-1]

    def end(self, error):
        self._ended.set_result(error)

    async def run(self, feed):
        self.feeds.append(feed)
        if self.script:
            return await self.script(feed)
        self._ended = asyncio.get_running_loop().create_future()
        if error := await self._ended:
            raise error
        return None


@pytest.fixture
def pushing(monkeypatch):
    script = Script()

    class ScriptedDriver(PushDriver):
        async def run(self, feed):
            await script.run(feed)

        async def write(self, point, value, permit=None):
            permit()
            script.written.append(value)

    protocol = Protocol("Pushing", DeviceSettings, ScriptedPoint, lambda *_: ScriptedDriver())
    monkeypatch.setitem(protocols(), "pushing", protocol)
    return script
