"""A protocol named `pushing`, whose driver does what a test tells it."""

import asyncio

import pytest

from drivers import DeviceSettings, Protocol, PushDriver, PushedPoint, protocols


class ScriptedPoint(PushedPoint):
    type: str = "float"
    logged: bool = False

    raw_kind = property(lambda self: self.type)
    is_logged = property(lambda self: self.logged)
    location = property(lambda self: "pushed")
    can_be_written = property(lambda self: True)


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
