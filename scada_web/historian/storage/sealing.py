"""Turning one shard's head into chunks.

A tag's chunks never overlap in time, which keeps their summaries true and reading simple: a sample
that falls inside an existing chunk is merged into it.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, Engine, bindparam, delete, func, insert, select, update

from scada_web.core.database import reading, writing
from scada_web.historian.storage import tables
from scada_web.historian.storage.codec import decode_chunk, encode_chunk
from scada_web.historian.storage.head import SHARD_SIZE, unpack_head
from scada_web.historian.storage.samples import Samples, grouped, join
from scada_web.historian.storage.summary import COLUMN_NAMES, Summary, summarise
from scada_web.historian.storage.tables import chunk_data_table, chunk_table, head_table, tag_table

CHUNK_SAMPLES = 600
FULL_HEAD_SAMPLES = CHUNK_SAMPLES * SHARD_SIZE
_SHORT_CHUNK_SAMPLES = 450  # a chunk with fewer takes in the samples that follow it


class _OldChunk(NamedTuple):
    tag_id: int
    start_ms: int
    end_ms: int
    sample_count: int
    data_id: int


class _NewChunk(NamedTuple):
    tag_id: int
    summary: Summary
    data: bytes


_OLD_CHUNKS = select(*chunk_table.c["tag_id", "start_ms", "end_ms", "count", "data_id"])
_DATA = select(chunk_data_table.c.data).where(chunk_data_table.c.id == bindparam("data_id"))


def seal(engine: Engine, shard: int) -> int:
    """Seal a shard's oldest rows, and say how many samples are left. For the one writer only."""
    old: list[_OldChunk] = []
    new: list[_NewChunk] = []
    with reading(engine) as connection:  # the slow part leaves the database open to other writes
        last_row, left = _choose_rows(connection, shard)
        sealed = (head_table.c.shard == shard) & (head_table.c.id <= last_row)
        rows = select(head_table.c.data).where(sealed).order_by(head_table.c.id)
        tails = _last_chunks(connection, shard)
        for tag_id, samples in unpack_head(shard, connection.scalars(rows)).items():
            for replaced, run in _place(connection, tails.get(tag_id), samples):
                old += [replaced] if replaced else []
                new += [_NewChunk(tag_id, summarise(cut), encode_chunk(cut)) for cut in _cut(run)]
    with writing(engine) as connection:
        connection.execute(delete(head_table).where(sealed))
        _delete_chunks(connection, old)
        _insert_chunks(connection, new)
    return left


def _choose_rows(connection: Connection, shard: int) -> tuple[int, int]:
    """The last row to seal and the samples after it. A long backlog takes several rounds."""
    rows = select(*head_table.c["id", "count"]).where(head_table.c.shard == shard)
    last_row = taken = left = 0
    for row_id, count in connection.execute(rows.order_by(head_table.c.id)).all():
        if taken < 2 * FULL_HEAD_SAMPLES:
            last_row, taken = row_id, taken + count
        else:
            left += count
    return last_row, left


def _last_chunks(connection: Connection, shard: int) -> dict[int, _OldChunk]:
    own = chunk_table.alias()
    end_ms = select(func.max(own.c.end_ms)).where(own.c.tag_id == tag_table.c.id).scalar_subquery()
    query = _OLD_CHUNKS.join_from(
        tag_table,
        chunk_table,
        (chunk_table.c.tag_id == tag_table.c.id) & (chunk_table.c.end_ms == end_ms),
    ).where(tag_table.c.id.between(shard * SHARD_SIZE, (shard + 1) * SHARD_SIZE - 1))
    return {row.tag_id: _OldChunk(*row) for row in connection.execute(query).all()}


def _place(
    connection: Connection, tail: _OldChunk | None, samples: Samples
) -> Iterator[tuple[_OldChunk | None, Samples]]:
    """Runs of samples that no remaining chunk interrupts, each with the chunk that it absorbed."""
    if tail is None:
        yield None, samples
        return
    chunks = [tail]
    if samples.times[0] < tail.start_ms:
        chunks = _chunks_around(connection, tail.tag_id, int(samples.times[0]))
    starts = np.array([chunk.start_ms for chunk in chunks])
    for started, positions in grouped(starts.searchsorted(samples.times, "right")):
        run, chunk = samples[positions], chunks[started - 1] if started else None
        if chunk and (run.times[0] <= chunk.end_ms or chunk.sample_count < _SHORT_CHUNK_SAMPLES):
            data = connection.execute(_DATA, {"data_id": chunk.data_id}).scalar_one()
            yield chunk, join([decode_chunk(data), run]).in_time_order()
        else:
            yield None, run


def _chunks_around(connection: Connection, tag_id: int, time_ms: int) -> list[_OldChunk]:
    """The last chunk that ends before this time, and all that follow."""
    own, end_ms = _OLD_CHUNKS.where(chunk_table.c.tag_id == tag_id), chunk_table.c.end_ms
    before = connection.execute(own.where(end_ms < time_ms).order_by(end_ms.desc()).limit(1)).all()
    after = connection.execute(own.where(end_ms >= time_ms).order_by(end_ms)).all()
    return [_OldChunk(*row) for row in (*before, *after)]


def _cut(run: Samples) -> Iterator[Samples]:
    """Even pieces, never parting samples of the same time."""
    pieces = max(1, round(len(run) / CHUNK_SAMPLES))
    firsts = run.times[[len(run) * piece // pieces for piece in range(pieces)]]
    for start, stop in pairwise([*sorted(set(run.times.searchsorted(firsts).tolist())), len(run)]):
        yield run[start:stop]


def _delete_chunks(connection: Connection, chunks: list[_OldChunk]) -> None:
    if not chunks:
        return
    connection.execute(
        delete(chunk_table).where(
            chunk_table.c.tag_id == bindparam("tag"), chunk_table.c.end_ms == bindparam("end")
        ),
        [{"tag": chunk.tag_id, "end": chunk.end_ms} for chunk in chunks],
    )
    connection.execute(
        delete(chunk_data_table).where(chunk_data_table.c.id == bindparam("data_id")),
        [{"data_id": chunk.data_id} for chunk in chunks],
    )


def _insert_chunks(connection: Connection, chunks: list[_NewChunk]) -> None:
    if not chunks:
        return
    last_id = connection.execute(select(tables.progress_table.c.last_chunk)).scalar_one()
    connection.execute(update(tables.progress_table).values(last_chunk=last_id + len(chunks)))
    numbered = list(enumerate(chunks, last_id + 1))
    connection.execute(
        insert(chunk_data_table),
        [{"id": data_id, "data": chunk.data} for data_id, chunk in numbered],
    )
    connection.execute(
        insert(chunk_table),
        [
            dict(zip(COLUMN_NAMES, chunk.summary, strict=True), tag_id=chunk.tag_id, data_id=number)
            for number, chunk in numbered
        ],
    )
