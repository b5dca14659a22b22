import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.modbus.simulation.frames import add_crc
from scada_web.simulator import ModbusDevice, ModbusTcpBus, OvenDevice, SerialBus


def exchange(bus, request):
    return " ".join(reply.hex(" ").upper() for reply in bus.take(bytearray.fromhex(request)))


def bits(start, count, on):
    return {address: address in on for address in range(start, start + count)}


READ = "11 03 00 6B 00 03 76 87"
REPLY = "11 03 06 02 2B 00 00 00 64 C8 BA"
REGISTERS = {107: 555, 108: 0, 109: 100}
DISCRETE_ON = {198, 199, 201, 203, 204, 205, 207, 208, 210, 211, 212, 214, 216, 217}


@pytest.mark.parametrize(
    ("tables", "request_", "reply"),
    [
        (
            {"coil": bits(19, 19, {19, 20, 24, 26, 29, 32, 35, 36, 37})},
            "11 01 00 13 00 13 8E 92",
            "11 01 03 A3 24 07 94 3E",
        ),
        (
            {"coil": bits(2, 10, {2, 3, 7, 8, 9, 11})},
            "11 01 00 02 00 0A 1F 5D",
            "11 01 02 E3 02 B0 CE",
        ),
        (
            {"discrete": bits(196, 22, DISCRETE_ON)},
            "11 02 00 C4 00 16 BA A9",
            "11 02 03 AC DB 35 20 18",
        ),
        ({"holding": REGISTERS}, READ, REPLY),
        ({"input": {10: 4143}}, "11 04 00 0A 00 01 13 58", "11 04 02 10 2F 34 EF"),
    ],
)
def test_published_reads(tables, request_, reply):
    assert exchange(SerialBus(ModbusDevice(17, **tables)), request_) == reply


def test_published_writes():
    first = ModbusDevice(17, coil={173: 0}, holding={135: 0, 136: 0})
    second = ModbusDevice(11, coil=bits(27, 9, ()))
    bus = SerialBus(first, second)
    assert exchange(bus, "11 05 00 AD FF 00 1F 4B") == "11 05 00 AD FF 00 1F 4B"
    assert exchange(bus, "11 10 00 87 00 02 04 00 0A 01 02 4E BA") == "11 10 00 87 00 02 F3 71"
    assert exchange(bus, "0B 0F 00 1B 00 09 02 4D 01 6C A7") == "0B 0F 00 1B 00 09 E5 60"
    assert (first.coil, first.holding) == ({173: 1}, {135: 10, 136: 258})
    assert second.coil == bits(27, 9, {27, 29, 30, 33, 35})


@pytest.mark.parametrize(
    ("request_", "reply"),
    [
        ("11", "91 01"),  # unknown function
        ("2B 0E 04 07", "AB 02"),  # no such object of identification
        ("03 00 6B 00 04", "83 02"),  # runs past the last register
        ("04 00 6B 00 01", "84 02"),  # another table
        ("03 00 6B 00 00", "83 03"),
        ("03 00 6B 00 7E", "83 03"),  # 126 registers
        ("01 00 00 07 D1", "81 03"),  # 2001 coils
        ("05 00 00 00 01", "85 03"),  # neither on nor off
        ("06 00 00 00 01", "86 02"),
        ("10 00 6D 00 02 04 00 01 00 02", "90 02"),  # only the first register exists
        ("10 00 6B 00 02 02 00 01", "90 03"),  # two registers in two bytes
    ],
)
def test_a_wrong_request_gets_its_exception_and_changes_nothing(request_, reply):
    device = ModbusDevice(17, holding=REGISTERS, coil={0: 0})
    received = bytearray(add_crc(bytes.fromhex("11" + request_)))
    assert SerialBus(device).take(received) == [add_crc(bytes.fromhex("11" + reply))]
    assert (device.holding, device.coil) == (REGISTERS, {0: 0})


def test_a_broadcast_is_obeyed_by_all_and_answered_by_none():
    devices = [ModbusDevice(unit, holding={1: 0}) for unit in (1, 2)]
    assert SerialBus(*devices).take(bytearray(add_crc(bytes.fromhex("00 06 0001 0007")))) == []
    assert [device.holding[1] for device in devices] == [7, 7]


def test_a_silent_device_counts_requests_but_does_not_answer():
    device = ModbusDevice(17, holding=REGISTERS)
    bus = SerialBus(device)
    device.silent = True
    assert exchange(bus, READ) == ""
    device.silent = False
    assert exchange(bus, READ) == REPLY
    assert device.requests == 2


def test_a_bad_crc_and_another_unit_get_no_reply():
    bus = SerialBus(ModbusDevice(17, holding=REGISTERS))
    assert exchange(bus, "11 03 00 6B 00 03 76 88") == ""
    assert exchange(bus, "01 03 00 64 00 04 05 D6") == ""


def test_values_are_set_as_numbers_or_bytes():
    device = ModbusDevice()
    device.set("holding", 0, -2)
    device.set("holding", 1, [1, 2])
    device.set("holding", 3, b"\xab\xcd")
    assert device.answer(bytes.fromhex("03 0000 0004")).hex() == "0308fffe00010002abcd"


def test_tcp_replies_keep_their_transaction_however_the_bytes_arrive():
    bus = ModbusTcpBus(ModbusDevice(17, holding=REGISTERS))
    stream = "0001 0000 0006 11 03 006B 0001  0002 0000 0006 12 03 006B 0001"
    stream += "BEEF 0000 0006 11 03 006D 0001"
    received, replies = bytearray(), []
    for byte in bytes.fromhex(stream):
        received.append(byte)
        replies += bus.take(received)
    assert [reply.hex() for reply in replies] == [
        "000100000005110302022b",
        "beef000000051103020064",
    ]


@given(st.binary(max_size=400), st.integers(1, 7))
def test_a_request_is_found_after_any_noise(noise, split):
    bus = SerialBus(ModbusDevice(17, holding=REGISTERS), OvenDevice())
    received = bytearray()
    for piece in (noise, bytes.fromhex(READ)[:split], bytes.fromhex(READ)[split:]):
        received += piece
        replies = bus.take(received)
        assert len(received) <= 256
    assert replies == [bytes.fromhex(REPLY)]


@given(st.sampled_from([1, 2, 3, 4, 5, 6, 15, 16, 99]), st.binary(max_size=12))
def test_any_request_gets_a_reply_to_its_function(function, data):
    device = ModbusDevice(holding={0: 0}, coil={0: 0})
    assert device.answer(bytes([function]) + data)[0] & 0x7F == function
