"""History that would take too long to wait for, written before the server starts."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from sqlalchemy import Engine, select

from benchmarks.plant.work import WRAP, now_ms
from scada_web.core.database import open_database, reading, writing
from scada_web.core.readings import Batch
from scada_web.historian.ingest.batcher import Batcher
from scada_web.historian.storage.head import SHARD_SIZE, HeadRow, pack_head
from scada_web.historian.storage.head_rows import insert_head
from scada_web.historian.storage.samples import INT, Ints, Samples, grouped
from scada_web.historian.storage.sealing import CHUNK_SAMPLES, FULL_HEAD_SAMPLES, seal
from scada_web.historian.storage.tables import tag_table

DAY_MS = 86_400_000


def seed_unsealed(database: Path, tags: Sequence[str]) -> None:
    """A full round at 1 Hz, as a server leaves it just before sealing."""
    first_ms = now_ms() - (CHUNK_SAMPLES + 1) * 1000
    rows_of_slots: dict[bytes, list[HeadRow]] = {}  # a row does not depend on its shard
    with _registered(database, tags, first_ms) as (engine, ids), writing(engine) as connection:
        for shard, positions in grouped(ids // SHARD_SIZE):
            slots = ids[positions] % SHARD_SIZE
            if slots.tobytes() not in rows_of_slots:
                rows_of_slots[slots.tobytes()] = [
                    row
                    for time_ms in range(first_ms, first_ms + CHUNK_SAMPLES * 1000, 1000)
                    for row in pack_head(slots, _samples(np.full(len(slots), time_ms)))
                ]
            rows = rows_of_slots[slots.tobytes()]
            insert_head(connection, [{**row, "shard": shard} for row in rows])


def seed_sealed(database: Path, tag: str, days: int, step_ms: int) -> None:
    """One tag's history up to the present."""
    end_ms = now_ms() - 1000
    first_ms, span_ms = end_ms - days * DAY_MS, FULL_HEAD_SAMPLES * step_ms
    with _registered(database, [tag], first_ms) as (engine, ids):
        for start_ms in range(first_ms, end_ms, span_ms):
            times = np.arange(start_ms, min(start_ms + span_ms, end_ms), step_ms)
            rows = list(pack_head(ids.repeat(len(times)), _samples(times)))
            with writing(engine) as connection:
                insert_head(connection, rows)
            seal(engine, rows[0]["shard"])


@contextmanager
def _registered(
    database: Path, tags: Sequence[str], first_ms: int
) -> Iterator[tuple[Engine, Ints]]:
    engine = open_database(f"sqlite:///{database}")
    try:
        writer = Batcher(engine, now_ms)
        writer.add([Batch(tuple(tags), first_ms - 2, [0] * len(tags))])
        writer.end(None, first_ms - 1)
        writer.commit()
        with reading(engine) as connection:
            ids = np.array(connection.scalars(select(tag_table.c.id).order_by("id")).all())
        yield engine, ids
    finally:
        engine.dispose()


def _samples(times: Ints) -> Samples:
    noise = np.random.default_rng(times[0]).integers(0, 20, len(times))
    return Samples(times, np.full(len(times), INT, np.uint8), (times // 1000 + noise) % WRAP)
