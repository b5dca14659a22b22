"""Each fault does on the wire what the catalogue says."""

import os
import socket
from pathlib import Path

import pytest

from drivers.modbus.simulation.frames import add_crc
from drivers.oven.frames import Frame, decode_frame, encode_frame, name_hash
from scada_web.simulator import (
    Connection,
    DconDevice,
    ModbusDevice,
    ModbusTcpBus,
    OvenDevice,
    SerialBus,
    SimulatedLine,
    Simulator,
    float32,
)
from tests.support.server import wait_until


def rtu(text):
    return add_crc(bytes.fromhex(text))


READ, REPLY = rtu("01 03 0000 0002"), rtu("01 03 04 0102 0304")
TCP_READ = bytes.fromhex("0007 0000 0006 01 03 0000 0001")
TCP_REPLY = bytes.fromhex("0007 0000 0005 01 03 02 0102")
HANG_UP = [(0, None)]


class Bench:
    def __init__(self, fault=None, bus=SerialBus, others=(), character_s=0.0):
        self.now_s = 0.0
        self.device = ModbusDevice(1, holding={0: 0x0102, 1: 0x0304, 2: 0x0506})
        self.bus = bus(self.device, *others)
        if fault:
            self.bus.faults.on(*fault.split("="))
        self.line = SimulatedLine(self.bus, lambda: self.now_s, character_s)
        self.end = Connection(self.line)
        self.greeting = self.end.open()

    def timed(self, request=READ, after_s=1.0):
        self.now_s += after_s
        return [(round(delay_s, 4), data) for delay_s, data in self.end.receive(request)]

    def ask(self, request=READ, after_s=1.0):
        return b"".join(data for _, data in self.timed(request, after_s))


@pytest.mark.parametrize(
    ("fault", "request_", "reply"),
    [
        ("silence", "03 0000 0002", None),
        ("busy", "03 0000 0002", "01 83 06"),
        ("gateway-no-path", "03 0000 0002", "01 83 0A"),
        ("wrong-unit=9", "03 0000 0001", "09 03 02 0102"),
        ("hole=1", "03 0000 0002", "01 83 02"),
        ("hole=1", "03 0002 0001", "01 03 02 0506"),
        ("silent-hole=1", "03 0000 0002", None),
        ("max-block=2", "03 0000 0003", "01 83 03"),
        ("max-block=2", "03 0000 0002", "01 03 04 0102 0304"),
        ("silent-max-block=2", "03 0000 0003", None),
        ("min-block", "03 0000 0001", "01 83 03"),
        ("even-block", "03 0000 0003", "01 83 03"),
        ("wrong-length", "03 0000 0001", "01 03 04 0102 0102"),
        ("wrong-length=short", "03 0000 0002", "01 03 02 0102"),
        ("wrong-length=padded", "03 0000 0001", "01 03 02 0102 5F"),
        ("sentinel", "03 0000 0003", "01 03 06 8000 0000 8000"),
        ("nan", "03 0000 0002", "01 03 04 7FC0 0000"),
        ("counter-zero", "03 0000 0002", "01 03 04 0000 0000"),
        ("counter-back", "03 0000 0002", "01 03 04 0102 0303"),
        ("swap-words", "03 0000 0002", "01 03 04 0304 0102"),
        ("swap-bytes", "03 0000 0002", "01 03 04 0201 0403"),
        ("shift-map", "03 0000 0002", "01 03 04 0304 0506"),
        ("write-function=16", "06 0000 0001", "01 86 01"),
        ("write-function=16", "10 0000 0001 02 0001", "01 10 0000 0001"),
        ("write-function=6", "10 0000 0001 02 0001", "01 90 02"),
        (None, "2B 0E 04 02", "01 2B 0E 04 81 00 00 01 02 03 312E30"),
    ],
)
def test_what_a_modbus_device_answers(fault, request_, reply):
    assert Bench(fault).ask(rtu("01" + request_)) == (rtu(reply) if reply else b"")


@pytest.mark.parametrize(
    ("fault", "sends"),
    [
        ("late=2s", [(2, REPLY)]),
        ("echo", [(0, READ), (0, REPLY)]),
        ("split=3", [(0, REPLY[:3]), (0.02, REPLY[3:])]),
        ("trickle=1s", [(at, bytes([byte])) for at, byte in enumerate(REPLY)]),
        ("gateway-no-answer", [(0.1, rtu("01 83 0B"))]),
        ("unplug", HANG_UP),
    ],
)
def test_when_the_bytes_come(fault, sends):
    assert Bench(fault).timed() == sends


def test_random_damage():
    assert [delay_s for delay_s, _ in Bench("pieces").timed()] == [0, 0.03, 0.06]
    assert Bench("pieces").ask() == REPLY
    assert 0 < Bench("jitter").timed()[0][0] < 0.3
    before, after = Bench("noise-before=3").ask(), Bench("noise-after=2").ask()
    assert (before[3:], after[:-2]) == (REPLY, REPLY)
    assert set(before[:3] + after[-2:]) <= {0, 255}
    assert (int.from_bytes(Bench("corrupt=3").ask()) ^ int.from_bytes(REPLY)).bit_count() == 3
    garbage = Bench("garbage").ask()
    assert garbage
    assert REPLY[:3] not in garbage


def test_a_prompt_reply_waits_for_a_late_one():
    bench = Bench("late=2s")
    bench.timed()
    bench.bus.faults.off("late")
    assert bench.timed(after_s=0.5) == [(1.5, REPLY)]
    bench.bus.faults.on("overlap")
    assert [bench.ask(after_s=1), bench.ask(after_s=1)] == [b"", REPLY]


