import asyncio
import os
import random

import pytest

from drivers import NoReply, OutcomeUnknown
from drivers.modbus.simulation.frames import add_crc
from drivers.transport.serial import list_serial_ports
from scada_web.simulator import ModbusDevice, OvenDevice, SerialBus, Simulator, float24
from tests.support.devices.field import assert_all_right, rtu
from tests.support.devices.rig import Rig, device
from tests.support.devices.wire import SERIAL, connect, through
from tests.support.virtual import now, virtual_time

SLOW = {**SERIAL, "baud": 9600}
# Read alone, 512 and 768 make requests that begin like replies.
ECHO_PRONE = [100, 512, 768, 3201]
ECHOES = {
    "glued": lambda sent, reply: [(0.005, sent + reply)],
    "apart": lambda sent, reply: [(0.001, sent), (0.02, reply)],
    "split": lambda sent, reply: [(0.001, sent[:7]), (0.02, sent[7:] + reply)],
    "after noise": lambda sent, reply: [(0.001, b"\0" + sent[:3]), (0.02, sent[3:] + reply)],
}


@pytest.mark.parametrize("shape", ECHOES)
@pytest.mark.parametrize("setting", ["detect", "on", "off"])
@virtual_time
async def test_an_echo_is_removed(shape, setting):
    polled, line = device("a", ECHO_PRONE), {**SERIAL, "echo": setting}
    async with Rig(lambda sent: ECHOES[shape](sent, rtu(sent)), polled, line=line) as rig:
        await asyncio.sleep(4.5)
        assert_all_right(rig, polled, at_least=5)
        assert rig.events == []


@virtual_time
async def test_an_echo_with_no_device_is_no_value():
    coils = {f"c{n}": {"coil": 768 + n} for n in range(20)}  # this request is also a valid reply
    async with Rig(lambda sent: sent, device("a", ECHO_PRONE), device("b", coils)) as rig:
        await asyncio.sleep(30)
        assert all(batch.flaws for batch in rig.batches)
        assert "no reply" in rig["b.c0"].reason


@pytest.mark.parametrize(
    ("protocol", "keys"), [("modbus-rtu", {"holding": 5}), ("oven", {"param": "Addr"})]
)
@virtual_time
async def test_an_echo_never_confirms_a_write(protocol, keys):
    unit = OvenDevice(1) if protocol == "oven" else ModbusDevice(1, holding={5: 0})
    if protocol == "oven":
        unit.set("Addr", bytes(2), writable=True)
    respond = through(SerialBus(unit))
    master, _ = connect(lambda sent: sent + respond(sent), protocol, address=1)
    await master.write(7, **keys)
    assert await master.read(**keys) == 7
    unit.silent = True
    with pytest.raises(OutcomeUnknown):
        await master.write(8, **keys)
    master, _ = connect(lambda sent: sent, protocol, address=1)
    with pytest.raises(NoReply):  # the read that must come first fails, so nothing is written
        await master.write(9, **keys)


@pytest.mark.parametrize("unit", [1, 2, 3, 4, 131, 255])
@pytest.mark.parametrize("noise", ["00", "FF", "00FF", "FFFFFF", "000000"])
@virtual_time
async def test_noise_before_a_frame_is_skipped_and_reported(unit, noise):
    polled = device("a", [1, 300], address=unit)
    async with Rig(lambda sent: bytes.fromhex(noise) + rtu(sent), polled) as rig:
        await asyncio.sleep(2.5)
        assert_all_right(rig, polled, at_least=3)
        assert "bias resistors" in rig.warnings


@virtual_time
async def test_reported_noisy_frames():
    master, _ = connect(lambda _: bytes.fromhex("00 01 03 02 6D 60 94 FC"), "modbus-rtu")
    assert await master.read(holding=0) == 0x6D60
    wrapped = bytes.fromhex("00 04 83 02 D0 F0 00")
    async with Rig(lambda _: wrapped, device("a", [0], address=4)) as rig:
        assert await rig.until("a.r0", "bad") < 0.1
        assert "illegal data address" in rig["a.r0"].reason


@pytest.mark.parametrize("later_s", [0, 0.001, 0.004, 0.03])
@virtual_time
async def test_noise_after_a_frame_harms_neither_it_nor_the_next(later_s):
    polled = device("a", [1, 300])
    async with Rig(lambda sent: [(0.005, rtu(sent)), (0.0051 + later_s, b"\0")], polled) as rig:
        await asyncio.sleep(4.5)
        assert_all_right(rig, polled, at_least=5)


