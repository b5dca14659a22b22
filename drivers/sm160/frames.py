"""The SM160's own functions: signing in, and the frames of a file transfer. No I/O."""

import hashlib
import struct
from enum import IntFlag
from typing import NamedTuple

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from drivers import Cause, NoReply, msg

ECHO, FILES, SIGN_IN = 0x08, 0x45, 0x46
NOT_SIGNED_IN = 0x0C
ACCEPTED, REFUSED, USER, CHALLENGE, RESPONSE = (bytes([SIGN_IN, step]) for step in range(1, 6))
NEXT = bytes([FILES, 0, 0])  # which is why no transfer has the id 0
MIN_FRAME, MAX_FRAME = 58, 20480
BLOCK_SIZE, ECHO_LENGTH = 16, 5

_HEADER = struct.Struct("<HIHHH")
HEADER_SIZE = _HEADER.size
_PLAIN_LENGTHS = {0x10: 5, ECHO: ECHO_LENGTH}


class Damaged(NoReply):
    """What came is not the next piece of this transfer, which must start again."""

    cause = Cause.WRONG_REPLY


class Flag(IntFlag):
    FROM_MASTER = 1
    FIRST = 2
    LAST = 4


class Frame(NamedTuple):
    transfer: int
    offset: int
    flags: int
    part: bytes


def user_pdu(user: str) -> bytes:
    return USER + b"\0" + user.encode("ascii").ljust(BLOCK_SIZE, b"\0")


def response_pdu(password: str, challenge: bytes) -> bytes:
    key = hashlib.md5(password.encode(), usedforsecurity=False).digest()
    encryptor = Cipher(algorithms.AES(key), modes.ECB()).encryptor()
    return RESPONSE + encryptor.update(challenge) + encryptor.finalize()


def echo_pdu(number: int) -> bytes:
    return struct.pack(">BHH", ECHO, 0, number)


def _crc_entry(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


_CRC_TABLE = tuple(map(_crc_entry, range(256)))


def crc16(data: bytes) -> int:
    """CRC-16/ARC, as in all of the maker's printed frames. Its prose says CCITT."""
    crc = 0
    for byte in data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc


def encode_frame(frame: Frame) -> bytes:
    """As a PDU."""

    def packed(crc: int) -> bytes:
        header = _HEADER.pack(frame.transfer, frame.offset, len(frame.part), crc, frame.flags)
        return header + frame.part

    return bytes([FILES]) + packed(crc16(packed(0)))


def decode_frame(pdu: bytes) -> Frame:
    if pdu == NEXT or len(pdu) <= HEADER_SIZE:
        raise Damaged(msg("a frame was due, and none came"))
    transfer, offset, size, _, flags = _HEADER.unpack_from(pdu, 1)
    frame = Frame(transfer, offset, flags, pdu[1 + HEADER_SIZE :])
    if size != len(frame.part):
        raise Damaged(
            msg("a frame holds {count} bytes where it states {size}", len(frame.part), size)
        )
    if encode_frame(frame) != pdu:
        raise Damaged(msg("a frame's checksum is wrong"))
    return frame


def reply_length(pdu: bytes | bytearray) -> int | None:
    """The length of the reply that starts like this, or more than there is if that is not yet told.

    None if no reply to a request of ours starts this way.
    """
    if len(pdu) < 2 or pdu[0] - 0x80 in (0x03, *_PLAIN_LENGTHS, FILES, SIGN_IN):
        return 2
    if pdu[0] == 0x03:
        return 2 + pdu[1]
    if pdu[0] == SIGN_IN:
        return 2 + BLOCK_SIZE * (pdu[:2] == CHALLENGE)
    if pdu[0] != FILES:
        return _PLAIN_LENGTHS.get(pdu[0])
    if NEXT.startswith(pdu[:3]):
        return len(NEXT)
    size = HEADER_SIZE + (_HEADER.unpack_from(pdu, 1)[2] if len(pdu) > HEADER_SIZE else 0)
    return 1 + size if size <= MAX_FRAME else None
