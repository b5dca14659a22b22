"""The head: samples not yet sealed, in one row per commit for each shard of tags.

Shards go by tag id, so a reader knows where to look whatever became of the devices and their read
plans, and sealing one is a small, even piece of work.
"""

import json
import struct
from collections.abc import Iterable, Iterator, Mapping
from typing import TypedDict

import numpy as np
import zstandard
from numpy.typing import NDArray

from scada_web.historian.storage.codec import require_version
from scada_web.historian.storage.columns import decompress
from scada_web.historian.storage.damage import decoding
from scada_web.historian.storage.samples import TEXT, Ints, Samples, grouped, join

SHARD_SIZE = 256

_VERSION = 2  # its body ends with the stretch of the row's samples, which version 1 lacks
_HEADER = struct.Struct("<BI")
_STRETCH = struct.Struct("<I")
# Plain records: a reader goes through hundreds of rows, and can treat them all as one array.
_RECORD = np.dtype([("slot", "u1"), ("code", "u1"), ("time", "<i8"), ("word", "<i8")])


class HeadRow(TypedDict):
    shard: int
    start_ms: int
    end_ms: int
    count: int
    data: bytes


def pack_head(tag_ids: Ints, samples: Samples) -> Iterator[HeadRow]:
    """The samples must be of one stretch of the clock, as those of a commit are."""
    stretch = int(samples.all_stretches().max(initial=0))
    records = np.empty(len(samples), _RECORD)
    records["slot"], records["code"] = tag_ids % SHARD_SIZE, samples.codes
    records["time"], records["word"] = samples.times, samples.words
    compressor = zstandard.ZstdCompressor(level=1, write_checksum=True)
    for shard, positions in grouped(tag_ids // SHARD_SIZE):
        body = records.take(positions).view(np.uint8).reshape(len(positions), -1).T.tobytes()
        if samples.texts is not None:
            texts = samples.texts[positions[samples.codes[positions] == TEXT]]
            body += json.dumps(texts.tolist()).encode() if len(texts) else b""
        body += _STRETCH.pack(stretch) if stretch else b""
        times = samples.times[positions]
        yield HeadRow(
            shard=shard,
            start_ms=int(times.min()),
            end_ms=int(times.max()),
            count=len(positions),
            data=_HEADER.pack(_VERSION if stretch else 1, len(positions))
            + compressor.compress(body),
        )


def pack_tags(by_tag: Mapping[int, Samples]) -> list[HeadRow]:
    ids = np.repeat(np.array(list(by_tag), np.int64), [len(own) for own in by_tag.values()] or 0)
    return list(pack_head(ids, join(list(by_tag.values())))) if len(ids) else []


def slot_bits(data: bytes) -> bytes:
    """A bit for each tag of the shard, set if this row has samples of it."""
    present = np.zeros(SHARD_SIZE, np.bool_)
    present[_unpack_row(data)[0][0]] = True  # the first plane
    return np.packbits(present).tobytes()


def slots_and_times(data: bytes) -> tuple[NDArray[np.uint8], Ints]:
    """Of one row's samples. Raises Damaged."""
    with decoding():
        records = _as_records(_unpack_row(data)[0])
    return records["slot"], records["time"]


def unpack_head(shard: int, rows: Iterable[bytes]) -> dict[int, Samples]:
    """The samples of one shard's rows by tag id, each in time order. Raises Damaged."""
    planes = [np.empty((_RECORD.itemsize, 0), np.uint8)]
    strings: list[str] = []
    stretches = [0]  # of each of the planes
    with decoding():
        for own_planes, own_strings, stretch in map(_unpack_row, rows):
            planes.append(own_planes)
            strings += own_strings
            stretches.append(stretch)
    records = _as_records(np.concatenate(planes, axis=1))
    texts = None
    if strings:
        texts = np.empty(len(records), object)
        texts[records["code"] == TEXT] = np.array(strings, object)
    numbers = np.repeat(stretches, [each.shape[1] for each in planes]) if any(stretches) else None
    samples = Samples(records["time"], records["code"], records["word"], texts, numbers)
    return {
        shard * SHARD_SIZE + slot: samples[positions].in_time_order()
        for slot, positions in grouped(records["slot"])
    }


def _unpack_row(data: bytes) -> tuple[NDArray[np.uint8], list[str], int]:
    """Its planes of bytes, its texts and its stretch."""
    version, count = _HEADER.unpack_from(data)
    require_version(version, _VERSION)
    body, stretch = decompress(data[_HEADER.size :]), 0
    if version > 1:
        body, (stretch,) = body[: -_STRETCH.size], _STRETCH.unpack(body[-_STRETCH.size :])
    size = count * _RECORD.itemsize
    planes = np.frombuffer(body, np.uint8, size).reshape(-1, count)
    return planes, json.loads(body[size:]) if len(body) > size else [], stretch


def _as_records(planes: NDArray[np.uint8]) -> NDArray[np.void]:
    return np.ascontiguousarray(planes.T).view(_RECORD).ravel()
