"""The SM160's side of function 0x45. It shares no code with the driver."""

import struct
import zlib
from collections.abc import Callable

MAX_FRAME = 20480
NEXT = b"\0\0"
NO_SUCH_FILE = 2  # the maker lists no status but 0

_MIN_FRAME = 58
_FRAME = struct.Struct("<HIHHH")  # transfer, offset, part size, CRC16, flags
_HEAD = struct.Struct("<BBI")  # type, compression, length of the options
_TAIL = struct.Struct("<QI")  # length of the data, CRC32
_READ_OPTIONS = struct.Struct("<QQh")  # offset, size, length of the name
_FROM_MASTER, _FIRST, _LAST = 1, 2, 4
_READ, _NEGOTIATE, _REPLY = 0x07, 0x0C, 0x80
_CHUNK_BYTES = 4096

# Given a path, an offset and a size: those bytes, or None if there is no such file.
ReadFile = Callable[[str, int, int], bytes | None]


def _crc16_entry(register: int) -> int:
    for _ in range(8):
        register = register >> 1 ^ (0xA001 if register & 1 else 0)
    return register


_CRC16 = [_crc16_entry(byte) for byte in range(256)]


def crc16(data: bytes) -> int:
    register = 0
    for byte in data:
        register = register >> 8 ^ _CRC16[(register ^ byte) & 0xFF]
    return register


def frame(transfer: int, offset: int, flags: int, part: bytes) -> bytes:
    check = crc16(_FRAME.pack(transfer, offset, len(part), 0, flags) + part)
    return _FRAME.pack(transfer, offset, len(part), check, flags) + part


def datagram(kind: int, options: bytes, data: bytes = b"") -> bytes:
    covered = _HEAD.pack(kind, 0, len(options)) + options + data
    return covered + _TAIL.pack(len(data), zlib.crc32(covered))


def _inverted_end(data: bytes) -> bytes:
    return data[:-1] + bytes([data[-1] ^ 0xFF])


# Each takes a frame's transfer id, offset, flags and part, and is wrong in one respect only.
DAMAGES: dict[str, Callable[[int, int, int, bytes], bytes | None]] = {
    "crc16": lambda *fields: _inverted_end(frame(*fields)),
    "crc32": lambda transfer, at, flags, part: frame(transfer, at, flags, _inverted_end(part)),
    "transfer-id": lambda transfer, at, flags, part: frame(transfer ^ 1, at, flags, part),
    "offset": lambda transfer, at, flags, part: frame(transfer, at + 1, flags, part),
    "lost": lambda *_: None,
}


class Transfers:
    """One master's transfers, one after another. Whatever is damaged gets no reply."""

    def __init__(self, read_file: ReadFile) -> None:
        self._read_file = read_file
        self._frame_size = MAX_FRAME
        self._transfer: int | None = None
        self._request = self._reply = b""
        self._sent = 0

    def take(self, data: bytes, largest_frame: int) -> tuple[int, int, int, bytes] | bytes | None:
        """The fields of the frame that answers `data`, or NEXT, or None for silence."""
        if data == NEXT:
            return self._next_frame()
        if not _FRAME.size <= len(data) <= self._frame_size:
            return None
        transfer, offset, _, _, flags = _FRAME.unpack_from(data)
        part = data[_FRAME.size :]
        if data != frame(transfer, offset, flags, part) or not flags & _FROM_MASTER:
            return None
        self._reply, self._sent = b"", 0
        if flags & _FIRST:
            self._transfer, self._request = transfer, b""
        if (transfer, offset) != (self._transfer, len(self._request)):
            return None
        self._request += part
        if not flags & _LAST:
            return NEXT
        self._reply = self._execute(self._request, largest_frame)
        return self._next_frame()

    def _next_frame(self) -> tuple[int, int, int, bytes] | None:
        start = self._sent
        part = self._reply[start : start + self._frame_size - _FRAME.size]
        if not part or self._transfer is None:
            return None
        self._sent += len(part)
        flags = (_FIRST if start == 0 else 0) | (_LAST if self._sent == len(self._reply) else 0)
        return self._transfer, len(self._request) + start, flags, part

    def _execute(self, request: bytes, largest_frame: int) -> bytes:
        options = request[_HEAD.size : -_TAIL.size]
        if not options or request != datagram(kind := request[0], options):
            return b""
        if kind == _NEGOTIATE and len(options) == 4:
            asked = int.from_bytes(options, "little", signed=True)
            self._frame_size = max(_MIN_FRAME, min(asked, largest_frame))
            granted = self._frame_size.to_bytes(4, "little")
            return datagram(kind | _REPLY, _status(0, b"OK") + granted)
        if kind == _READ and len(options) > _READ_OPTIONS.size:
            offset, size, name_length = _READ_OPTIONS.unpack_from(options)
            name = options[_READ_OPTIONS.size :]
            if name_length == len(name) - 1 and name[-1] == 0:
                content = self._read_file(name[:-1].decode("cp1251", "replace"), offset, size)
                return _file_reply(content)
        return b""


def _file_reply(content: bytes | None) -> bytes:
    if content is None:
        return datagram(_READ | _REPLY, _status(NO_SUCH_FILE, b"No such file or directory"))
    chunks = [content[at : at + _CHUNK_BYTES] for at in range(0, len(content), _CHUNK_BYTES)]
    data = b"".join(len(chunk).to_bytes(2, "little") + chunk for chunk in [*chunks, b""])
    return datagram(_READ | _REPLY, _status(0, b"OK"), data)


def _status(code: int, text: bytes) -> bytes:
    return struct.pack("<ih", code, len(text)) + text + b"\0"
