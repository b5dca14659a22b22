"""Turning one shard's head into chunks.

A tag's chunks never overlap in time, which keeps their summaries true and reading simple: a sample
that falls inside an existing chunk is merged into it.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from sqlalchemy import (
    Connection,
    Engine,
    bindparam,
    case,
    delete,
    func,
    insert,
    select,
    update,
)

from scada_web.core.database import reading, writing
from scada_web.core.database.checksums import suspect
from scada_web.core.database.schema import AnyRow
from scada_web.historian.storage import tables
from scada_web.historian.storage.chunk_rows import CHUNKS, Chunk, sound_chunk
from scada_web.historian.storage.codec import encode_chunk
from scada_web.historian.storage.damage import Damaged
from scada_web.historian.storage.head import SHARD_SIZE, unpack_head
from scada_web.historian.storage.head_rows import HEAD_ROWS, head_damage
from scada_web.historian.storage.samples import Samples, grouped, join
from scada_web.historian.storage.summary import Summary, summarise
from scada_web.historian.storage.tables import chunk_data_table, chunk_table, head_table, tag_table

CHUNK_SAMPLES = 600
FULL_HEAD_SAMPLES = CHUNK_SAMPLES * SHARD_SIZE
_COUNT = head_table.c["count"]
SAMPLES_IN_ROW = case(
    (_COUNT.between(0, 2 * FULL_HEAD_SAMPLES), _COUNT), else_=2 * FULL_HEAD_SAMPLES
)  # even if damaged
_SHORT_CHUNK_SAMPLES = 450  # a chunk with fewer takes in the samples that follow it


class _NewChunk(NamedTuple):
    tag_id: int
    summary: Summary
    data: bytes


def seal(engine: Engine, shard: int) -> int:
    """Seal a shard's oldest rows, and say how many samples are left. For the one writer only.

    Raises Damaged if a row must be set aside first.
    """
    with reading(engine) as connection:  # the slow part leaves the database open to other writes
        rows, left = _choose_rows(connection, shard)
        if not rows:
            return 0
        old, new = _plan(connection, unpack_head(shard, [row.data for row in rows]))
    with writing(engine) as connection:
        sealed = (head_table.c.shard == shard) & (head_table.c.id <= rows[-1].id)
        connection.execute(delete(head_table).where(sealed))
        _delete_chunks(connection, old)
        _insert_chunks(connection, new)
    return left


def store_sealed(connection: Connection, by_tag: Mapping[int, Samples]) -> None:
    """Put a few samples straight into chunks. Raises Damaged, as `seal` does."""
    if by_tag:
        old, new = _plan(connection, by_tag)
        _delete_chunks(connection, old)
        _insert_chunks(connection, new)


def _choose_rows(connection: Connection, shard: int) -> tuple[list[AnyRow], int]:
    """The rows to seal and the samples after them. A long backlog takes several rounds."""
    counts = select(head_table.c.id, SAMPLES_IN_ROW).where(head_table.c.shard == shard)
    last_row = taken = left = 0
    for row_id, count in connection.execute(counts.order_by(head_table.c.id)).all():
        if taken < 2 * FULL_HEAD_SAMPLES:
            last_row, taken = row_id, taken + count
        else:
            left += count
    chosen = HEAD_ROWS.where(head_table.c.id <= last_row)
    rows = list(connection.execute(chosen, {"shard": shard}))
    damaged = [(row, damage) for row in rows if (damage := head_damage(connection, row))]
    for row, _ in damaged:
        suspect(connection, head_table, row._mapping)
    if damaged:
        raise Damaged(damaged[0][1].cause)
    return rows, left


def _plan(
    connection: Connection, by_tag: Mapping[int, Samples]
) -> tuple[list[Chunk], list[_NewChunk]]:
    """The chunks to remove, and those to add."""
    old: list[Chunk] = []
    new: list[_NewChunk] = []
    tails = _last_chunks(connection, min(by_tag), max(by_tag))
    for tag_id, samples in by_tag.items():
        for replaced, run in _place(connection, tails.get(tag_id), samples):
            old += [replaced] if replaced else []
            new += [_NewChunk(tag_id, summarise(cut), encode_chunk(cut)) for cut in _cut(run)]
    return old, new


def _last_chunks(connection: Connection, first_id: int, last_id: int) -> dict[int, Chunk]:
    own = chunk_table.alias()
    end_ms = select(func.max(own.c.end_ms)).where(own.c.tag_id == tag_table.c.id).scalar_subquery()
    query = CHUNKS.join_from(
        tag_table,
        chunk_table,
        (chunk_table.c.tag_id == tag_table.c.id) & (chunk_table.c.end_ms == end_ms),
    ).where(tag_table.c.id.between(first_id, last_id))
    return {row.tag_id: sound_chunk(connection, row) for row in connection.execute(query).all()}


def _place(
    connection: Connection, tail: Chunk | None, samples: Samples
) -> Iterator[tuple[Chunk | None, Samples]]:
    """Runs of samples that no remaining chunk interrupts, each with the chunk that it absorbed."""
    if tail is None:
        yield None, samples
        return
    chunks = [tail]
    if samples.times[0] < tail.summary.start_ms:
        chunks = _chunks_around(connection, tail.tag_id, int(samples.times[0]))
    starts = np.array([chunk.summary.start_ms for chunk in chunks])
    for started, positions in grouped(starts.searchsorted(samples.times, "right")):
        run, chunk = samples[positions], chunks[started - 1] if started else None
        if chunk and (
            run.times[0] <= chunk.summary.end_ms
            or chunk.summary.sample_count < _SHORT_CHUNK_SAMPLES
        ):
            yield chunk, join([chunk.require(connection), run]).in_time_order()
        else:
            yield None, run


def _chunks_around(connection: Connection, tag_id: int, time_ms: int) -> list[Chunk]:
    """The last chunk that ends before this time, and all that follow."""
    own, end_ms = CHUNKS.where(chunk_table.c.tag_id == tag_id), chunk_table.c.end_ms
    before = connection.execute(own.where(end_ms < time_ms).order_by(end_ms.desc()).limit(1)).all()
    after = connection.execute(own.where(end_ms >= time_ms).order_by(end_ms)).all()
    return [sound_chunk(connection, row) for row in (*before, *after)]


def _cut(run: Samples) -> Iterator[Samples]:
    """Even pieces, never parting samples of the same time."""
    pieces = max(1, round(len(run) / CHUNK_SAMPLES))
    firsts = run.times[[len(run) * piece // pieces for piece in range(pieces)]]
    for start, stop in pairwise([*sorted(set(run.times.searchsorted(firsts).tolist())), len(run)]):
        yield run[start:stop]


def _delete_chunks(connection: Connection, chunks: list[Chunk]) -> None:
    if not chunks:
        return
    connection.execute(
        delete(chunk_table).where(
            chunk_table.c.tag_id == bindparam("tag"), chunk_table.c.end_ms == bindparam("end")
        ),
        [{"tag": chunk.tag_id, "end": chunk.summary.end_ms} for chunk in chunks],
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
            Chunk.new(chunk.tag_id, number, chunk.summary, chunk.data).columns
            for number, chunk in numbered
        ],
    )
