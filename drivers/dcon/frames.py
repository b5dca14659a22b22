"""DCON frames, and the readings in a data reply. No I/O."""

import re
from typing import NamedTuple

MAX_FRAME = 200

_BODY = rb"(>[-+.0-9]{2,190}?|[!?][0-9A-F]{2}[^\r]{0,32}?)"
_WITH_CHECKSUM = re.compile(_BODY + rb"([0-9A-F]{2})\r")
_WITHOUT_CHECKSUM = re.compile(_BODY + rb"()\r")
_START = re.compile(rb"[>!?]")
_READINGS = re.compile(rb">(?:[-+][0-9]+(?:\.[0-9]*)?)+")


class Frame(NamedTuple):
    text: bytes  # without checksum and CR
    size: int


def _checksum(text: bytes) -> bytes:
    return b"%02X" % (sum(text) & 0xFF)


def encode_frame(text: str, *, checksum: bool) -> bytes:
    body = text.encode("ascii")
    return body + (_checksum(body) if checksum else b"") + b"\r"


def take_frame(buffer: bytearray, *, checksum: bool) -> Frame | None:
    """Remove and return the first intact reply, with whatever lies before it."""
    data, pattern = bytes(buffer), _WITH_CHECKSUM if checksum else _WITHOUT_CHECKSUM
    keep_from = len(data)
    for start in _START.finditer(data):
        match = pattern.match(data, start.start())
        if match and (not checksum or match[2] == _checksum(match[1])):
            del buffer[: match.end()]
            return Frame(match[1], len(match[0]))
        if len(data) - start.start() < MAX_FRAME and data.find(b"\r", start.start()) < 0:
            keep_from = min(keep_from, start.start())
    del buffer[:keep_from]
    return None


def split_readings(text: bytes) -> list[float] | None:
    """Modules differ in the width of a reading, so only the signs tell where one starts."""
    if not _READINGS.fullmatch(text):
        return None
    return [float(reading) for reading in re.findall(rb"[-+][^-+]+", text)]
