"""The frame view: every protocol decoded, secrets masked, nothing kept for nobody."""

import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import Decoder
from drivers.capture import MAX_FRAME, MAX_FRAMES, Capture
from drivers.dcon.decoding import DconDecoder
from drivers.modbus import library
from drivers.modbus.decoding import AsciiDecoder, RtuDecoder, TcpDecoder
from drivers.oven.decoding import OvenDecoder
from tests.acquisition.diagnostics.test_diagnosis import bench
from tests.support.virtual import virtual_time


@pytest.mark.parametrize(
    ("protocol", "asked", "answered"),
    [
        ("modbus-rtu", "Unit 1: read holding 1", "Unit 1: holding = 7"),
        ("modbus-ascii", "Unit 1: read holding 1", "Unit 1: holding = 7"),
        (
            "modbus-tcp",
            "Unit 1: read holding 1 (transaction 3)",
            "Unit 1: holding = 7 (transaction 3)",
        ),
        ("oven", "Address 1: read PV", "Address 1: PV = 00 07"),
        ("dcon", "Address 1: read all inputs", "Inputs = 20.5 3.0"),
    ],
)
@virtual_time
async def test_frames_are_kept_only_while_watched(protocol, asked, answered):
    bus, _, rig = bench(protocol)
    bus.faults.on("trickle", "1ms")
    async with rig:
        owner = rig.poller.borrow("line")
        await asyncio.sleep(0.5)
        sent = len(rig.wire.sent)
        assert owner.tap.frames_after(0) == []
        await asyncio.sleep(1)
        request, reply, *_ = owner.tap.frames_after(0)
        assert request.show() == (rig.wire.sent[sent].hex(" ").upper(), asked)
        assert (reply.show().meaning, reply.device, reply.is_request) == (answered, "a", False)
        await asyncio.sleep(11)
        assert owner.line.capture is None


@pytest.mark.parametrize(
    ("pdu", "is_request", "meaning"),
    [
        ("06 0005 0102", True, "write holding 5 = 258"),
        ("10 0005 0002 04 0001 0002", True, "write holding 5-6 = 1 2"),
        ("05 0009 FF00", True, "write coil 9 = 1"),
        ("10 0005 0002", False, "confirms the write to holding 5"),
        ("01 01 05", False, "coil = 1 0 1 0 0 0 0 0"),
        ("83 02", False, "illegal data address (Modbus exception 02)"),
    ],
)
def test_modbus_in_words(pdu, is_request, meaning):
    frame = library.rtu_frame(4, bytes.fromhex(pdu))
    assert RtuDecoder().describe(frame, is_request=is_request) == f"Unit 4: {meaning}"


@given(st.binary(min_size=1, max_size=40))
def test_any_bytes_can_be_shown(pdu):
    wrapped = [library.rtu_frame(1, pdu), library.ascii_frame(1, pdu), library.tcp_frame(1, pdu, 1)]
    decoders = [RtuDecoder(), AsciiDecoder(), TcpDecoder(), OvenDecoder(8)]
    for decoder in [*decoders, DconDecoder(checksum=False)]:
        for heard in [pdu, b"!01" + pdu + b"\r", *wrapped]:
            capture = Capture()
            capture.note_request(b"request", decoder, 0)
            capture.note_heard(heard, 0)
            assert bytes.fromhex(capture.frames_after(1, 1)[0].show().hex) == heard


class SignIn(Decoder):
    """What follows the letter S is secret. It describes carelessly."""

    def describe(self, data, *, is_request):
        return data.decode()

    def secrets(self, data, *, is_request):
        return range(data.index(b"S") + 1, len(data)) if b"S" in data else ()


def test_a_secret_is_masked_when_sent_echoed_or_heard_in_pieces():
    capture = Capture()
    capture.note_heard(b"zz", 0)
    capture.note_request(b"Szz", SignIn(), 1)
    capture.note_heard(b"zz", 1)
    capture.note_request(b"A", SignIn(), 2)
    capture.note_heard(b"Sz", 2)
    capture.note_heard(b"zz", 3)
    shown = [frame.show() for frame in capture.frames_after(0, 4)]
    assert [each.hex for each in shown] == ["53 ** **", "** **", "41", "53 **", "** **"]
    assert not any("z" in each.meaning for each in shown)


def test_the_buffer_is_bounded():
    capture = Capture()
    capture.note_request(b"A", SignIn(), 0)
    capture.note_heard(bytes(MAX_FRAME * (MAX_FRAMES + 5)), 0)
    frames = capture.frames_after(0, 1)
    assert len(frames) == MAX_FRAMES
    assert len(bytes.fromhex(frames[-1].show().hex)) == MAX_FRAME
