import asyncio
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import Quality
from drivers.dcon import frames
from drivers.dcon.driver import _converter
from drivers.dcon.settings import DconPoint
from tests.support.devices.field import InOrder
from tests.support.devices.rig import Rig, device
from tests.support.devices.wire import connect
from tests.support.needs import reference_file
from tests.support.virtual import now, virtual_time

EIGHT = b">+100.23+34.050+124.56+07.331-101.45+1038.9-50.501+05.880FC\r"


def module(request):
    """Answers for any address. Each reading is 10 x the address + the channel."""
    address, command = int(request[1:3], 16), request[3:-3].decode()
    if request.startswith(b"$"):
        return None
    if command == "8":
        return frames.encode_frame(f"?{address:02X}", checksum=True)
    channels = [int(command) + 1] if command else range(1, 9)
    text = "".join(f"{10 * address + channel:+07.2f}" for channel in channels)
    return frames.encode_frame(f">{text}", checksum=True)


def inputs(address):
    tags = {f"c{channel}": {"channel": channel} for channel in (1, 2, 8)}
    return device(f"m{address}", tags, "dcon", address=address)


@virtual_time
async def test_the_manuals_example():
    master, wire = connect({b"#1084\r": EIGHT}.get, "dcon")
    read = await master.read_all(a={"channel": 1}, b={"channel": 5, "scale": 2}, c={"channel": 8})
    assert (read, len(wire.sent)) == ({"a": 100.23, "b": -202.9, "c": 5.88}, 1)


@pytest.mark.parametrize("marker", [b"+99999", b"-9999.9", b"-999999.9"])
@virtual_time
async def test_a_fault_marker_or_a_missing_channel_is_never_a_number(marker):
    master, _ = connect({b"#10\r": b">+1.5" + marker + b"\r"}.get, "dcon", checksum=False)
    read = await master.read_all(a={"channel": 1}, b={"channel": 2}, c={"channel": 3})
    assert (read["a"], read["b"].quality) == (1.5, Quality.BAD)
    assert "no channel 3" in read["c"].reason


@virtual_time
async def test_identification():
    replies = {b"$10MD2\r": "!10ME110-1T", b"$10FCB\r": "!101.05"}
    master, _ = connect(lambda sent: frames.encode_frame(replies[sent], checksum=True), "dcon")
    assert await master.driver.identify() == {"model": "ME110-1T", "version": "1.05"}


def test_third_party_vectors():
    vectors = json.loads(reference_file("oven-vectors.json").read_text(encoding="utf-8"))["dcon"]
    for vector in vectors:
        assert frames.encode_frame(vector["text"], checksum=True) == vector["wire"].encode()
        if "values" in vector:
            text, _ = frames.take_frame(bytearray(vector["wire"].encode()), checksum=True)
            converted = [_converter(DconPoint(channel=1))(n) for n in frames.split_readings(text)]
            assert [n if isinstance(n, float) else None for n in converted] == vector["values"]


@given(st.binary(max_size=600), st.integers(1, 70))
def test_a_reply_is_found_after_any_garbage_however_it_is_cut(garbage, piece_size):
    stream, buffer, found = garbage + EIGHT, bytearray(), []
    for start in range(0, len(stream), piece_size):
        buffer += stream[start : start + piece_size]
        while frame := frames.take_frame(buffer, checksum=True):
            found.append(frame.text)
        assert len(buffer) <= frames.MAX_FRAME
    assert found[-1] == EIGHT[:-3]


@pytest.mark.parametrize("late_s", [0.25, 0.45, 0.47, 0.9, 1.06, 2.07, 30.06])
@pytest.mark.parametrize("second_goes_silent", [False, True])
@virtual_time
async def test_one_modules_late_reply_never_passes_for_anothers(late_s, second_goes_silent):
    ends = {
        1: InOrder(module, lambda n: late_s if n == 1 else 0.02, now),
        2: InOrder(module, lambda n: None if second_goes_silent and n > 1 else 0.1, now),
        3: InOrder(module, lambda n: 0.1, now),
    }
    modules = [inputs(address) for address in ends]
    async with Rig(lambda sent: ends[int(sent[1:3], 16)](sent), *modules) as rig:
        await asyncio.sleep(late_s + 25)
        for each in modules:
            for tag in each.tags.values():
                assert set(rig.good(tag.id)) <= {10 * each.settings.address + tag.point.channel}
        assert rig["m1.c8"].quality == rig["m3.c8"].quality == "good"
        assert len(rig.good("m3.c8")) > 0.7 * now()
