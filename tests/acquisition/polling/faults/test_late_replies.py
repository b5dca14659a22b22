"""Replies that come after their timeout, where nothing in them says which request they answer."""

import asyncio

import pytest

from drivers.modbus import library
from scada_web.simulator import OvenDevice, SerialBus
from tests.support.devices.field import InOrder, answer, assert_all_right, rtu, span_of, tcp
from tests.support.devices.rig import Rig, device
from tests.support.devices.wire import SERIAL, TCP, through
from tests.support.virtual import now, virtual_time

TIMEOUT_S = 0.2
ALIKE = [100, 200, 300, 400]  # four requests whose replies differ only in their data
LATENESS = [1.05, 1.25, 1.9, 2.25, 3.1, 4.5, 7, 12.3, 50, 1000]


def ascii_device(request):
    frame = bytes.fromhex(request[1:-2].decode())
    return library.ascii_frame(frame[0], answer(frame[1:-1]))


FRAMINGS = {
    "rtu": (rtu, SERIAL, {}),
    "rtu over tcp": (rtu, TCP, {}),
    "ascii": (ascii_device, SERIAL, {"protocol": "modbus-ascii"}),
    "tcp with id 0": (
        lambda request: tcp(request, transaction=0),
        TCP,
        {"protocol": "modbus-tcp", "ignore_transaction_id": True},
    ),
}


@pytest.mark.parametrize("framing", FRAMINGS)
@pytest.mark.parametrize("retries", [0, 2])
@pytest.mark.parametrize("timeouts", LATENESS)
@virtual_time
async def test_one_late_reply_shifts_nothing(framing, retries, timeouts):
    respond, line, settings = FRAMINGS[framing]
    polled = device("a", ALIKE, retries=retries, **settings)
    slow = InOrder(respond, lambda n: TIMEOUT_S * (timeouts if n == 6 else 0.5), now)
    async with Rig(slow, polled, line=line) as rig:
        await asyncio.sleep(timeouts * TIMEOUT_S + 12)
        assert_all_right(rig, polled, since_s=now() - 3, at_least=2)


@virtual_time
async def test_late_replies_are_counted_and_a_longer_timeout_advised():
    async with Rig(InOrder(rtu, lambda n: 1.25 * TIMEOUT_S, now), device("a", ALIKE)) as rig:
        await asyncio.sleep(20)
        assert rig.good("a.r100") == []
        assert "try a longer timeout" in rig.warnings


@virtual_time
async def test_the_line_stays_quiet_after_a_timeout():
    async with Rig(
        InOrder(rtu, lambda n: None if n == 1 else 0.01, now), device("a", ALIKE)
    ) as rig:
        await asyncio.sleep(2)
        assert rig.wire.sent_at[1] - rig.wire.sent_at[0] >= 2 * TIMEOUT_S
        assert (rig["a.r100"].value, rig.events) == (100, [])


@pytest.mark.parametrize("behind", [1, 2, 3, 8])
@virtual_time
async def test_a_device_that_stays_some_replies_behind_gives_no_wrong_value(behind):
    held = [None] * behind

    def respond(request):
        held.append(rtu(request))
        return held.pop(0)

    async with Rig(respond, device("a", ALIKE)) as rig:
        await asyncio.sleep(120)
        assert [rig.good(f"a.r{address}") for address in ALIKE] == [[]] * 4


@pytest.mark.parametrize("others", ["ignored", "refused"])
@virtual_time
async def test_a_device_with_a_single_register_gets_back_in_step(others):
    silent = False

    def only_one(pdu):
        if silent or pdu[0] != 3:
            return None
        return answer(pdu) if span_of(pdu) == range(7, 8) else (others == "refused") * b"\x83\x02"

    async with Rig(lambda request: rtu(request, only_one), device("a", [7])) as rig:
        await rig.until("a.r7", "good")
        silent = True
        await asyncio.sleep(3600)
        silent = False
        assert await rig.until("a.r7", "good") < 6


@pytest.mark.parametrize("timeouts", LATENESS)
@virtual_time
async def test_an_old_oven_reply_is_not_taken_for_a_new_one(timeouts):
    kiln = OvenDevice()

    def respond(request):
        kiln.set("PV", round(1000 * now()).to_bytes(4))
        return through(SerialBus(kiln))(request)

    slow = InOrder(respond, lambda n: TIMEOUT_S * (timeouts if n == 3 else 0.5), now)
    async with Rig(slow, device("k", {"pv": {"param": "PV", "type": "uint32"}}, "oven")) as rig:
        await asyncio.sleep(timeouts * TIMEOUT_S + 10)
        ages_ms = [batch.time_ms - batch.values[0] for batch in rig.batches if not batch.flaws]
        assert max(ages_ms) <= 1000 * TIMEOUT_S + 10
        assert rig["k.pv"].quality == "good"


@virtual_time
async def test_a_reply_owed_to_the_old_settings_is_not_taken_by_the_new():
    slow = InOrder(rtu, lambda n: 1.0 if n == 1 else 0.05, now)
    async with Rig(slow, device("a", [100]), line={**SERIAL, "timeout": "5s"}) as rig:
        await asyncio.sleep(0.5)
        changed = device("a", [200])
        await rig.apply(changed, line={**SERIAL, "timeout": "6s"})
        await asyncio.sleep(3)
        assert_all_right(rig, changed)
