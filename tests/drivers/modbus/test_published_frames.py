"""Exchanges printed in textbooks and device manuals, byte for byte."""

import pytest

from drivers.modbus import library
from tests.support.devices.wire import connect, transcript
from tests.support.virtual import virtual_time

DISCRETES_ON = {198, 199, 201, 203, 204, 205, 207, 208, 210, 211, 212, 214, 216, 217}


def rtu(request, reply, **settings):
    unit = bytes.fromhex(request)[0]
    return connect(
        transcript((request, reply)), "modbus-rtu", {"echo": "off"}, address=unit, **settings
    )


@pytest.mark.parametrize(
    ("sent", "reply", "table", "addresses", "on"),
    [
        ("11 01 00 13 00 13 8E 92", "11 01 03 A3 24 07 94 3E", "coil", range(19, 38),
         {19, 20, 24, 26, 29, 32, 35, 36, 37}),
        ("11 01 00 02 00 0A 1F 5D", "11 01 02 E3 02 B0 CE", "coil", range(2, 12),
         {2, 3, 7, 8, 9, 11}),
        ("11 02 00 C4 00 16 BA A9", "11 02 03 AC DB 35 20 18", "discrete", range(196, 218),
         DISCRETES_ON),
    ],
)  # fmt: skip
@virtual_time
async def test_bits(sent, reply, table, addresses, on):
    master, wire = rtu(sent, reply)
    bits = await master.read_all(**{str(address): {table: address} for address in addresses})
    assert bits == {str(address): address in on for address in addresses}
    assert wire.sent == [bytes.fromhex(sent)]


@pytest.mark.parametrize(
    ("sent", "reply", "tags", "values"),
    [
        ("11 03 00 6B 00 03 76 87", "11 03 06 02 2B 00 00 00 64 C8 BA",
         [{"ref": "40108"}, {"ref": "40109"}, {"ref": "40110"}], [555, 0, 100]),
        ("11 04 00 0A 00 01 13 58", "11 04 02 10 2F 34 EF", [{"ref": "30011"}], [4143]),
        ("01 03 00 64 00 04 05 D6", "01 03 08 00 03 00 01 00 00 00 01 5A D7",
         [{"holding": address} for address in range(100, 104)], [3, 1, 0, 1]),
        ("01 04 00 00 00 02 71 CB", "01 04 04 43 66 33 34 1B 38",
         [{"input": 0, "type": "float32"}], [230.20001]),
    ],
)  # fmt: skip
@virtual_time
async def test_registers(sent, reply, tags, values):
    master, wire = rtu(sent, reply)
    read = await master.read_all(**{f"t{number}": keys for number, keys in enumerate(tags)})
    assert list(read.values()) == values
    assert wire.sent == [bytes.fromhex(sent)]


@pytest.mark.parametrize(
    ("sent", "reply", "keys", "value"),
    [
        ("11 05 00 AD FF 00 1F 4B", "11 05 00 AD FF 00 1F 4B", {"coil": 173}, True),
        ("11 10 00 87 00 02 04 00 0A 01 02 4E BA", "11 10 00 87 00 02 F3 71",
         {"holding": 135, "type": "uint32"}, 10 << 16 | 258),
    ],
)  # fmt: skip
@virtual_time
async def test_writes(sent, reply, keys, value):
    master, wire = rtu(sent, reply)
    await master.write(value, **keys)
    assert wire.sent == [bytes.fromhex(sent)]


def test_coils_are_packed_across_two_bytes():
    pdu = library.write_coils_pdu(27, [bool(0x14D >> bit & 1) for bit in range(9)], single=False)
    assert library.rtu_frame(11, pdu) == bytes.fromhex("0B 0F 00 1B 00 09 02 4D 01 6C A7")
