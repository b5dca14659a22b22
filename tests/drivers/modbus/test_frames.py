import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.modbus import library
from drivers.modbus.frames import AsciiFraming, RtuFraming, UnnumberedTcpFraming
from drivers.toolkit.pending_replies import PendingReplies

ENVELOPES = [
    (RtuFraming(7), lambda pdu: library.rtu_frame(7, pdu)),
    (AsciiFraming(7), lambda pdu: library.ascii_frame(7, pdu)),
    (UnnumberedTcpFraming(7, False, lambda: 1), lambda pdu: library.tcp_frame(7, pdu, 1)),
]


def replies_in(framing, stream, piece_size, awaited):
    pending, buffer, found = PendingReplies(), bytearray(), []
    pending.note_request(awaited)
    for start in range(0, len(stream), piece_size):
        buffer += stream[start : start + piece_size]
        while reply := framing.take(buffer, pending):
            found.append(reply.data)
        assert len(buffer) < 600
    return found


@pytest.mark.parametrize(("framing", "wrap"), ENVELOPES)
@given(data=st.binary(min_size=1, max_size=250), piece_size=st.integers(1, 300))
def test_a_reply_is_found_however_it_is_cut(framing, wrap, data, piece_size):
    pdu = bytes([3, len(data)]) + data
    assert replies_in(framing, wrap(pdu) * 2, piece_size, (3, len(data))) == [pdu, pdu]


@pytest.mark.parametrize(("framing", "wrap"), ENVELOPES[:2])
@given(data=st.binary(min_size=2, max_size=40), where=st.integers(0, 10_000))
def test_a_flipped_bit_never_gives_other_data(framing, wrap, data, where):
    pdu = bytes([3, len(data)]) + data
    frame = bytearray(wrap(pdu))
    frame[where // 8 % len(frame)] ^= 1 << where % 8
    assert replies_in(framing, frame, 1, (3, len(data))) in ([], [pdu])


@pytest.mark.parametrize(("framing", "wrap"), ENVELOPES)
@given(stream=st.binary(max_size=2000), piece_size=st.integers(1, 300))
def test_garbage_neither_crashes_nor_piles_up(framing, wrap, stream, piece_size):
    assert all(len(pdu) >= 2 for pdu in replies_in(framing, stream, piece_size, (3, 2)))


def test_data_that_looks_like_a_frame_is_not_taken_for_one():
    inner = library.rtu_frame(7, bytes.fromhex("03 02 DE AD")) + b"\0"
    pdu = bytes([3, len(inner)]) + inner
    assert replies_in(RtuFraming(7), library.rtu_frame(7, pdu), 1, (3, len(inner))) == [pdu]
