"""Columns of integers and texts, packed into one zstd frame."""

import json
import struct
import threading

import numpy as np
import zstandard

from scada_web.historian.storage.samples import Ints

MAX_FRAME_BYTES = 2**27

_INTEGERS = struct.Struct("<?Bqq")  # are they differences, bytes each, lowest, common divisor
_LENGTH = struct.Struct("<I")


class _Zstd(threading.local):
    """Contexts are costly to make and cannot be shared between threads."""

    def __init__(self) -> None:
        self.compressor = zstandard.ZstdCompressor(level=1, write_checksum=True)
        self.decompressor = zstandard.ZstdDecompressor()


_zstd = _Zstd()


def decompress(frame: bytes) -> bytes:
    """Its header is not covered by its checksum, and says how much memory to take."""
    header = zstandard.get_frame_parameters(frame)
    if not header.has_checksum or header.content_size > MAX_FRAME_BYTES:
        raise ValueError("the header of its frame is wrong")
    return _zstd.decompressor.decompress(frame, allow_extra_data=False)


class ColumnWriter:
    """Takes fields and columns in order, and packs them."""

    def __init__(self) -> None:
        self._fields = bytearray()
        self._planes: list[bytes] = []

    def fields(self, layout: struct.Struct, *values: float) -> None:
        self._fields += layout.pack(*values)

    def texts(self, texts: list[str]) -> None:
        encoded = json.dumps(texts, ensure_ascii=False).encode(errors="surrogatepass")
        self.fields(_LENGTH, len(encoded))
        self._fields += encoded

    def integers(self, column: Ints) -> None:
        """At least one. Overflow does no harm, since reading wraps round in the same way."""
        first = int(column[0])
        if (column == first).all():
            self.fields(_INTEGERS, False, 0, first, 1)
            return
        steps = column[1:] - column[:-1]
        as_steps = _spread(steps) < _spread(column)
        stored = steps if as_steps else column
        lowest = stored.min()
        offsets = (stored - lowest).view(np.uint64)
        divisor = int(np.gcd.reduce(offsets))
        if 1 < divisor < 2**63:
            offsets //= np.uint64(divisor)
        else:
            divisor = 1
        width = (int(offsets.max()).bit_length() + 7) // 8
        self.fields(_INTEGERS, as_steps, width, int(lowest), divisor)
        if as_steps:
            self._fields += first.to_bytes(8, "little", signed=True)
        by_byte = offsets.astype("<u8", copy=False).view(np.uint8).reshape(-1, 8)
        self._planes += [by_byte[:, byte].tobytes() for byte in range(width)]

    def finish(self) -> bytes:
        # A block for each plane of bytes gives it an entropy code of its own.
        blocks = [_LENGTH.pack(len(self._fields)) + self._fields, *self._planes]
        stream = _zstd.compressor.compressobj(size=sum(map(len, blocks)))
        packed = [
            stream.compress(block) + stream.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)
            for block in blocks[:-1]
        ]
        return b"".join([*packed, stream.compress(blocks[-1]), stream.flush()])


class ColumnReader:
    """Reads back what a `ColumnWriter` was given, in the same order."""

    def __init__(self, frame: bytes) -> None:
        self._data = decompress(frame)
        self._field_at = _LENGTH.size
        self._plane_at: int = _LENGTH.size + _LENGTH.unpack_from(self._data)[0]

    def fields(self, layout: struct.Struct) -> tuple[float, ...]:
        return layout.unpack(self._take(layout.size))

    def texts(self) -> list[str]:
        (length,) = _LENGTH.unpack(self._take(_LENGTH.size))
        texts: list[str] = json.loads(self._take(length).decode(errors="surrogatepass"))
        return texts

    def integers(self, count: int) -> Ints:
        as_steps, width, lowest, divisor = _INTEGERS.unpack(self._take(_INTEGERS.size))
        stored = count - as_steps
        by_byte = np.zeros((count, 8), np.uint8)
        planes = np.frombuffer(self._data, np.uint8, stored * width, self._plane_at)
        by_byte[as_steps:, :width] = planes.reshape(width, stored).T
        self._plane_at += stored * width
        column: Ints = by_byte.view("<i8").ravel() * divisor + lowest
        if as_steps:
            column[0] = int.from_bytes(self._take(8), "little", signed=True)
            column.cumsum(out=column)
        return column

    def _take(self, size: int) -> bytes:
        self._field_at += size
        return self._data[self._field_at - size : self._field_at]


def _spread(column: Ints) -> float:
    numbers = column.astype(np.float64)
    return float(np.abs(numbers - numbers.sum() / len(numbers)).sum()) / len(numbers)