def test_pacing_counts_the_request_and_each_byte_of_the_reply():
    times_s = [delay_s for delay_s, _ in Bench(character_s=0.01).timed()]
    assert times_s == pytest.approx([0.01 * count for count in range(9, 18)])


def test_a_chance_is_seeded_and_belongs_to_one_device():
    def run():
        bench = Bench(others=[ModbusDevice(2, holding={0: 0})])
        bench.device.faults.on("silence", chance=0.3)
        assert all(bench.ask(rtu("02 03 0000 0001")) for _ in range(20))
        return [bool(bench.ask()) for _ in range(300)]

    assert run() == run()
    assert 180 < sum(run()) < 240


def test_deafness():
    hasty = Bench("needs-pause")
    assert [hasty.ask(after_s=wait_s) for wait_s in (1, 0.03, 0.05)] == [REPLY, b"", REPLY]
    neighbour = Bench("deaf-neighbour")
    neighbour.ask(rtu("02 03 0000 0001"))
    assert [neighbour.ask(after_s=0.1) for _ in range(2)] == [b"", REPLY]
    dongle = Bench("deaf-after-connect")
    assert [dongle.ask(after_s=1.5) for _ in range(2)] == [b"", REPLY]
    half_open = Bench("half-open=2s")
    assert [half_open.ask(after_s=1.5) for _ in range(2)] == [REPLY, b""]
    assert Connection(half_open.line).receive(READ) == [(0, REPLY)]


def test_what_comes_unasked():
    def after_waiting(fault):
        bench = Bench(f"{fault}=2s")
        assert bench.end.idle() == []
        bench.now_s = 2
        [(_, data)] = bench.end.idle()
        return data

    assert after_waiting("idle-close") is None
    assert len(after_waiting("other-traffic")) == 27
    assert after_waiting("second-master") == rtu("01 03 1000 0001") + rtu("01 03 02 5A5A")
    assert Bench("greeting").greeting[0][1].startswith(b"MAC ")


@pytest.mark.parametrize(
    ("outcome", "on_opening", "answered", "to_first"),
    [("refuse", HANG_UP, False, []), ("hang", [], False, []), ("evict", [], True, HANG_UP)],
)
def test_a_second_connection(outcome, on_opening, answered, to_first):
    bench = Bench(f"single-connection={outcome}")
    second = Connection(bench.line)
    assert second.open() == on_opening
    assert (bool(second.receive(READ)), bench.end.idle()) == (answered, to_first)


def test_gateways():
    def second_reply(fault, request=TCP_READ):
        bench = Bench(fault, ModbusTcpBus)
        bench.ask(bytes.fromhex("0006 0000 0006 01 03 0002 0001"))
        return bench.ask(request)

    assert second_reply("wrong-transaction") == b"\0\x08" + TCP_REPLY[2:]
    assert second_reply("fixed-transaction") == b"\0\0" + TCP_REPLY[2:]
    assert second_reply("lagging-transaction") == b"\0\x06" + TCP_REPLY[2:]
    assert second_reply("lagging-reply") == TCP_REPLY[:-2] + b"\x05\x06"
    assert second_reply("wrong-unit")[6] == 0
    assert second_reply("only-unit") == second_reply("rtu-on-tcp") == b""
    assert second_reply("only-unit", TCP_READ[:6] + b"\0" + TCP_READ[7:])[7:] == TCP_REPLY[7:]
    assert second_reply("rtu-on-tcp", READ) == REPLY


@pytest.mark.parametrize(
    ("fault", "data"),
    [
        (None, "3F800000 0064"),
        ("sensor-fault", "FD"),
        ("empty-reply", ""),
        ("frozen-time", "3F800000 0000"),
        ("busy", "41 8784"),
    ],
)
def test_what_an_oven_device_answers(fault, data):
    module = OvenDevice(16)
    module.set("rEAd", float32(1), time_s=1)
    reply = Bench(fault, others=[module]).ask(encode_frame(Frame(128, True, name_hash("rEAd"))))
    assert decode_frame(reply).data == bytes.fromhex(data)


def test_dcon_and_ascii_share_the_line():
    inputs = [100.23, 34.05, 124.56, 7.331, -101.45, 1038.9, -50.501, 5.88]
    bench = Bench(others=[DconDevice(16, inputs)])
    assert bench.ask(b"#1084\r") == b">+100.23+34.050+124.56+07.331-101.45+1038.9-50.501+05.880FC\r"
    assert bench.ask(b"#108BC\r" + READ) == b"?10A0\r" + REPLY
    assert bench.ask(b"#1085\r:010300000001FC\r\n") == b""  # bad checksums
    assert bench.ask(b":010300000001FB\r\n") == b":0103020102F7\r\n"
    bench.bus.faults.on("sensor-fault")
    assert bench.ask(b"#102B6\r") == b">-9999.9B6\r"


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs pseudo-terminals")
def test_an_unplugged_line_vanishes_and_returns_under_its_name():
    bus = Bench().bus

    def is_answered():
        try:
            with socket.create_connection(("127.0.0.1", port), timeout=5) as master:
                master.sendall(READ)
                return master.recv(99) == REPLY
        except ConnectionError:
            return False

    with Simulator() as simulator:
        path, port = Path(simulator.serve_pty(bus)), simulator.serve_tcp(bus).port
        bus.faults.on("unplug")
        wait_until(lambda: not path.exists() and not is_answered())
        bus.faults.off()
        wait_until(lambda: path.exists() and is_answered())
