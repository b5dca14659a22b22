"""Records in room that was reserved beforehand, so that they can be written on a full disk.

Two files take turns. Each holds a first record that stands for everything before it, then later
records, then zeros or remains of earlier turns. A record carries its turn and a checksum, so a
write that was cut short costs only itself: a new turn never touches the file of the last one.
"""

import os
import struct
import zlib
from contextlib import suppress
from pathlib import Path

import zstandard

MIN_FILE_BYTES = 2**19
_ROOM = 4  # a file is this many times its first record, so that states can grow on a full disk
_HEADER = struct.Struct("<QII")  # the turn, and the size and checksum of the compressed record


class ReservedLog:
    """For one thread at a time. Writing raises OSError, and must then go on with `begin`."""

    def __init__(self, stem: Path) -> None:
        self._paths = [stem.with_name(f"{stem.name}-{letter}.bin") for letter in "ab"]
        self._turn = self._end = self._size = 0

    def read(self) -> list[bytes]:
        """The records of the newest turn. Call it before writing."""
        self._turn, records = max(map(_read_turn, self._paths))
        return records

    def begin(self, record: bytes) -> None:
        """Replace all records by this one."""
        turn = self._turn + 1
        framed, path = _frame(turn, record), self._paths[turn % 2]
        self._size = 0
        for each in self._paths:
            with suppress(OSError):  # the room that it has may yet be enough
                _reserve(each, len(framed))
        _write(path, 0, framed, sync=True)
        self._turn, self._end, self._size = turn, len(framed), path.stat().st_size

    def append(self, record: bytes, *, sync: bool) -> bool:
        """False if there is no room for it in this turn."""
        framed = _frame(self._turn, record)
        if self._end + len(framed) > self._size:
            return False
        _write(self._paths[self._turn % 2], self._end, framed, sync=sync)
        self._end += len(framed)
        return True


def _frame(turn: int, record: bytes) -> bytes:
    packed = zstandard.compress(record, 1)
    return _HEADER.pack(turn, len(packed), _checksum(turn, packed)) + packed


def _checksum(turn: int, packed: bytes) -> int:
    return zlib.crc32(packed, zlib.crc32(turn.to_bytes(8)))


def _read_turn(path: Path) -> tuple[int, list[bytes]]:
    try:
        data = path.read_bytes()
    except OSError:
        return 0, []
    own_turn, start, records = 0, 0, []
    while start + _HEADER.size <= len(data):
        turn, size, checksum = _HEADER.unpack_from(data, start)
        start += _HEADER.size + size
        packed = data[start - size : start]
        if checksum != _checksum(turn, packed) or own_turn not in (0, turn):
            break
        own_turn = turn
        records.append(zstandard.decompress(packed))
    return own_turn, records


def _reserve(path: Path, first_record_bytes: int) -> None:
    """By writing, since a file that is only made longer gets no room on the disk."""
    with path.open("ab") as file:
        if file.tell() < max(MIN_FILE_BYTES, _ROOM * first_record_bytes):
            file.write(bytes(max(MIN_FILE_BYTES, 2 * _ROOM * first_record_bytes) - file.tell()))


def _write(path: Path, offset: int, data: bytes, *, sync: bool) -> None:
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)
        file.flush()
        if sync:
            os.fsync(file.fileno())
