import json
import os
import socket
import struct
from zoneinfo import ZoneInfo

import pytest
import serial
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.modbus.simulation.frames import add_crc
from drivers.sm160.simulation.device import STORE
from drivers.sm160.simulation.files import DAMAGES, NO_SUCH_FILE, datagram, frame
from drivers.sm160.simulation.metering import MeteredSm160
from scada_web.project.loading.loader import load_project
from scada_web.simulator import (
    Connection,
    ModbusTcpBus,
    SerialBus,
    SimulatedLine,
    Simulator,
    Sm160Device,
)
from scada_web.simulator.simulation import Simulation
from tests.support.needs import reference_file
from tests.support.server import write_project

NOW_MS = 1_386_769_039_110
USER = b"\x46\x03\x00" + b"root".ljust(16, b"\0")
RESPONSE = bytes.fromhex("46 05 B0986D6BF3EFD319FFD48F0EA1079FFC")
NEXT = b"\x45\0\0"


def concentrator(clock=lambda: NOW_MS, password="12345"):
    return Sm160Device(password=password, clock=clock, challenge=lambda: b"\x01" * 16)


def signed_in(**options):
    device = concentrator(**options)
    device.answer(USER)
    assert device.answer(RESPONSE) == b"\x46\x01"
    return device


def read_request(path, offset=0, size=2**64 - 1):
    options = struct.pack("<QQh", offset, size, len(path)) + path.encode() + b"\0"
    return b"\x45" + frame(7, 0, 7, datagram(7, options))


def ask(device, request):
    return device.answer(bytes.fromhex(request)).hex(" ").upper()


def printed_exchanges():
    printed = json.loads(reference_file("sm160-frames.json").read_text(encoding="utf-8"))
    device, file = concentrator(), printed["read_file"]
    device.files[file["path"]] = file["content"].encode()
    exchanges = printed["sign_in"]["exchanges"] + file["exchanges"]
    return device, [(bytes.fromhex(e["request"]), bytes.fromhex(e["reply"])) for e in exchanges]


def test_the_printed_requests_get_the_printed_replies_on_a_socket():
    device, exchanges = printed_exchanges()
    with Simulator() as simulator:
        port = simulator.serve_tcp(ModbusTcpBus(device)).port
        with socket.create_connection(("127.0.0.1", port), 10) as link, link.makefile("rb") as back:
            for request, reply in exchanges:
                link.sendall(request)
                assert back.read(len(reply)) == reply


def test_the_printed_requests_get_the_printed_replies_over_rtu():
    device, exchanges = printed_exchanges()
    bus = SerialBus(device)
    for request, reply in exchanges:
        assert bus.take(bytearray(add_crc(request[6:]))) == [add_crc(reply[6:])]


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs pseudo-terminals")
def test_the_largest_frame_crosses_a_pseudo_terminal_whole():
    device = concentrator()
    device.files["/a"] = bytes(30_000)
    with (
        Simulator() as simulator,
        serial.Serial(simulator.serve_pty(SerialBus(device)), timeout=10) as port,
    ):
        for request, length in ((USER, 21), (RESPONSE, 5), (read_request("/a"), 20484)):
            port.write(add_crc(b"\xff" + request))
            reply = port.read(length)
            assert (len(reply), reply) == (length, add_crc(reply[:-2]))


def test_each_connection_signs_in_for_itself_until_the_sessions_are_dropped():
    device = concentrator()
    line = SimulatedLine(ModbusTcpBus(device), lambda: 0)
    first, second = Connection(line), Connection(line)

    def send(connection, pdu):
        return connection.receive(struct.pack(">HHHB", 1, 0, len(pdu) + 1, 255) + pdu)[0][1][7:]

    echo = b"\x08" + bytes(1000)
    send(first, USER)
    send(first, RESPONSE)
    assert (send(second, echo), send(first, echo)) == (b"\x88\x0c", echo)
    device.drop_sessions()
    assert send(first, echo) == b"\x88\x0c"


def test_a_wrong_password_a_wrong_user_and_a_repeated_response_are_refused():
    other_password, other_user = concentrator(password="other"), concentrator()
    other_password.answer(USER)
    other_user.answer(USER.replace(b"root", b"toor"))
    for device in (other_password, other_user, signed_in()):
        assert device.answer(RESPONSE) == b"\x46\x02"
        assert (ask(device, "03 0000 0004"), device.refused_sign_ins) == ("83 0C", 1)


@pytest.mark.parametrize(
    ("request_hex", "reply"),
    [
        ("03 0000 0004", "03 08 00 00 01 42 E1 E0 3F 06"),
        ("03 0004 0004", "03 08 00 00 01 42 E1 E0 3F 06"),
        ("03 000A 0001", "03 02 00 21"),
        ("03 0000 0002", "83 02"),
        ("03 0008 0003", "83 02"),
        ("04 0000 0004", "84 01"),
        ("10 000A 0001 02 0000", "90 02"),
        ("10 0000 0004 08 0000024BDCD6B000", "90 03"),
        ("10 0004 0004 08 0000024BDCD6B000", "10 00 04 00 04"),
        ("10 0008 0002 04 7FFFFFFF", "90 03"),
    ],
)
def test_register_groups_are_whole_and_alone(request_hex, reply):
    device = signed_in()
    device.contacts = 0b100001
    assert ask(device, request_hex) == reply


