"""Devices that push over one line notice its loss, and its return, at different moments."""

import asyncio

import pytest

from drivers import Cause, LineDown, NoReply
from scada_web.acquisition.health import Verdict
from tests.support.devices.rig import Rig, device
from tests.support.virtual import virtual_time

NAMES = "abc"


def shared_line():
    devices = [device(name, {"x": {}}, "pushing", address=ord(name)) for name in NAMES]
    return Rig(lambda _: None, *devices)


async def blamed_during(rig, seconds):
    blamed = set()
    for _ in range(4 * seconds):
        await asyncio.sleep(0.25)
        verdicts = {name: rig.poller.verdict_on_device(name) for name in NAMES}
        verdicts["line"] = rig.poller.verdict_on_line("line")
        blamed |= {name for name, verdict in verdicts.items() if verdict is Verdict.AT_FAULT}
    return blamed


@pytest.mark.parametrize("loss", [LineDown("cut"), NoReply("silent", Cause.SILENCE)], ids=str)
@virtual_time
async def test_only_the_line_is_blamed_until_one_device_stays_away(pushing, loss):
    async with shared_line() as rig:
        await asyncio.sleep(1)
        for feed in pushing.feeds:
            feed.publish({"x": 1})
        for feed in pushing.feeds:
            assert await blamed_during(rig, 3) == set()
            feed.offline(loss)
        assert await blamed_during(rig, 30) == {"line"}
        for feed in pushing.feeds[:2]:
            feed.publish({"x": 2})
            assert await blamed_during(rig, 6) == set()
        assert await blamed_during(rig, 5) == {"c"}


@virtual_time
async def test_one_is_blamed_as_soon_as_another_is_heard(pushing):
    async with shared_line() as rig:
        await asyncio.sleep(1)
        pushing.feeds[0].offline(LineDown("wrong password"))
        await asyncio.sleep(1.5)
        pushing.feeds[1].publish({"x": 1})
        assert await blamed_during(rig, 1) == {"a"}
