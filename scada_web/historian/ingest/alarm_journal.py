"""The alarm journal's table, and what a commit does to it. alarms/journal.py gives it meaning."""

import json
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy import Column, Connection, select

from scada_web.core import database
from scada_web.core.database import exact_string
from scada_web.core.database.checksums import checksum_column, is_whole, suspect
from scada_web.core.database.schema import AnyRow
from scada_web.historian.ingest.renames import rename_events, rename_transitions
from scada_web.historian.storage.tables import NAME_LENGTH
from scada_web.project.renames.renaming import Renaming

_NORMAL = "normal"
_FIELDS_OF_RELEASE_1 = {
    *("id", "kind", "priority", "message", "advice", "area", "device", "tag", "unit", "needs_ack"),
    *("rule", "state", "active", "raised_ms", "changed_ms", "value", "limit", "detail", "user"),
    *("reason", "shelved_until_ms"),
}

transitions = sa.Table(
    "alarm_transitions",
    database.metadata,
    Column("id", database.ROW_ID, primary_key=True),
    Column("time_ms", sa.BigInteger, nullable=False),
    Column("until_ms", sa.BigInteger),  # when the state ended: null if it lasts, at once for normal
    Column("alarm", exact_string(NAME_LENGTH), nullable=False),
    Column("action", exact_string(32), nullable=False),
    Column("state", exact_string(32), nullable=False),
    Column("priority", exact_string(32), nullable=False),
    Column("annunciates", sa.Boolean, nullable=False),
    Column("data", database.LONG_TEXT, nullable=False),  # the whole Alarm, as JSON
    checksum_column("time_ms", "alarm", "action", "state", "priority", "data"),
    sa.Index("alarm_transitions_by_time", "time_ms"),
    sa.Index("alarm_transitions_by_end", "until_ms", "alarm"),
)
_columns = transitions.c


class JournalRow(NamedTuple):
    """One transition of an alarm, as it is stored."""

    time_ms: int
    alarm: str
    action: str
    state: str
    priority: str
    annunciates: bool
    data: str
    until_ms: int | None = None  # set if it is only history, and leaves the alarm's state alone


# A renaming, as the fields of its class. No alarm that it concerns has a lasting state just then.
JournalEntry = JournalRow | dict[str, dict[str, str]]
LastingStates = dict[str, tuple[str, str]]  # by alarm that is not normal: its state and its data


def read_lasting(connection: Connection) -> LastingStates:
    rows = read_transitions(connection, _columns.until_ms.is_(None))
    return {row.alarm: (row.state, row.data) for row in rows}


def read_transitions(connection: Connection, wanted: sa.ColumnElement[bool]) -> list[AnyRow]:
    """In the order of writing, and without those that are damaged."""
    whole = []
    for row in connection.execute(select(transitions).where(wanted)).all():
        if is_whole_transition(row):
            whole.append(row)
        else:
            suspect(connection, transitions, row._mapping)
    return sorted(whole, key=lambda row: row.id)


def is_whole_transition(row: AnyRow) -> bool:
    if row.checksum is not None:
        return is_whole(transitions, row._mapping)
    try:
        fields = json.loads(row.data)
        is_same = (fields["state"], fields["priority"]) == (row.state, row.priority)
        return is_same and fields.keys() >= _FIELDS_OF_RELEASE_1
    except (ValueError, TypeError, KeyError):
        return False


def follow_journal(lasting: LastingStates, entries: Iterable[JournalEntry]) -> None:
    """Change `lasting` as writing these entries changes the table."""
    for entry in entries:
        if isinstance(entry, JournalRow) and entry.until_ms is None:
            lasting.pop(entry.alarm, None)
            if entry.state != _NORMAL:
                lasting[entry.alarm] = entry.state, entry.data


def as_history(rows: Sequence[JournalRow], until_ms: int) -> list[JournalRow]:
    """The rows with every state ended, so that they cannot replace one that is newer."""
    ended = _with_ends(rows)
    return [row._replace(until_ms=row.until_ms or max(until_ms, row.time_ms)) for row in ended]


def write_journal(connection: Connection, entries: Iterable[JournalEntry]) -> None:
    for _, group in groupby(entries, type):
        rows = []
        for entry in group:
            if isinstance(entry, dict):
                rename_events(connection, Renaming(**entry))
                rename_transitions(connection, _columns.alarm, Renaming(**entry))
            else:
                rows.append(entry)
        if rows:
            _append(connection, rows)


def _append(connection: Connection, rows: Sequence[JournalRow]) -> None:
    if firsts := {row.alarm: row.time_ms for row in reversed(rows) if row.until_ms is None}:
        end = sa.update(transitions).where(
            _columns.until_ms.is_(None), _columns.alarm == sa.bindparam("key")
        )
        connection.execute(end, [{"key": key, "until_ms": ms} for key, ms in firsts.items()])
    connection.execute(sa.insert(transitions), [row._asdict() for row in _with_ends(rows)])


def _with_ends(rows: Sequence[JournalRow]) -> list[JournalRow]:
    """Each state ends where the alarm's next one begins."""
    ended = list(rows)
    following_ms: dict[str, int] = {}
    for place, row in reversed(list(enumerate(rows))):
        if row.until_ms is None:
            until_ms = row.time_ms if row.state == _NORMAL else following_ms.get(row.alarm)
            ended[place] = row._replace(until_ms=until_ms)
            following_ms[row.alarm] = row.time_ms
    return ended
