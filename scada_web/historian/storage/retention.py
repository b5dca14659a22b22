"""Letting old history go, in steps that are each one small transaction."""

import sqlite3
from typing import NamedTuple, cast

import numpy as np
from sqlalchemy import ColumnElement, Connection, Engine, Table, and_, delete, insert, select

from scada_web.core.database import writing
from scada_web.historian.query.clock_breaks import MARGIN_MS, ClockBreaks, Stretch, read_stretches
from scada_web.historian.query.gaps import EXPIRED, read_mark, write_mark
from scada_web.historian.query.request import ALL_TIME, TimeRange
from scada_web.historian.query.trend import is_outlined_by
from scada_web.historian.storage import tables
from scada_web.historian.storage.chunk_rows import CHUNKS, Chunk, expired_columns, sound_chunk
from scada_web.historian.storage.codec import encode_chunk
from scada_web.historian.storage.samples import BOOL, Samples, run_starts
from scada_web.historian.storage.summary import Summary
from scada_web.historian.storage.tables import chunk_table, expired_table, tag_table
from scada_web.historian.storage.usage import note_size
from scada_web.project.model import ArchiveSettings

STEP_ROWS = 500
_STEP_TAGS = 100
_STEP_PAGES = 256
_SPARE_PAGES = 16  # the head would take these back at once
_MAX_PAUSE_MS = 86_400_000
_MAX_SPANS = 100


class _AgeLimit(NamedTuple):
    cutoff_ms: int
    misdated: list[TimeRange]  # earlier by their stored times, and yet not old

    def is_past(
        self, start_ms: ColumnElement[int], end_ms: ColumnElement[int]
    ) -> ColumnElement[bool]:
        apart = ((end_ms < span.from_ms) | (start_ms > span.to_ms) for span in self.misdated)
        return and_(end_ms < self.cutoff_ms, *apart)


def clean_up_step(engine: Engine, settings: ArchiveSettings, now_ms: int) -> bool:
    """True while there is more to do. For the one writer, to call with or without a retention."""
    with writing(engine) as connection:
        note_size(connection, now_ms)
        if settings.retention_s is None:
            return False
        stretches = read_stretches(connection)
        if not stretches and connection.execute(select(tables.uptime_table).limit(1)).first():
            return False  # release 1 wrote last, and this run's clock is yet to be judged
        if _expire_chunks(connection, _age_limit(stretches, now_ms, settings.retention_s)):
            return True
        if settings.summary_retention_s is not None:
            limit = _age_limit(stretches, now_ms, settings.summary_retention_s)
            if _drop_summaries(connection, limit) or _drop_events(connection, limit):
                return True
    return engine.dialect.name == "sqlite" and _shrink_file(engine)


def _age_limit(stretches: list[Stretch], now_ms: int, retention_s: float) -> _AgeLimit:
    """Goes back through the time that has surely passed, whatever the clock showed.

    A pause cannot be told from a clock that is ahead. So a long one ages nothing unless an admin
    has confirmed the clock, and a short one only once the server has run for a day since.
    """
    left_ms, ran_ms = round(retention_s * 1000), 0
    if stretches and not 0 <= now_ms - stretches[-1].to_ms <= MARGIN_MS:
        now_ms = stretches[-1].to_ms  # the clock has been set, and the record is yet to say so
    real = ClockBreaks(stretches, now_ms).real
    young: list[TimeRange] = []
    until_ms, after = now_ms, None
    for stretch in reversed(stretches):
        from_ms, to_ms = real[stretch.number]
        if after:
            pause_ms = until_ms - to_ms
            if after.confirmed or pause_ms <= _MAX_PAUSE_MS <= ran_ms:
                if pause_ms >= left_ms:
                    break
                left_ms -= pause_ms
            until_ms = to_ms
        length_ms = (stretch.to_ms if after else now_ms) - stretch.from_ms
        young.append(TimeRange(max(stretch.from_ms, stretch.to_ms - left_ms), stretch.to_ms))
        if length_ms >= left_ms:
            break
        left_ms, ran_ms = left_ms - length_ms, ran_ms + length_ms
        until_ms, after = from_ms, stretch
    cutoff_ms = max(until_ms - left_ms, ALL_TIME.from_ms)
    return _AgeLimit(cutoff_ms, _merged([span for span in young if span.from_ms < cutoff_ms]))


def _merged(spans: list[TimeRange]) -> list[TimeRange]:
    """Few enough for one query: a machine can start in 1970 a thousand times."""
    spans = sorted(TimeRange(from_ms - MARGIN_MS, to_ms + MARGIN_MS) for from_ms, to_ms in spans)
    size = len(spans) // _MAX_SPANS + 1
    parts = (spans[at : at + size] for at in range(0, len(spans), size))
    return [TimeRange(part[0].from_ms, max(span.to_ms for span in part)) for part in parts]


def _tags_with(connection: Connection, table: Table, old: ColumnElement[bool]) -> list[int]:
    oldest = select(table.c.end_ms).where(table.c.tag_id == tag_table.c.id, old).limit(1)
    query = select(tag_table.c.id).where(oldest.scalar_subquery().is_not(None))
    return list(connection.scalars(query.limit(_STEP_TAGS)))


def _expire_chunks(connection: Connection, limit: _AgeLimit) -> bool:
    room, ends_ms = STEP_ROWS, []
    old = limit.is_past(*chunk_table.c["start_ms", "end_ms"])
    for tag_id in _tags_with(connection, chunk_table, old):
        own, end_ms = (chunk_table.c.tag_id == tag_id) & old, chunk_table.c.end_ms
        query = CHUNKS.where(own)
        rows = connection.execute(query.order_by(end_ms).limit(room)).all()
        remains = [_remains(connection, sound_chunk(connection, row)) for row in rows]
        connection.execute(insert(expired_table), remains)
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


def _remains(connection: Connection, chunk: Chunk) -> dict[str, object]:
    if is_outlined_by(chunk.summary):
        if chunk.checksum is None:  # only its samples can vouch for its summary
            chunk.require(connection)
        return expired_columns(chunk, None)
    return expired_columns(chunk, _outline(chunk.require(connection), chunk.summary))


def _outline(samples: Samples, summary: Summary) -> bytes:
    """A chunk's first, last, lowest and highest sample, and both ends of every gap."""
    keep = run_starts(np.minimum(samples.codes, BOOL))
    keep |= np.isin(samples.times, [ms for ms in (summary.min_ms, summary.max_ms) if ms])
    keep[-1] = True
    return encode_chunk(samples[keep])


def _drop_summaries(connection: Connection, limit: _AgeLimit) -> bool:
    room = STEP_ROWS
    old = limit.is_past(*expired_table.c["start_ms", "end_ms"])
    for tag_id in _tags_with(connection, expired_table, old):
        own, end_ms = (expired_table.c.tag_id == tag_id) & old, expired_table.c.end_ms
        query = select(end_ms).where(own).order_by(end_ms).limit(room)
        ends = connection.scalars(query).all()
        connection.execute(delete(expired_table).where(own, end_ms <= ends[-1]))
        room -= len(ends)
        if not room:
            break
    return room < STEP_ROWS


def _drop_events(connection: Connection, limit: _AgeLimit) -> bool:
    key, time_ms = tables.event_table.c["id", "time_ms"]
    query = select(key).where(limit.is_past(time_ms, time_ms)).limit(STEP_ROWS)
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
