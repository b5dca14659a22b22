"""OVEN frames and parameter names. No I/O."""

import re
from typing import NamedTuple

from drivers import msg

MAX_FRAME = 44
MAX_DATA_BYTES = 15
ERROR_HASH = 0x0233  # of `n.Err`, which also heads the reply to any refused request
FRAME = re.compile(rb"#[G-V]{12,42}\r")

_POLYNOMIAL = 0x8F57
_SYMBOLS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-_/ "
_PADDING = 2 * _SYMBOLS.index(" ")
_NAME = re.compile(r"(?:[0-9A-Za-z_/-]\.?){1,4}")
_TO_LETTERS = bytes.maketrans(b"0123456789abcdef", b"GHIJKLMNOPQRSTUV")
_TO_HEX = bytes.maketrans(b"GHIJKLMNOPQRSTUV", b"0123456789abcdef")
_REQUEST_BIT = 0x10


class InvalidFrame(ValueError):
    """Its first argument names the fault: marker, character, length or crc."""


class Frame(NamedTuple):
    address: int  # always as 11 bits: see `wire_address`
    is_read: bool
    name_hash: int
    data: bytes = b""


def wire_address(address: int, address_bits: int) -> int:
    """On the wire, the 8-bit address A is the 11-bit address 8A."""
    return address << 3 if address_bits == 8 else address


def _feed(register: int, value: int, bits: int) -> int:
    for shift in reversed(range(bits)):
        differs = (value >> shift ^ register >> 15) & 1
        register = register << 1 & 0xFFFF ^ (_POLYNOMIAL if differs else 0)
    return register


_CRC_TABLE = [_feed(0, byte, 8) for byte in range(256)]


def crc(body: bytes) -> int:
    register = 0
    for byte in body:
        register = register << 8 & 0xFFFF ^ _CRC_TABLE[register >> 8 ^ byte]
    return register


def name_hash(name: str) -> int:
    """The 16 bits that stand for a parameter's name on the wire."""
    if not _NAME.fullmatch(name.rstrip(" ")):
        hint = "" if name.isascii() else msg(" (it has a letter that is not Latin)")
        raise ValueError(
            msg(
                "{name!r} is not an OVEN parameter name{hint}: write one to four Latin "
                "letters, digits or - _ /, each followed by at most one dot",
                name,
                hint,
            )
        )
    codes: list[int] = []
    for symbol in name.rstrip(" ").upper():
        if symbol == ".":
            codes[-1] += 1
        else:
            codes.append(2 * _SYMBOLS.index(symbol))
    register = 0
    for code in codes + [_PADDING] * (4 - len(codes)):
        register = _feed(register, code, 7)
    return register


def encode_frame(frame: Frame) -> bytes:
    if len(frame.data) > MAX_DATA_BYTES:
        raise ValueError(
            msg("an OVEN frame holds {limit} bytes, not {count}", MAX_DATA_BYTES, len(frame.data))
        )
    head = frame.address << 5 | (_REQUEST_BIT if frame.is_read else 0) | len(frame.data)
    body = head.to_bytes(2) + frame.name_hash.to_bytes(2) + frame.data
    body += crc(body).to_bytes(2)
    return b"#" + body.hex().encode().translate(_TO_LETTERS) + b"\r"


def decode_frame(wire: bytes) -> Frame:
    if not (wire.startswith(b"#") and wire.endswith(b"\r")):
        raise InvalidFrame("marker")
    letters = wire[1:-1]
    if not re.fullmatch(rb"[G-V]*", letters):
        raise InvalidFrame("character")
    if len(letters) % 2 or len(letters) < 12:
        raise InvalidFrame("length")
    body = bytes.fromhex(letters.translate(_TO_HEX).decode())
    if len(body) != 6 + (body[1] & 0x0F):
        raise InvalidFrame("length")
    if crc(body):
        raise InvalidFrame("crc")
    address = int.from_bytes(body[:2]) >> 5
    return Frame(address, bool(body[1] & _REQUEST_BIT), int.from_bytes(body[2:4]), body[4:-2])
