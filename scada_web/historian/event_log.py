"""Storing and finding events."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, Engine, func, insert, or_, select

from scada_web.core.events import Event, EventKind
from scada_web.historian.query.request import ALL_TIME, QueryError, TimeRange
from scada_web.historian.storage.tables import NAME_LENGTH, event_table

_MESSAGE_LENGTH = 10_000
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class LoggedEvent(NamedTuple):
    id: int
    time_ms: int
    kind: str
    source: str
    message: str
    user: str | None

    @property
    def cursor(self) -> str:
        return f"{self.time_ms}_{self.id}"


@dataclass(frozen=True, slots=True)
class EventFilter:
    span: TimeRange = ALL_TIME
    kinds: Sequence[EventKind] = ()
    source: str | None = None
    text: str | None = None


def parse_kinds(text: str | None) -> list[EventKind]:
    names = [name.strip() for name in (text or "").split(",") if name.strip()]
    for name in names:
        if name not in list(EventKind):
            raise QueryError(f"kind: {name!r} is not one of {', '.join(EventKind)}")
    return [EventKind(name) for name in names]


def insert_events(connection: Connection, events: Sequence[Event]) -> None:
    rows = [
        {
            "time_ms": event.time_ms,
            "kind": event.kind.value,
            "source": _storable(event.source, NAME_LENGTH),
            "message": _storable(event.message, _MESSAGE_LENGTH),
            "user_name": event.user and _storable(event.user, NAME_LENGTH),
        }
        for event in events
    ]
    if rows:
        connection.execute(insert(event_table), rows)


def find_events(
    engine: Engine,
    wanted: EventFilter,
    limit: int,
    cursor: str | None = None,
    *,
    oldest_first: bool = False,
) -> list[LoggedEvent]:
    """A page of events: those that follow the one whose `cursor` is given."""
    time_ms, row_id = event_table.c["time_ms", "id"]
    query = select(event_table).where(*_conditions(wanted)).limit(limit)
    if cursor:
        at_ms, at_id = _parse_cursor(cursor)
        if oldest_first:
            query = query.where(time_ms >= at_ms, (time_ms > at_ms) | (row_id > at_id))
        else:
            query = query.where(time_ms <= at_ms, (time_ms < at_ms) | (row_id < at_id))
    order = (time_ms, row_id) if oldest_first else (time_ms.desc(), row_id.desc())
    with engine.connect() as connection:
        return [LoggedEvent(*row) for row in connection.execute(query.order_by(*order))]


def count_events(engine: Engine, wanted: EventFilter) -> int:
    query = select(func.count()).select_from(event_table).where(*_conditions(wanted))
    with engine.connect() as connection:
        return connection.execute(query).scalar_one()


def _conditions(wanted: EventFilter) -> list[ColumnElement[bool]]:
    columns = event_table.c
    conditions: list[ColumnElement[bool]] = [columns.time_ms.between(*wanted.span)]
    if wanted.kinds:
        conditions.append(columns.kind.in_([kind.value for kind in wanted.kinds]))
    if wanted.source:
        source = _storable(wanted.source, NAME_LENGTH)
        prefix = func.substr(columns.source, 1, len(source) + 1)  # SQLite's LIKE would ignore case
        conditions.append((columns.source == source) | (prefix == f"{source}."))
    if wanted.text:
        text = _storable(wanted.text, _MESSAGE_LENGTH)
        searched = columns["message", "source", "user_name"]
        conditions.append(or_(*(column.icontains(text, autoescape=True) for column in searched)))
    return conditions


def _parse_cursor(cursor: str) -> tuple[int, int]:
    if match := re.fullmatch(r"(-?[0-9]{1,18})_([0-9]{1,18})", cursor):
        return int(match[1]), int(match[2])
    raise QueryError("cursor: give the `next` of the page before")


def _storable(text: str, length: int) -> str:
    """A row that the database refused would hold up everything behind it."""
    text = _UNSTORABLE.sub("\ufffd", text)
    return text if len(text) <= length else text[: length - 1] + "…"
