"""Finding damaged rows, and putting a gap in the place of each."""

import json
import logging
from collections.abc import Callable
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Engine, Select, Table, delete, select

from drivers import msg
from scada_web.core.database import reading, writing
from scada_web.core.database.checksums import Suspect, suspect
from scada_web.core.database.schema import AnyRow
from scada_web.core.database.states import is_whole_state, states
from scada_web.historian.ingest.alarm_journal import is_whole_transition, transitions
from scada_web.historian.ingest.commits import SpoolDamage
from scada_web.historian.storage import chunk_rows
from scada_web.historian.storage.chunk_rows import Chunk
from scada_web.historian.storage.damage import Damage, gap_marks
from scada_web.historian.storage.head import SHARD_SIZE, HeadRow, pack_tags
from scada_web.historian.storage.head_rows import head_damage, insert_head
from scada_web.historian.storage.samples import NO_SAMPLES, Samples
from scada_web.historian.storage.sealing import store_sealed
from scada_web.historian.storage.set_aside import loss_of, set_aside, tag_names
from scada_web.historian.storage.tables import (
    chunk_data_table,
    chunk_table,
    expired_table,
    head_table,
    progress_table,
    tag_table,
)

PAGE_ROWS = 100
_STEP_EVERY_MS = 2000
_REST_MS = 60_000  # between two rounds through a table

_logger = logging.getLogger(__name__)

Key = tuple[object, ...]


class _Check(NamedTuple):
    rows: Select[*tuple[Any, ...]]
    damage: Callable[[Connection, AnyRow], Damage | None]


def _state_damage(_connection: Connection, row: AnyRow) -> Damage | None:
    if is_whole_state(row):
        return None
    return Damage(msg("The saved state {name} is damaged", f"{row.kind}/{row.name}"))


def _transition_damage(_connection: Connection, row: AnyRow) -> Damage | None:
    if is_whole_transition(row):
        return None
    return Damage(msg("A saved change of the alarm {name} is damaged", row.alarm))


CHECKS = {
    head_table: _Check(select(head_table), head_damage),
    chunk_table: _Check(chunk_rows.CHUNKS, chunk_rows.chunk_damage),
    expired_table: _Check(chunk_rows.EXPIRED, chunk_rows.expired_damage),
    states: _Check(select(states), _state_damage),
    transitions: _Check(select(transitions), _transition_damage),
}


class Page(NamedTuple):
    row_count: int
    damaged: list[tuple[AnyRow, Damage]]
    last: Key | None  # None at the end of the table


def check_page(connection: Connection, table: Table, after: Key | None) -> Page:
    check, key = CHECKS[table], list(table.primary_key)
    query = check.rows.order_by(*key).limit(PAGE_ROWS)
    rows = connection.execute(query.where(_after(key, after)) if after else query).all()
    damaged = [(row, damage) for row in rows if (damage := check.damage(connection, row))]
    last = tuple(rows[-1]._mapping[each.name] for each in key) if len(rows) == PAGE_ROWS else None
    return Page(len(rows), damaged, last)


class DamageSearch:
    """Goes slowly through all rows. A wrong time or id can hide one from the queries it spoils."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._places: dict[Table, Key | None] = dict.fromkeys(CHECKS)
        self._stepped_ms: dict[Table, int] = {}

    def step(self, now_ms: int) -> None:
        for table, place in self._places.items():
            stepped_ms = self._stepped_ms.get(table)
            if stepped_ms is None or abs(now_ms - stepped_ms) >= (
                _STEP_EVERY_MS if place else _REST_MS
            ):
                self._stepped_ms[table], self._places[table] = now_ms, None
                with reading(self._engine) as connection:
                    _, damaged, self._places[table] = check_page(connection, table, place)
                    for row, _ in damaged:
                        suspect(connection, table, row._mapping)


def repair(engine: Engine, found: Suspect, now_ms: int) -> list[HeadRow] | None:
    """Set a row aside, and give what that adds to the head. None if it is gone, or is whole."""
    table, key = found
    own = [column == value for column, value in zip(table.primary_key, key, strict=True)]
    with writing(engine) as connection:
        row = connection.execute(CHECKS[table].rows.where(*own)).first()
        if row is None or (damage := CHECKS[table].damage(connection, row)) is None:
            return None
        record = {"table": table.name, **row._asdict()}
        if table is chunk_table:
            record["data"] = _take_data(connection, Chunk.of(row))
        connection.execute(delete(table).where(*own))
        gaps = pack_tags({tag_id: damage.gaps[tag_id] for tag_id in tag_names(connection, damage)})
        insert_head(connection, gaps)
        message = set_aside(connection, now_ms, loss_of(connection, damage), record)
    _logger.error("%s", message)
    return gaps


def spool_damage(connection: Connection, damaged: SpoolDamage) -> Damage:
    """Which tags a row of the spool held cannot be told, so any may have changed."""
    cause = msg("A row of the spool is damaged")
    if not damaged.has_other_records:
        cause = msg("A row of the spool is damaged, with any events and states that it held")
    if damaged.lost is None:
        before_ms = damaged.before_ms or connection.scalars(select(progress_table.c.alive_ms)).one()
        ids = connection.scalars(select(tag_table.c.id).where(tag_table.c.recording))
        return Damage(cause, dict.fromkeys(ids, gap_marks(before_ms + 1)))
    gaps: dict[int, Samples] = {}
    for shard, start_ms, end_ms, _ in damaged.lost:
        ids_of_shard = range(shard * SHARD_SIZE, (shard + 1) * SHARD_SIZE)
        earlier = gaps.get(ids_of_shard[0], NO_SAMPLES).times.tolist()
        gaps |= dict.fromkeys(ids_of_shard, gap_marks(*earlier, start_ms, end_ms))
    return Damage(cause, gaps, sum(count for *_, count in damaged.lost))


def repair_spool(connection: Connection, damaged: SpoolDamage, now_ms: int) -> str:
    """Gives the message of its event."""
    damage = spool_damage(connection, damaged)
    store_sealed(connection, {key: damage.gaps[key] for key in tag_names(connection, damage)})
    record = {"spool": json.loads(damaged.row)}
    return set_aside(connection, now_ms, loss_of(connection, damage), record)


def _take_data(connection: Connection, chunk: Chunk) -> bytes | None:
    """It stays where it is if the chunk's id for it may be wrong, and so another chunk's."""
    data = chunk.stored_data(connection)
    if data is not None and chunk.checksum and (chunk.has_sound_summary or chunk.holds(data)):
        connection.execute(delete(chunk_data_table).where(chunk_data_table.c.id == chunk.data_id))
    return data


def _after(columns: list[Any], key: Key) -> ColumnElement[bool]:
    """Spelt out, since MariaDB uses no index to compare rows."""
    later: ColumnElement[bool] = columns[0] > key[0]
    if len(columns) > 1:
        later = (columns[0] >= key[0]) & (later | _after(columns[1:], key[1:]))
    return later
