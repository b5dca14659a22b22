import struct
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import DriverError
from drivers.sm160 import datagrams, frames
from drivers.sm160.frames import Damaged, Frame
from drivers.sm160.settings import Sm160Point, Sm160Settings

any_frame = st.builds(
    Frame, st.integers(1, 0xFFFF), st.integers(0, 2**32 - 1), st.integers(0, 7), st.binary()
)
any_chunks = st.lists(st.binary(min_size=1, max_size=40), max_size=5)


def reply_of(chunks):
    data = b"".join(struct.pack("<H", len(chunk)) + chunk for chunk in [*chunks, b""])
    body = bytes.fromhex("87 00 09000000 00000000 0200 4F4B00") + data
    return body + struct.pack("<QI", len(data), zlib.crc32(body))


def read(reply, piece):
    reader = datagrams.ReplyReader(datagrams.READ_FILE, 1000)
    for start in range(0, len(reply), piece):
        reader.feed(reply[start : start + piece])
    return reader.content()


def flipped(data, bit):
    at = bit // 8 % len(data)
    return data[:at] + bytes([data[at] ^ 1 << bit % 8]) + data[at + 1 :]


def test_the_checksum_is_crc16_arc():
    assert frames.crc16(b"123456789") == 0xBB3D


@given(any_frame, st.integers(0, 4000))
def test_a_frame_comes_back_unless_a_bit_is_wrong(frame, bit):
    pdu = frames.encode_frame(frame)
    assert frames.decode_frame(pdu) == frame
    assert frames.reply_length(pdu) == len(pdu)
    assert all(frames.reply_length(pdu[:size]) > size for size in range(len(pdu)))
    with pytest.raises(Damaged):
        frames.decode_frame(flipped(pdu, bit))


@given(any_chunks, st.integers(1, 60), st.integers(0, 4000))
def test_a_reply_is_read_however_it_is_cut_and_only_if_it_is_intact(chunks, piece, place):
    reply = reply_of(chunks)
    assert read(reply, piece) == b"".join(chunks)
    for spoilt in (flipped(reply, place), reply[: place % len(reply)], reply + b"\0"):
        with pytest.raises(DriverError):
            read(spoilt, piece)


@pytest.mark.parametrize("path", ["", "a\0b", "/" * 2000, "/電"])
def test_an_impossible_path_is_refused(path):
    with pytest.raises(ValueError, match="a path"):
        datagrams.file_request(path)


def test_there_is_no_default_password_and_none_is_shown():
    assert "hush" not in repr(Sm160Settings(password="hush"))
    for keys in ({}, {"password": ""}, {"password": "hush", "user": "Root"}):
        with pytest.raises(ValueError, match=r"password|user") as caught:
            Sm160Settings(**keys)
        assert "hush" not in str(caught.value)


@pytest.mark.parametrize("keys", [{}, {"meter": "24-1"}, {"item": "di1", "param": "f\\AI"}])
def test_a_tag_has_one_source(keys):
    with pytest.raises(ValueError, match="either"):
        Sm160Point(**keys)
