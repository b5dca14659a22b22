import asyncio
from itertools import pairwise

import pytest

from drivers import LineSettings, OutcomeUnknown
from tests.support.devices.field import InOrder, answer, assert_all_right, rtu, tcp
from tests.support.devices.rig import Rig, device
from tests.support.devices.wire import HANG_UP, TCP, connect
from tests.support.virtual import now, virtual_time


def tcp_device(name="a", tags=(100, 200, 300), **settings):
    return device(name, tags, "modbus-tcp", **settings)


@pytest.mark.parametrize("cut", range(1, 13))
@virtual_time
async def test_a_reply_split_at_any_offset(cut):
    reply = bytes.fromhex("00 01 00 00 00 07 03 03 04 00 00 03 71")
    master, _ = connect(
        lambda _: [(0.01, reply[:cut]), (0.05, reply[cut:])], "modbus-tcp", address=3
    )
    assert await master.read(holding=0, type="uint32") == 0x371


@pytest.mark.parametrize("early_bytes", [0, 3, 9])
@virtual_time
async def test_a_late_reply_shares_a_segment_with_the_next(early_bytes):
    held = []

    def respond(sent):
        if sent[1] == 2:
            held.append(tcp(sent)[early_bytes:])
            return tcp(sent)[:early_bytes]
        return (held.pop() if held else b"") + tcp(sent)

    polled = tcp_device()
    async with Rig(respond, polled, line=TCP) as rig:
        await asyncio.sleep(2.5)
        assert_all_right(rig, polled, at_least=3)
        assert (len(rig.wire.opened_at), len(rig.wire.sent)) == (1, 10)


@virtual_time
async def test_each_attempt_has_a_new_id_and_old_ones_are_dropped():
    polled = tcp_device()
    async with Rig(InOrder(tcp, lambda n: 0.3 if n == 2 else 0.01, now), polled, line=TCP) as rig:
        await asyncio.sleep(4.5)
        assert_all_right(rig, polled, at_least=5)
        assert len({sent[:2] for sent in rig.wire.sent}) == len(rig.wire.sent)


@virtual_time
async def test_replies_that_stay_one_id_behind_are_cured_by_reconnecting():
    held = [None]

    def respond(sent):
        if now() < 2 or len(rig.wire.opened_at) > 1:
            return tcp(sent)
        held.append(tcp(sent))
        return held.pop(0)

    polled = tcp_device()
    async with Rig(respond, polled, line=TCP) as rig:
        await asyncio.sleep(8)
        assert_all_right(rig, polled, since_s=4, at_least=3)


@pytest.mark.parametrize("wrong_id", [lambda asked: asked + 1, lambda asked: 0])
@virtual_time
async def test_a_wrong_id_is_refused_by_name_unless_it_is_to_be_ignored(wrong_id):
    def respond(sent):
        return tcp(sent, transaction=wrong_id(int.from_bytes(sent[:2])))

    async with Rig(respond, tcp_device(), line=TCP) as rig:
        await asyncio.sleep(20)
        assert rig.good("a.r100") == []
        assert "set `ignore_transaction_id`" in rig["a.r100"].reason
        await rig.apply(lenient := tcp_device(ignore_transaction_id=True))
        await asyncio.sleep(2)
        assert_all_right(rig, lenient)


@virtual_time
async def test_a_gateway_that_stamps_a_late_reply_with_the_newest_id():
    polled = tcp_device(ignore_transaction_id=True)
    slow = InOrder(tcp, lambda n: 0.5 if n == 2 else 0.1, now)

    def restamp(sent):
        for delay_s, reply in slow(sent):
            asyncio.get_running_loop().call_later(
                delay_s, lambda reply=reply: rig.wire.deliver(rig.wire.sent[-1][:2] + reply[2:])
            )

    async with Rig(restamp, polled, line=TCP) as rig:
        await asyncio.sleep(6)
        assert_all_right(rig, polled, since_s=3)


@virtual_time
async def test_another_unit_id_is_named_and_can_be_ignored():
    async with Rig(lambda sent: tcp(sent, unit=0), tcp_device(address=5), line=TCP) as rig:
        await asyncio.sleep(5)
        assert rig.good("a.r100") == []
        assert "from unit 0, where unit 5" in rig["a.r100"].reason
        await rig.apply(lenient := tcp_device(address=5, ignore_unit_id=True))
        await asyncio.sleep(2)
        assert_all_right(rig, lenient)


@pytest.mark.parametrize("unit", [0, 255])
@virtual_time
async def test_units_0_and_255_are_ordinary(unit):
    master, _ = connect(lambda sent: sent[6] == unit and tcp(sent), "modbus-tcp", address=unit)
    assert await master.read(holding=9) == 9


@pytest.mark.parametrize(
    ("exception", "delay_s", "words"),
    [(0x0A, 0.001, "no route"), (0x0B, 0.15, "failed to respond")],
)
@virtual_time
async def test_a_gateway_exception_marks_that_unit_only(exception, delay_s, words):
    def gateway(sent):
        if sent[6] == 2 and now() < 30:
            return [(delay_s, tcp(sent, lambda _: bytes([0x83, exception])))]
        return tcp(sent)

    present, absent = tcp_device(), tcp_device("b", range(10), address=2)
    async with Rig(gateway, present, absent, line=TCP) as rig:
        await asyncio.sleep(29.5)
        assert rig["b.r3"].quality == "stale"
        assert words in rig["b.r3"].reason
        assert_all_right(rig, present, at_least=30)
        await rig.until("b.r0", "good")
        assert any(len(batch.tags) == 10 and not batch.flaws for batch in rig.batches)  # not cut
        assert (len(rig.wire.opened_at), rig.log()) == (1, [("error", "b"), ("recovery", "b")])


