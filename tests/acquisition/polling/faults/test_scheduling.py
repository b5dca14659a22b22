import asyncio
import random

import pytest

from drivers import LineSettings
from tests.support.devices.field import InOrder, answer, assert_all_right, rtu, tcp
from tests.support.devices.rig import Rig, device
from tests.support.devices.wire import SERIAL, TCP
from tests.support.virtual import now, virtual_time


@pytest.mark.parametrize("patience", ["100ms", "500ms", "1s", "3s"])
@pytest.mark.parametrize("period_s", [0.01, 0.2, 1])  # the first fills the line
@pytest.mark.parametrize(
    ("protocol", "wrap", "line"), [("modbus-rtu", rtu, SERIAL), ("modbus-tcp", tcp, TCP)]
)
@virtual_time
async def test_a_dead_device_is_cheap_and_soon_back(patience, period_s, protocol, wrap, line):
    dead = False

    def respond(sent):
        unit = sent[0] if wrap is rtu else sent[6]
        return None if dead and unit == 4 else [(0.025, wrap(sent))]

    devices = [device(f"d{n}", [1, 300], protocol, period_s, address=n) for n in range(1, 5)]
    async with Rig(respond, *devices, line={**line, "timeout": patience}) as rig:
        await asyncio.sleep(20)
        rate = len(rig.good("d1.r1", 10)) / 10
        dead = True
        await asyncio.sleep(60)
        assert_all_right(rig, *devices[:3], since_s=35, at_least=0.9 * rate * 45)
        for outage_s in (0, 7.3, 31.1):
            dead = True
            await asyncio.sleep(outage_s)
            dead = False
            assert await rig.until("d4.r1", "good") < 15


@virtual_time
async def test_an_offline_device_gets_one_request_at_growing_intervals():
    async with Rig(lambda _: None, device("a", [1, 300, 600, 900])) as rig:
        await asyncio.sleep(20)
        gaps = [
            after - before
            for before, after in zip(rig.wire.sent_at[2:], rig.wire.sent_at[3:], strict=False)
        ]
        assert gaps[:4] == sorted(gaps[:4])
        assert gaps[-1] >= 2


@virtual_time
async def test_a_busy_reply_is_retried_and_never_a_value():
    chance = random.Random(1)
    polled = device("a", [1, 300])

    def reply_to(pdu):
        return b"\x83\x06" if chance.random() < 0.3 or now() > 60 else answer(pdu)

    async with Rig(lambda sent: rtu(sent, reply_to), polled) as rig:
        await asyncio.sleep(63)
        assert_all_right(rig, polled, at_least=58)
        assert rig["a.r1"][:2] == (1, "stale")
        assert "busy" in rig["a.r1"].reason
        assert rig.events == []


@virtual_time
async def test_failures_before_offline_and_poll_order_are_as_set():
    devices = [device("a", [1], order=2), device("b", [1], address=2, order=1, offline_after=6)]
    async with Rig(lambda sent: rtu(sent) if sent[0] == 1 else None, *devices) as rig:
        await asyncio.sleep(5)
        assert [sent[0] for sent in rig.wire.sent[:2]] == [2, 1]
        assert "no reply" in rig["b.r1"].reason
        assert rig.events == []
        await asyncio.sleep(10)
        assert rig.log() == [("error", "b")]


@virtual_time
async def test_an_overloaded_line_skips_turns_fairly_and_says_so():
    devices = [device(f"d{n}", range(0, 1500, 300), address=n) for n in range(1, 5)]
    async with Rig(lambda sent: [(0.098, rtu(sent))], *devices) as rig:
        await asyncio.sleep(60.5)
        counts = {len(rig.good(tag.id)) for each in devices for tag in each.tags.values()}
        assert counts <= {30, 31}
        assert rig.poller.device_health("d1").cycle_ms == pytest.approx(2000, rel=0.02)
        assert "every 1 s come every 2 s" in rig.warnings
        asked_at = now()
        await rig.poller.test_read("line", LineSettings(**SERIAL), device("x", [7]))
        assert now() - asked_at < 0.21  # a command waits for one exchange, not for the backlog
        await rig.apply(devices[0])
        sent = len(rig.wire.sent)
        await asyncio.sleep(20)
        assert len(rig.wire.sent) - sent <= 5 * 22  # nothing was queued up
        assert rig.log() == [("error", "line"), ("recovery", "line")]


@virtual_time
async def test_a_long_slow_scan_does_not_hold_up_a_fast_one():
    tags = {f"r{at}": {"holding": at, "period_s": 5} for at in range(300, 6300, 300)}
    polled = device("a", {"r1": {"holding": 1}, **tags}, period_s=0.1)
    async with Rig(lambda sent: [(0.03, rtu(sent))], polled) as rig:
        await asyncio.sleep(20)
        assert len(rig.good("a.r1")) >= 199


@virtual_time
async def test_reply_times_are_shown_and_a_short_timeout_gives_no_wrong_value():
    chance, polled = random.Random(2), device("a", [100, 200, 300])
    spread = InOrder(rtu, lambda _: chance.uniform(0.25, 0.55), now)
    async with Rig(spread, polled, line={**SERIAL, "timeout": "300ms"}) as rig:
        await asyncio.sleep(300)
        assert "longer timeout" in rig.warnings
        await rig.apply(polled, line={**SERIAL, "timeout": "600ms"})
        await asyncio.sleep(100)
        assert_all_right(rig, polled, since_s=310, at_least=70)
        health = rig.poller.device_health("a")
        assert (health.reply_ms, health.reply_p95_ms) == pytest.approx((400, 535), rel=0.1)
