"""Letting old history go, in steps that are each one small transaction."""

import sqlite3
from typing import cast

import numpy as np
from sqlalchemy import Connection, Engine, Table, delete, func, insert, select, update

from scada_web.core.database import writing
from scada_web.historian.query.gaps import EXPIRED, read_mark, write_mark
from scada_web.historian.query.trend import is_outlined_by
from scada_web.historian.storage import tables
from scada_web.historian.storage.codec import decode_chunk, encode_chunk
from scada_web.historian.storage.samples import BOOL, run_starts
from scada_web.historian.storage.summary import COLUMN_NAMES, SUMMARY_COLUMNS, Summary
from scada_web.historian.storage.tables import chunk_table, expired_table, tag_table, uptime_table
from scada_web.historian.storage.usage import note_size
from scada_web.project.model import ArchiveSettings

STEP_ROWS = 500
_STEP_TAGS = 100
_STEP_PAGES = 256
_SPARE_PAGES = 16  # the head would take these back at once
_MAX_PAUSE_MS = 86_400_000
_NOTE_UPTIME_EVERY_MS = 600_000


def clean_up_step(engine: Engine, settings: ArchiveSettings, now_ms: int) -> bool:
    """True while there is more to do. For the one writer, to call with or without a retention."""
    with writing(engine) as connection:
        uptime = _note_uptime(connection, now_ms)
        note_size(connection, now_ms)
        if settings.retention_s is None:
            return False
        if _expire_chunks(connection, _cutoff(uptime, settings.retention_s)):
            return True
        if settings.summary_retention_s is not None:
            cutoff_ms = _cutoff(uptime, settings.summary_retention_s)
            if _drop_summaries(connection, cutoff_ms) or _drop_events(connection, cutoff_ms):
                return True
    return engine.dialect.name == "sqlite" and _shrink_file(engine)


def _note_uptime(connection: Connection, now_ms: int) -> list[tuple[int, int]]:
    """The stretches in which the clock was seen to run, newest first, up to now."""
    from_ms = uptime_table.c.from_ms
    query = select(uptime_table).where(from_ms <= now_ms).order_by(from_ms.desc())
    stretches = [(row.from_ms, row.to_ms) for row in connection.execute(query)]
    if not stretches or now_ms - stretches[0][1] > _MAX_PAUSE_MS:
        connection.execute(insert(uptime_table).values(from_ms=now_ms, to_ms=now_ms))
        return [(now_ms, now_ms), *stretches]
    began_ms, seen_ms = stretches[0]
    if now_ms - seen_ms >= _NOTE_UPTIME_EVERY_MS:
        connection.execute(update(uptime_table).where(from_ms == began_ms).values(to_ms=now_ms))
    return [(began_ms, now_ms), *stretches[1:]]


def _cutoff(uptime: list[tuple[int, int]], retention_s: float) -> int:
    """A long pause cannot be told from a clock that jumped forward, so it ages nothing."""
    left_ms = round(retention_s * 1000)
    for from_ms, to_ms in uptime[:-1]:
        if left_ms <= to_ms - from_ms:
            return to_ms - left_ms
        left_ms -= to_ms - from_ms
    return max(uptime[-1][1] - left_ms, -(2**63))


def _tags_with_older(connection: Connection, table: Table, cutoff_ms: int) -> list[int]:
    oldest = select(func.min(table.c.end_ms)).where(table.c.tag_id == tag_table.c.id)
    query = select(tag_table.c.id).where(oldest.scalar_subquery() < cutoff_ms)
    return list(connection.scalars(query.limit(_STEP_TAGS)))


def _expire_chunks(connection: Connection, cutoff_ms: int) -> bool:
    room, ends_ms = STEP_ROWS, []
    for tag_id in _tags_with_older(connection, chunk_table, cutoff_ms):
        own, end_ms = chunk_table.c.tag_id == tag_id, chunk_table.c.end_ms
        query = select(chunk_table.c.data_id, *SUMMARY_COLUMNS).where(own, end_ms < cutoff_ms)
        rows = connection.execute(query.order_by(end_ms).limit(room)).all()
        remains = [_remains(connection, row[0], Summary(*row[1:])) for row in rows]
        connection.execute(insert(expired_table).values(tag_id=tag_id), remains)
        connection.execute(delete(chunk_table).where(own, end_ms <= rows[-1].end_ms))
        data_ids = [row.data_id for row in rows]
        connection.execute(
            delete(tables.chunk_data_table).where(tables.chunk_data_table.c.id.in_(data_ids))
        )
        ends_ms.append(rows[-1].end_ms)
        room -= len(rows)
        if not room:
            break
    if ends_ms:
        write_mark(connection, EXPIRED, max(*ends_ms, read_mark(connection, EXPIRED) or 0))
    return bool(ends_ms)


def _remains(connection: Connection, data_id: int, summary: Summary) -> dict[str, object]:
    outline = None
    if not is_outlined_by(summary):
        data = select(tables.chunk_data_table.c.data).where(tables.chunk_data_table.c.id == data_id)
        outline = _outline(connection.execute(data).scalar_one(), summary)
    return dict(zip(COLUMN_NAMES, summary, strict=True), data_id=data_id, outline=outline)


def _outline(data: bytes, summary: Summary) -> bytes:
    """A chunk's first, last, lowest and highest sample, and both ends of every gap."""
    samples = decode_chunk(data)
    keep = run_starts(np.minimum(samples.codes, BOOL))
    keep |= np.isin(samples.times, [ms for ms in (summary.min_ms, summary.max_ms) if ms])
    keep[-1] = True
    return encode_chunk(samples[keep])


def _drop_summaries(connection: Connection, cutoff_ms: int) -> bool:
    room = STEP_ROWS
    for tag_id in _tags_with_older(connection, expired_table, cutoff_ms):
        own, end_ms = expired_table.c.tag_id == tag_id, expired_table.c.end_ms
        query = select(end_ms).where(own, end_ms < cutoff_ms).order_by(end_ms).limit(room)
        ends = connection.scalars(query).all()
        connection.execute(delete(expired_table).where(own, end_ms <= ends[-1]))
        room -= len(ends)
        if not room:
            break
    return room < STEP_ROWS


def _drop_events(connection: Connection, cutoff_ms: int) -> bool:
    query = (
        select(tables.event_table.c.id)
        .where(tables.event_table.c.time_ms < cutoff_ms)
        .limit(STEP_ROWS)
    )
    if ids := connection.scalars(query).all():
        connection.execute(delete(tables.event_table).where(tables.event_table.c.id.in_(ids)))
    return bool(ids)


def _shrink_file(engine: Engine) -> bool:
    with engine.connect() as connection:

        def pragma(text: str) -> int:
            return int(connection.exec_driver_sql(f"PRAGMA {text}").one()[0])

        free_pages = pragma("freelist_count")
        if free_pages <= _SPARE_PAGES or not pragma("auto_vacuum"):
            return False
        # Run as a statement, this would stop after one page.
        driver = cast(sqlite3.Connection, connection.connection.driver_connection)
        driver.executescript(f"PRAGMA incremental_vacuum({_STEP_PAGES})")
        if free_pages > _STEP_PAGES + _SPARE_PAGES:
            return True
        timeout_ms = pragma("busy_timeout")
        pragma("busy_timeout = 0")  # a long reader, such as a backup, must not hold up the writer
        try:
            pragma("wal_checkpoint(TRUNCATE)")
        finally:
            pragma(f"busy_timeout = {timeout_ms}")
    return False