def test_a_correction_is_gradual_and_setting_the_clock_cancels_it():
    now = [NOW_MS]
    device = signed_in(clock=lambda: now[0])
    ask(device, "10 0008 0002 04 FB091870")
    assert ask(device, "03 0008 0002") == "03 04 FB 09 18 70"
    now[0] += 2_000_000
    assert (device.time_ms - now[0], device.correction_us) == (-1000, -82_290_000)
    ask(device, "10 0000 0004 08 00000142E1E03F06")
    assert (device.time_ms, device.correction_us) == (NOW_MS, 0)


def test_a_file_is_read_from_an_offset_and_a_missing_one_has_a_status():
    device = signed_in()
    device.files["/a"] = b"0123456789"
    assert device.answer(read_request("/a", 3, 4))[28:-12] == b"\x04\x003456\0\0"
    assert device.answer(read_request("/b"))[19] == NO_SUCH_FILE
    assert device.file_reads == [("/a", 3), ("/b", 0)]


def test_less_may_be_granted_than_was_asked():
    device = signed_in()
    device.largest_frame, device.files["/a"] = 100, bytes(500)
    device.answer(b"\x45" + frame(1, 0, 7, datagram(0x0C, struct.pack("<i", 4000))))
    assert len(device.answer(read_request("/a"))) == 1 + 100


def test_a_damaged_frame_or_datagram_gets_no_reply():
    device, request = signed_in(), read_request("/a")
    assert device.answer(request.replace(b"/a", b"/b")) is None
    assert device.answer(b"\x45" + frame(7, 0, 7, request[13:].replace(b"/a", b"/b"))) is None
    assert device.answer(NEXT) is None


@pytest.mark.parametrize("how", DAMAGES)
def test_just_the_chosen_frame_is_damaged(how):
    device = signed_in()
    device.files["/a"] = bytes(50_000)
    requests = read_request("/a"), NEXT, NEXT
    whole = [device.answer(request) for request in requests]
    device.damage_frame(how, after=1)
    same = [device.answer(each) == good for each, good in zip(requests, whole, strict=True)]
    assert same == [True, False, True]


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.sampled_from(b"\x03\x08\x10\x45\x46"), st.binary(max_size=40), st.booleans())
def test_any_request_gets_its_own_function_back_or_silence(function, data, is_framed):
    reply = signed_in().answer(bytes([function]) + (frame(1, 0, 7, data) if is_framed else data))
    assert reply is None or reply[0] & 0x7F == function


def test_a_meters_file_only_grows_and_its_records_agree():
    now = [NOW_MS]
    params = [r"dt$30\import\a\p\AI", r"dt$day\import\a\e\AI"]
    zone = ZoneInfo("Europe/Kyiv")
    device = MeteredSm160({"24-1": params}, password="1", zone=zone, clock=lambda: now[0])
    today, tomorrow = f"{STORE}arh_20131211.xml", f"{STORE}arh_20131212.xml"
    so_far = device.file(today)
    assert (b'S="20131211153000' in so_far.splitlines()[-1], device.file(tomorrow)) == (True, None)
    now[0] += 86_400_000
    assert device.file(today).startswith(so_far)
    lines = device.file(today).splitlines()[2:] + device.file(tomorrow).splitlines()[:2]
    *powers_kw, day_kwh = (float(line.split(b'"')[5]) for line in lines)
    assert (len(powers_kw), sum(powers_kw) / 2) == (48, pytest.approx(day_kwh))


@pytest.mark.parametrize(
    ("line", "bus"), [("tcp: 192.0.2.1:502", ModbusTcpBus), ("serial: COM3", SerialBus)]
)
def test_a_projects_sm160_is_stood_in_for(tmp_path, line, bus):
    text = (
        f"lines:\n  gprs:\n    {line}\ndevices:\n"
        "  sub: {line: gprs, protocol: sm160, password: s, "
        "tags: {f: {meter: 24-7, param: 'f\\AI'}}}"
    )
    simulation = Simulation(load_project(write_project(tmp_path, text)), lambda: 0)
    device = simulation.signals["sub"].device
    simulation.hold("sub.di3", True)
    assert (type(simulation.buses["gprs"]), device.contacts, device.password) == (bus, 0b100, "s")
    assert device.file(STORE + "serial.xml") == b'<r D="dev$1" K="24" S="7" />\n'
    with pytest.raises(ValueError, match="only the contacts"):
        simulation.hold("sub.f", 50)