@pytest.mark.parametrize("rival", ["refuses", "hangs up", "hangs"])
@virtual_time
async def test_a_device_held_by_another_client_is_not_hammered(rival):
    def respond(sent):
        if now() > 60:
            return tcp(sent)
        return HANG_UP if rival == "hangs up" else None

    rig = Rig(respond, tcp_device(period_s=0.1), tcp_device("b", address=2), line=TCP)
    rig.wire.refusal = "connection refused" if rival == "refuses" else None
    async with rig:
        await asyncio.sleep(60)
        assert len(rig.wire.opened_at) < 22
        rig.wire.refusal = None
        assert await rig.until("a.r100", "good") < 10


@virtual_time
async def test_a_test_read_uses_the_one_connection():
    async with Rig(tcp, tcp_device(), line=TCP) as rig:
        read = await rig.poller.test_read("another name", LineSettings(**TCP), tcp_device("b", [7]))
        assert (read["r7"].value, len(rig.wire.opened_at)) == (7, 1)


@virtual_time
async def test_the_connection_can_be_given_up_between_cycles():
    polled = tcp_device()
    async with Rig(tcp, polled, line={**TCP, "keep_open": False}) as rig:
        await asyncio.sleep(4.5)
        assert_all_right(rig, polled, at_least=5)
        assert (len(rig.wire.opened_at), rig.wire.is_open) == (5, False)


@virtual_time
async def test_devices_behind_one_gateway_never_have_two_requests_in_flight():
    devices = [tcp_device(f"d{unit}", address=unit, period_s=0.1) for unit in range(1, 5)]
    async with Rig(lambda sent: [(0.02, tcp(sent))], *devices, line=TCP) as rig:
        trials = [rig.poller.test_read("line", LineSettings(**TCP), each) for each in devices]
        await asyncio.gather(asyncio.sleep(3), *trials)
        assert_all_right(rig, *devices)
        assert min(after - before for before, after in pairwise(rig.wire.sent_at)) > 0.0199


@pytest.mark.parametrize(("protocol", "respond"), [("modbus-tcp", tcp), ("modbus-rtu", rtu)])
@virtual_time
async def test_a_half_open_connection_is_replaced(protocol, respond):
    def lost_power(sent):
        return None if now() > 2 and len(rig.wire.opened_at) == 1 else respond(sent)

    polled = device("a", [100, 200], protocol)
    async with Rig(lost_power, polled, line=TCP) as rig:
        await asyncio.sleep(8)
        assert_all_right(rig, polled, since_s=5, at_least=2)
        assert len(rig.wire.opened_at) == 2


@pytest.mark.parametrize("noticed", ["while idle", "at the next request"])
@pytest.mark.parametrize(("protocol", "respond"), [("modbus-tcp", tcp), ("modbus-rtu", rtu)])
@virtual_time
async def test_an_idle_connection_that_is_closed_causes_no_alarm(noticed, protocol, respond):
    def impatient(sent):
        if noticed == "while idle":
            asyncio.get_running_loop().call_later(15, rig.wire.drop)
        elif now() - rig.wire.opened_at[-1] > 15:
            return HANG_UP
        return respond(sent)

    polled = device("a", [100], protocol, period_s=20, retries=0)
    async with Rig(impatient, polled, line=TCP) as rig:
        await asyncio.sleep(99)
        assert_all_right(rig, polled, at_least=5)
        assert rig.events == []
        assert not any(batch.flaws for batch in rig.batches)


@virtual_time
async def test_a_write_cut_short_is_not_repeated():
    master, wire = connect(lambda _: HANG_UP, "modbus-tcp")
    with pytest.raises(OutcomeUnknown):
        await master.write(1, holding=0)
    await asyncio.sleep(60)
    assert len(wire.sent) == 1


@pytest.mark.parametrize("deaf_s", [2, 5])
@pytest.mark.parametrize("pause", [0, "5s"])
@virtual_time
async def test_a_device_that_is_deaf_after_connecting(deaf_s, pause):
    def respond(sent):
        return tcp(sent) if now() - rig.wire.opened_at[-1] >= deaf_s else None

    async with Rig(respond, tcp_device(), line={**TCP, "connect_pause": pause}) as rig:
        assert await rig.until("a.r100", "good") < 8
        rig.wire.drop()
        await asyncio.sleep(12)
        assert (rig["a.r100"].quality, len(rig.wire.opened_at)) == ("good", 2)
        assert not (pause and rig.events)


@pytest.mark.parametrize(("protocol", "respond"), [("modbus-tcp", tcp), ("modbus-rtu", rtu)])
@pytest.mark.parametrize(
    "greeting", [b"Welcome to the serial server\r\n", bytes.fromhex("d8b04c000100")]
)
@virtual_time
async def test_a_greeting_is_ignored(protocol, respond, greeting):
    polled = device("a", [100, 200], protocol)
    async with Rig(respond, polled, line=TCP) as rig:
        asyncio.get_running_loop().call_later(0.002, rig.wire.deliver, greeting)
        await asyncio.sleep(2.5)
        assert_all_right(rig, polled, at_least=3)


@virtual_time
async def test_rtu_frames_on_a_tcp_port_are_shown():
    async with Rig(lambda sent: rtu(sent[6:] + b"..", answer), tcp_device(), line=TCP) as rig:
        await asyncio.sleep(1)
        assert "only the bytes 01 03 02 00 64" in rig["a.r100"].reason
