"""Third-party vectors: frames captured from devices, vendor examples, other libraries' tests."""

import json
import struct

import pytest

from drivers import Flaw, Quality, Refused
from drivers.modbus.library import has_good_crc
from drivers.oven import codes, frames, values
from drivers.oven.settings import OvenPoint
from tests.support.devices.wire import connect
from tests.support.needs import reference_file
from tests.support.virtual import virtual_time

TYPES = {"string": "text", "n.Err": "error", "uint_bcd": "bcd", "int_bcd": "signed_bcd"}
SECONDS = {"hours": 3600, "minutes": 60, "seconds": 1, "hundredths": 0.01}


@pytest.fixture(scope="module")
def vectors():
    return json.loads(reference_file("oven-vectors.json").read_text(encoding="utf-8"))


def keys_of(vector, data=b"1234"):
    kind = TYPES.get(vector["format"], vector["format"])
    if kind in ("uint", "int"):
        kind += str(8 * (len(data) - 2 * vector.get("has_index", False)))
    return {"type": kind, "time": vector["has_time"]}


def assert_decoded(outcome, vector):
    decoded = vector["decoded"]
    expected = decoded.get("value")
    if "exception" in decoded:
        assert outcome == Flaw(Quality.BAD, codes.exception(decoded["exception"]))
    elif "no_data" in decoded:
        assert "no data" in outcome.reason
    elif vector["format"] == "n.Err":
        assert outcome == codes.network_error(expected["code"])
    elif vector["format"].startswith("clock"):
        assert outcome == pytest.approx(sum(SECONDS[unit] * n for unit, n in expected.items()))
    elif vector["format"].startswith("float"):
        assert struct.pack(">f", outcome) == struct.pack(">f", expected)
    else:
        assert outcome == expected


def test_hashes_checksums_and_addresses(vectors):
    for vector in vectors["hashes"]:
        assert frames.name_hash(vector["name"]) == int(vector["hash"], 16), vector
    for vector in vectors["crc"]:
        assert frames.crc(bytes.fromhex(vector["bytes"])) == int(vector["crc"], 16), vector
    for vector in vectors["addresses"]:
        address = frames.wire_address(vector["address"], vector["address_bits"])
        assert (address << 5).to_bytes(2) == bytes.fromhex(vector["first_two_bytes"])


def test_invalid_names_and_frames_are_refused(vectors):
    for vector in vectors["invalid_names"]:
        with pytest.raises(ValueError, match="not an OVEN parameter name"):
            frames.name_hash(vector["name"])
    for vector in vectors["invalid_frames"]:
        with pytest.raises(frames.InvalidFrame, match=vector["fault"].replace("size", "length")):
            frames.decode_frame(vector["wire"].encode())


def test_every_frame_decodes_and_encodes_again(vectors):
    for vector in vectors["frames"] + vectors["error_replies"]:
        for known in filter(None, (vector["request"], vector["reply"])):
            frame = frames.Frame(
                frames.wire_address(known["address"], vector["address_bits"]),
                bool(known["request_bit"]),
                int(known["hash"], 16),
                bytes.fromhex(known["data"]),
            )
            assert frames.decode_frame(known["wire"].encode()) == frame
            assert frames.encode_frame(frame) == known["wire"].encode()


def test_values_and_exceptions(vectors):
    for vector in vectors["values"] + vectors["exceptions"]:
        data = bytes.fromhex(vector["bytes"])
        keys = keys_of(vector, data)
        data = data[:-2] if vector.get("has_index") else data
        raw, ticks = values.decode(OvenPoint(param="PV", **keys), data)
        assert_decoded(raw, vector)
        assert ticks == vector["decoded"].get("time")
        if "decimals" in vector:
            point = OvenPoint(param="PV", places=vector["decimals"], size=len(data), **keys)
            assert values.encode(point, raw) == data
        if "encodes_from" in vector:
            assert values.encode(OvenPoint(param="PV", **keys), vector["encodes_from"]) == data


def replay(vector):
    sent, reply = vector["request"], vector["reply"]
    master, wire = connect(
        {sent["wire"].encode(): reply["wire"].encode()}.get,
        "oven",
        {"echo": "off"},
        address=sent["address"],
        address_bits=vector["address_bits"],
    )
    data = bytes.fromhex(sent["data"])
    keys = keys_of(vector, data) if vector["operation"] == "write" else keys_of(vector)
    if vector["operation"] == "read" and "int" in keys["type"]:
        keys["type"] = keys["type"].rstrip("0123456789") + "32"
    index = int.from_bytes(data[-2:]) if vector["has_index"] else None
    return master, wire, {"param": vector["name"], "index": index, **keys}


@virtual_time
async def test_the_driver_replays_every_recorded_exchange(vectors):
    exchanges = [
        vector
        for vector in vectors["frames"] + vectors["error_replies"]
        if vector["request"] and vector["reply"] and vector["format"]
    ]
    assert len(exchanges) > 30
    for vector in exchanges:
        master, wire, keys = replay(vector)
        if refusal := vector["decoded"].get("network_error"):
            with pytest.raises(Refused, match=f"OVEN error 0x{refusal['code']:02X}"):
                await master.read(**keys)
        elif vector["operation"] == "write":
            await master.write(vector["decoded"]["value"], **keys)
        else:
            assert_decoded(await master.read(**keys), vector)
        assert wire.sent == [vector["request"]["wire"].encode()], vector


def test_modbus_frames_of_oven_devices(vectors):
    assert all(has_good_crc(bytes.fromhex(vector["bytes"])) for vector in vectors["modbus_rtu"])
