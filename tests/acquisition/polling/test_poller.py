import asyncio
from dataclasses import replace

import pytest

from drivers import LineSettings
from scada_web.simulator import (
    ModbusDevice,
    ModbusTcpBus,
    OvenDevice,
    SerialBus,
    Simulator,
    float24,
)
from tests.support.devices.rig import Rig, device
from tests.support.devices.wire import SERIAL, through
from tests.support.virtual import now, virtual_time

KILN = {"pv": {"param": "PV", "type": "float24"}}
LOSS_AND_RETURN = [("error", "a"), ("recovery", "a")]


def meter(unit=1):
    return ModbusDevice(unit, holding={address: 1000 * unit + address for address in range(300)})


@virtual_time
async def test_neighbours_are_read_in_one_request_at_each_period():
    tags = {
        "x": {"holding": 1},
        "y": {"holding": 2},
        "z": {"holding": 6},
        "slow": {"holding": 200, "period_s": 5},
    }
    async with Rig(through(SerialBus(meter())), device("a", tags, period_s=0.1)) as rig:
        await asyncio.sleep(9.99)
        asked = [request[:6].hex() for request in rig.wire.sent]
        assert {each: asked.count(each) for each in asked} == {
            "010300010006": 100,
            "010300c80001": 2,
        }
        assert rig["a.z"].value == 1006
        assert rig.poller.device_health("a").cycle_ms == pytest.approx(100, abs=1)
        assert (rig.events, len(rig.wire.opened_at)) == ([], 1)


@virtual_time
async def test_a_silent_device_turns_stale_and_its_loss_and_return_are_one_event_each():
    unit = meter()
    tags = {"x": {"holding": 1}, "hourly": {"holding": 200, "period_s": 3600}}
    async with Rig(through(SerialBus(unit)), device("a", tags, period_s=0.1)) as rig:
        await asyncio.sleep(1.09)
        last, unit.silent = rig["a.x"], True
        # Two attempts, and the quiet between them.
        assert await rig.until("a.hourly", "stale") < 0.1 + 3 * 0.2
        await asyncio.sleep(60)
        assert rig["a.x"][:3] == (1001, "stale", last.time_ms)
        assert "no reply within 0.2 s" in rig["a.x"].reason
        assert rig.poller.device_health("a").state == "offline"
        unit.silent = False
        assert await rig.until("a.hourly", "good") < 3
        assert rig.log() == LOSS_AND_RETURN


@virtual_time
async def test_it_starts_with_the_line_down_and_connects_by_itself():
    rig = Rig(through(SerialBus(meter())), device("a", [1]))
    rig.wire.refusal = "no such port"
    async with rig:
        await asyncio.sleep(100)
        assert rig["a.r1"] == (None, "stale", None, "no such port")
        assert rig.poller.line_health("line").reason == "no such port"
        rig.wire.refusal = None
        assert await rig.until("a.r1", "good") < 7
        assert rig.log() == LOSS_AND_RETURN


@virtual_time
async def test_changing_one_device_leaves_the_others_alone():
    steady, second = device("a", [1], period_s=0.1), device("b", [1, 2], address=2)
    async with Rig(through(SerialBus(meter(1), meter(2))), steady) as rig:
        for others in [[second], [device("b", [5], address=2)], [replace(second, enabled=False)]]:
            await rig.apply(steady, *others)
            await asyncio.sleep(2.5)
        assert "switched off" in rig["b.r1"].reason
        assert rig.poller.device_health("b").state == "disabled"
        await rig.apply(steady)
        await asyncio.sleep(2.49)
        assert rig.snapshot.tags() == ["a.r1"]
        assert len(rig.good("a.r1")) == sum("a.r1" in batch.tags for batch in rig.batches) == 100
        assert (rig.good("b.r5"), len(rig.wire.opened_at)) == ([2005] * 3, 1)


@pytest.mark.parametrize("change", [{"tags": {"x": {"holding": 2}}}, {"address": 2}])
@virtual_time
async def test_a_reply_under_way_never_lands_on_a_changed_tag(change):
    respond, keys = through(SerialBus(meter(1), meter(2))), {"tags": {"x": {"holding": 1}}}
    async with Rig(lambda request: [(0.1, respond(request))], device("a", **keys)) as rig:
        await asyncio.sleep(1.05)
        await rig.apply(device("a", **{**keys, **change}))
        changed_at = now()
        assert rig["a.x"][:2] == (None, "stale")
        await asyncio.sleep(2)
        assert set(rig.good("a.x", changed_at)) == {2001 if "address" in change else 1002}


@virtual_time
async def test_a_reply_under_way_still_counts_for_the_tags_that_did_not_change():
    respond = through(SerialBus(meter(1)))
    async with Rig(lambda request: [(0.1, respond(request))], device("a", [1, 2])) as rig:
        await asyncio.sleep(1.05)
        changed_at = now()
        await rig.apply(device("a", [1, 2, 3]))
        await rig.apply(device("a", {"r1": {"holding": 1}, "r2": {"holding": 4}}))
        await asyncio.sleep(0.1)
        assert (rig.good("a.r1", changed_at), rig.good("a.r2", changed_at)) == ([1001], [])