@pytest.mark.parametrize("seed", range(6))
@virtual_time
async def test_a_reply_in_pieces(seed):
    chance = random.Random(seed)

    def in_pieces(sent):
        reply, at_s, pieces = rtu(sent), 0.0, []
        while reply:
            size = chance.randint(5, 42) if seed else 1
            at_s += chance.uniform(0.016, 0.05) if seed else 0.002
            pieces.append((at_s, reply[:size]))
            reply = reply[size:]
        return pieces

    polled = device("a", range(28), timeout="600ms")
    async with Rig(in_pieces, polled, line=SLOW) as rig:
        await asyncio.sleep(5)
        assert_all_right(rig, polled, at_least=5)
        assert rig.warnings == ""


@pytest.mark.parametrize(
    ("line", "settings", "needed_s"),
    [(SLOW, {}, 0.0036), (SERIAL, {}, 0.0017), (SLOW, {"pause": "40ms"}, 0.04)],
)
@virtual_time
async def test_a_request_waits_for_silence_whoever_spoke_last(line, settings, needed_s):
    last_byte_at, too_soon = -1.0, []

    def picky(sent):
        nonlocal last_byte_at
        if sent[0] == 1 and now() - last_byte_at < needed_s:
            too_soon.append(sent)
        last_byte_at = now() + 0.011
        return [(0.01, rtu(sent)), (0.011, b"\0")]

    devices = [device("b", [1], address=2), device("a", [1, 300], **settings)]
    async with Rig(picky, *devices, line=line) as rig:
        await asyncio.sleep(4.5)
        assert_all_right(rig, *devices, at_least=5)
        assert too_soon == []


@virtual_time
async def test_the_timeout_allows_for_the_time_on_the_wire():
    polled = device("a", range(80))  # 165 bytes take 0.69 s at 2400 baud
    async with Rig(lambda sent: [(0.8, rtu(sent))], polled, line={**SERIAL, "baud": 2400}) as rig:
        await asyncio.sleep(3)
        assert_all_right(rig, polled, at_least=3)


@pytest.mark.parametrize("patience", ["100ms", "300ms", "1s"])
@virtual_time
async def test_a_neighbour_deafened_by_an_absent_unit_stays_online(patience):
    deaf_until = 0.0

    def respond(sent):
        nonlocal deaf_until
        swallowed, deaf_until = now() < deaf_until, now() + 0.5 if sent[0] == 2 else 0.0
        return None if swallowed or sent[0] == 2 else rtu(sent)

    present = device("a", [1], period_s=0.1)
    line = {**SERIAL, "timeout": patience}
    async with Rig(respond, present, device("b", [1], address=2), line=line) as rig:
        await asyncio.sleep(120)
        assert_all_right(rig, present, at_least=1000)
        assert rig.log() == [("error", "b")]


@pytest.mark.parametrize(
    "foreign",
    [add_crc(b"\x01\x20" + bytes(range(23))), add_crc(bytes.fromhex("02 03 02 BE EF"))],
    ids=["own format", "another unit's reply"],
)
@virtual_time
async def test_other_traffic_is_skipped_and_reported(foreign):
    turn = 0

    def busy_line(sent):
        nonlocal turn
        turn, reply = turn + 1, rtu(sent)
        during = [(0.01, reply[:3] + foreign + reply[3:])]
        return [[(0.005, foreign), (0.02, reply)], [(0.01, reply + foreign)], during][
            2 if turn % 10 == 0 else turn % 2
        ]

    polled = device("a", [1, 300])
    async with Rig(busy_line, polled) as rig:
        await asyncio.sleep(29.9)
        assert_all_right(rig, polled, at_least=29)
        assert rig.events == []
        assert ("another master" if foreign[0] == 2 else "Stray") in rig.warnings


async def test_an_adapter_that_is_unplugged_comes_back_under_its_stable_name(tmp_path):
    pytest.importorskip("tty")
    link, kiln = tmp_path / "usb-adapter-if00-port0", OvenDevice()
    kiln.set("PV", float24(20))
    ours, theirs = os.openpty()
    link.symlink_to(os.ttyname(theirs))
    polled = device("k", {"pv": {"param": "PV", "type": "float24"}}, "oven")
    assert str(link) in [port.path for port in list_serial_ports(tmp_path)]
    with Simulator() as simulator:
        replacement = simulator.serve_pty(SerialBus(kiln))
        # So long a timeout shows that the waiting request is failed at once.
        async with Rig(None, polled, line={"serial": str(link), "timeout": "200s"}) as rig:
            assert (await asyncio.to_thread(os.read, ours, 99)).startswith(b"#")
            os.close(ours)
            os.close(theirs)
            while not rig.events:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
            link.unlink()
            link.symlink_to(replacement)
            await rig.until("k.pv", "good")
            assert rig.log() == [("error", "k"), ("recovery", "k")]
