"""The bytes of a chunk: a version, a count, then columns of times, codes, values and stretches."""

import struct

import numpy as np

from drivers import msg
from scada_web.historian.storage.columns import ColumnReader, ColumnWriter
from scada_web.historian.storage.damage import Damaged, decoding
from scada_web.historian.storage.floats import read_floats, write_floats
from scada_web.historian.storage.samples import BOOL, FLOAT, TEXT, Samples

MAX_CHUNK_SAMPLES = 2_000_000  # a damaged count must not exhaust the memory

_VERSION = 2  # version 1 has no stretches
_HEADER = struct.Struct("<BI")


def encode_chunk(samples: Samples) -> bytes:
    writer = ColumnWriter()
    writer.integers(samples.times)
    writer.integers(samples.codes.astype(np.int64))
    for code, _ in _good_codes(np.bincount(samples.codes).tolist()):
        chosen = samples.codes == code
        if code == TEXT:
            writer.texts(samples.all_texts()[chosen].tolist())
        elif code == FLOAT:
            write_floats(writer, samples.words[chosen].view(np.float64))
        else:
            writer.integers(samples.words[chosen])
    if has_stretches := samples.all_stretches().any():
        writer.integers(samples.all_stretches())
    return _HEADER.pack(_VERSION if has_stretches else 1, len(samples)) + writer.finish()


@decoding()
def decode_chunk(data: bytes) -> Samples:
    """Raises Damaged."""
    version, count = _HEADER.unpack_from(data)
    require_version(version, _VERSION)
    if not 0 < count <= MAX_CHUNK_SAMPLES:
        raise ValueError("its count is wrong")
    reader = ColumnReader(data[_HEADER.size :])
    times = reader.integers(count)
    codes = reader.integers(count).astype(np.uint8)
    words = np.zeros(count, np.int64)
    texts = None
    for code, how_many in _good_codes(np.bincount(codes).tolist()):
        chosen = codes == code
        if code == TEXT:
            texts = np.empty(count, object)
            texts[chosen] = np.array(reader.texts(), object)
        elif code == FLOAT:
            words[chosen] = read_floats(reader, how_many).view(np.int64)
        else:
            words[chosen] = reader.integers(how_many)
    return Samples(times, codes, words, texts, reader.integers(count) if version > 1 else None)


def require_version(found: int, known: int) -> None:
    if not 0 < found <= known:
        raise Damaged(
            msg("the archive holds samples in format {found}, which needs a newer scada-web", found)
        )


def _good_codes(counts: list[int]) -> list[tuple[int, int]]:
    return [(code, count) for code, count in enumerate(counts) if count and code >= BOOL]
