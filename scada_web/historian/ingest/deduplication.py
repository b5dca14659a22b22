"""Back-dated samples, which their source may send more than once."""

from collections.abc import Iterator, Sequence

import numpy as np
from sqlalchemy import Connection

from scada_web.historian.query.reader import Reader
from scada_web.historian.query.request import TimeRange
from scada_web.historian.storage.head import HeadRow, pack_head, unpack_head
from scada_web.historian.storage.samples import Samples, join


def unstored(connection: Connection, rows: Sequence[HeadRow]) -> list[HeadRow]:
    """The rows without what is stored already, or repeated: the same tag, time and value."""
    reader = Reader(connection)
    fresh: dict[int, Samples] = {}
    for shard in {row["shard"] for row in rows}:
        own = [row for row in rows if row["shard"] == shard]
        span = TimeRange(min(row["start_ms"] for row in own), max(row["end_ms"] for row in own))
        for tag_id, samples in unpack_head(shard, [row["data"] for row in own]).items():
            fresh[tag_id] = _without_known(reader, tag_id, samples, span)
    ids = np.repeat(np.array(list(fresh), np.int64), [len(part) for part in fresh.values()] or 0)
    return list(pack_head(ids, join(list(fresh.values())))) if len(ids) else []


def _without_known(reader: Reader, tag_id: int, samples: Samples, span: TimeRange) -> Samples:
    known = set(_identities(reader.head(tag_id, span), samples))
    for chunk in reader.chunks(tag_id, span):
        if samples.between(chunk.summary.start_ms, chunk.summary.end_ms):
            known.update(_identities(reader.decode(chunk), samples))
    keep = np.zeros(len(samples), np.bool_)
    for position, identity in enumerate(_identities(samples, samples)):
        keep[position] = identity not in known
        known.add(identity)
    return samples[keep]


def _identities(samples: Samples, at_times_of: Samples) -> Iterator[tuple[object, ...]]:
    samples = samples[np.isin(samples.times, at_times_of.times)]
    columns = samples.times, samples.codes, samples.words, samples.all_texts()
    return zip(*(column.tolist() for column in columns), strict=True)