@pytest.mark.parametrize(
    ("line", "quality"), [(None, "good"), (SERIAL | {"timeout": "2s"}, "stale")]
)
@virtual_time
async def test_a_new_tag_puts_no_gap_in_the_others_but_a_new_line_does(line, quality):
    async with Rig(through(SerialBus(meter(1))), device("a", [1])) as rig:
        await asyncio.sleep(1.5)
        await rig.apply(device("a", [1, 2]), line=line)
        assert (rig["a.r1"].quality, rig["a.r2"].quality) == (quality, "stale")


@virtual_time
async def test_a_new_description_does_not_interrupt_polling():
    plain = device("a", [1])
    described = replace(plain, title="A", tags={"r1": replace(plain.tags["r1"], description="New")})
    async with Rig(through(SerialBus(meter(1))), plain) as rig:
        await asyncio.sleep(1.5)
        await rig.apply(described)
        await asyncio.sleep(1)
        assert len(rig.good("a.r1")) == len(rig.batches) == 3


@virtual_time
async def test_editing_an_offline_device_is_not_a_second_loss():
    async with Rig(through(SerialBus(meter(2))), device("a", [1], address=1)) as rig:
        await asyncio.sleep(5)
        await rig.apply(device("a", [1], address=3))
        await asyncio.sleep(5)
        await rig.apply(device("a", [1], address=2))
        await rig.until("a.r1", "good")
        assert rig.log() == LOSS_AND_RETURN


@virtual_time
async def test_a_sensor_fault_is_logged_once_and_a_chattering_one_floods_nothing():
    kiln = OvenDevice()
    kiln.set("PV", b"\xfd")
    async with Rig(through(SerialBus(kiln)), device("k", KILN, "oven", period_s=0.1)) as rig:
        await asyncio.sleep(5)
        assert [event.message for event in rig.events] == ["No valid value: sensor break"]
        for turn in range(601):
            kiln.set("PV", b"\xfd" if turn % 2 else float24(20))
            await asyncio.sleep(0.1)
        assert len(rig.events) < 80
        assert rig["k.pv"][:2] == (20.0, "good")


@virtual_time
async def test_a_value_that_is_not_renewed_does_not_stay_good():
    waited_for = device("b", [1], address=2, timeout="60s")
    async with Rig(through(SerialBus(meter())), device("a", [1]), waited_for) as rig:
        await rig.until("a.r1", "good")
        assert await rig.until("a.r1", "stale") < 5.5
        assert "held up" in rig["a.r1"].reason


@virtual_time
async def test_a_trial_shares_the_running_line_and_changes_nothing():
    async with Rig(through(SerialBus(meter(1), meter(2))), device("a", [1])) as rig:
        line = LineSettings(**SERIAL)
        read = await rig.poller.test_read("new", line, device("b", [298, 299, 300], address=2))
        assert [reading.value for reading in read.values()] == [2298, 2299, None]
        assert "illegal data address" in read["r300"].reason
        dead = await rig.poller.test_read("line", line, device("c", [1, 200], address=3))
        assert all("no reply" in reading.reason for reading in dead.values())
        faster = await rig.poller.test_read(
            "line", LineSettings(serial="virtual"), device("c", [1])
        )
        assert "save the new speed" in faster["r1"].reason
        assert (rig.snapshot.tags(), rig.events, len(rig.wire.opened_at)) == (["a.r1"], [], 1)


@pytest.mark.parametrize("serial_format", ["8N1", "8E1"])
async def test_rtu_and_oven_share_a_real_serial_port(serial_format):
    pytest.importorskip("tty")
    kiln = OvenDevice()
    kiln.set("PV", float24(81.5))
    devices = [device("a", [7], period_s=0.02), device("k", KILN, "oven", period_s=0.02)]
    with Simulator() as simulator:
        path = simulator.serve_pty(SerialBus(meter(), kiln))
        line = {"serial": path, "format": serial_format, "timeout": "5s"}
        async with Rig(None, *devices, line=line) as rig:
            for changed in ({}, {"timeout": "6s"}):  # the port is closed and opened again
                await rig.apply(*devices, line=line | changed)
                await rig.until("a.r7", "good")
                await rig.until("k.pv", "good")
            assert (rig["a.r7"].value, rig["k.pv"].value, rig.events) == (1007, 81.5, [])


async def test_a_real_connection_stays_open_and_comes_back():
    with Simulator() as simulator:
        port = simulator.serve_tcp(ModbusTcpBus(meter()))
        polled = device("a", [7], "modbus-tcp", period_s=0.02)
        async with Rig(None, polled, line={"tcp": port.endpoint, "timeout": "5s"}) as rig:
            await rig.until("a.r7", "good")
            port.close()
            await rig.until("a.r7", "stale")
            assert "connection refused" in rig["a.r7"].reason
            port.open()
            await rig.until("a.r7", "good")
            assert (rig.log(), port.connections) == (LOSS_AND_RETURN, 2)
