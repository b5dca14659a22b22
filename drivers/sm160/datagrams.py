"""The requests and replies that the frames of a file transfer carry. No I/O."""

import struct
import zlib

from drivers import Refused, msg
from drivers.sm160.frames import MIN_FRAME, Damaged

NEGOTIATE, READ_FILE = 0x0C, 0x07

_REPLY_BIT = 0x80
_HEAD, _TAIL, _STATUS = struct.Struct("<BBI"), struct.Struct("<QI"), struct.Struct("<iH")
_TO_THE_END = 2**64 - 1
_ENCODING = "cp1251"
_MAX_PATH, _MAX_OPTIONS, _MAX_SHOWN_TEXT = 1024, 1 << 16, 200


class FileRefused(Refused):
    """The SM160 answered with an error status, as it does for a file that it does not have."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(
            msg("the SM160 answered: {text} (status {code})", text or msg("error"), code)
        )
        self.code = code


class FileTooLarge(Refused):
    def __init__(self, limit: int) -> None:
        super().__init__(
            msg("the file is larger than the limit of {limit} bytes; see `max_file_size`", limit)
        )


def _request(kind: int, options: bytes) -> bytes:
    body = _HEAD.pack(kind, 0, len(options)) + options
    # As in the maker's printed frames, and against its prose, the CRC leaves the data length out.
    return body + _TAIL.pack(0, zlib.crc32(body))


def negotiation(frame_size: int) -> bytes:
    return _request(NEGOTIATE, struct.pack("<i", frame_size))


def file_request(path: str, offset: int = 0, size: int | None = None) -> bytes:
    try:
        name = path.encode(_ENCODING)
    except UnicodeEncodeError:
        raise ValueError(msg("a path can only have Latin and Cyrillic letters")) from None
    if not 0 < len(name) <= _MAX_PATH or b"\0" in name:
        raise ValueError(msg("a path is 1 to {limit} characters of text", _MAX_PATH))
    span = struct.pack("<QQH", offset, _TO_THE_END if size is None else size, len(name))
    return _request(READ_FILE, span + name + b"\0")


class ReplyReader:
    """Takes a reply apart as it arrives, so that it never holds much more than `limit` bytes."""

    def __init__(self, request_kind: int, limit: int) -> None:
        self._kind, self._limit = request_kind | _REPLY_BIT, limit
        self._pending, self._content = bytearray(), bytearray()
        self._options: bytes | None = None
        self._crc = self._data_size = self._chunk_left = 0
        self._has_ended = False

    def feed(self, part: bytes) -> None:
        """Raises Damaged or FileTooLarge."""
        self._pending += part
        if self._options is None and not self._take_options():
            return
        # The last bytes so far may turn out to be the tail.
        while (available := len(self._pending) - _TAIL.size) >= (1 if self._chunk_left else 2):
            if self._has_ended:
                raise Damaged(msg("the reply goes on after the end of the file"))
            piece = self._take(min(available, self._chunk_left) or 2)
            self._data_size += len(piece)
            if self._chunk_left:
                self._chunk_left -= len(piece)
                if len(self._content) + len(piece) > self._limit:
                    raise FileTooLarge(self._limit)
                self._content += piece
            else:
                self._chunk_left = int.from_bytes(piece, "little")
                self._has_ended = self._chunk_left == 0

    def _take(self, size: int) -> bytes:
        piece = bytes(self._pending[:size])
        del self._pending[:size]
        self._crc = zlib.crc32(piece, self._crc)
        return piece

    def _take_options(self) -> bool:
        if len(self._pending) < _HEAD.size:
            return False
        kind, compression, size = _HEAD.unpack_from(self._pending)
        if kind != self._kind or not _STATUS.size < size <= _MAX_OPTIONS:
            raise Damaged(msg("the reply is not one to this request"))
        if compression:
            raise Damaged(msg("the reply is compressed, which was not asked for"))
        if len(self._pending) < _HEAD.size + size:
            return False
        self._options = self._take(_HEAD.size + size)[_HEAD.size :]
        return True

    def _finish(self) -> bytes:
        """The options that follow the status."""
        if self._options is None or len(self._pending) != _TAIL.size:
            raise Damaged(msg("the reply is cut short"))
        if _TAIL.unpack(self._pending) != (self._data_size, self._crc):
            raise Damaged(msg("the reply's checksum or length is wrong"))
        code, length = _STATUS.unpack_from(self._options)
        rest = self._options[_STATUS.size :]
        if code:
            text = rest[:length].decode(_ENCODING, "replace")[:_MAX_SHOWN_TEXT]
            raise FileRefused(code, "".join(filter(str.isprintable, text)).strip())
        return rest[length + 1 :]

    def granted_size(self) -> int:
        """After the last part of a negotiation's reply. Raises Damaged or FileRefused."""
        options = self._finish()
        size = int.from_bytes(options, "little", signed=True)
        if len(options) != 4 or size < MIN_FRAME:
            raise Damaged(msg("it grants no usable frame size"))
        return size

    def content(self) -> bytes:
        """After the last part of a file's reply. Raises Damaged or FileRefused."""
        self._finish()
        if not self._has_ended:
            raise Damaged(msg("the file is cut short"))
        return bytes(self._content)
