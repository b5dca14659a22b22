"""Storing events, and finding them by what they say in the reader's language."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, Engine, func, insert, or_, select

from drivers import msg
from scada_web.core.events import Event, EventKind
from scada_web.core.translations import ENGLISH, codes_with, dump_message, load_message, translate
from scada_web.historian.query.request import ALL_TIME, QueryError, TimeRange
from scada_web.historian.storage.tables import NAME_LENGTH, event_table

_MESSAGE_LENGTH = 10_000
_PAGE = 250
_MAX_LEAD_MS = 60_000  # of a device's clock
_MAX_CODES = 40  # to narrow a search by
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
    language: str = ENGLISH  # in which messages are searched and given
    present_ms: int | None = None  # what a wrong clock stamped later is not the newest


def parse_kinds(text: str | None) -> list[EventKind]:
    names = [name.strip() for name in (text or "").split(",") if name.strip()]
    for name in names:
        if name not in list(EventKind):
            message = msg("kind: {name!r} is not one of {names}", name, ", ".join(EventKind))
            raise QueryError(message)
    return [EventKind(name) for name in names]


def insert_events(connection: Connection, events: Sequence[Event]) -> None:
    rows = [
        {
            "time_ms": event.time_ms,
            "kind": event.kind.value,
            "source": _storable(event.source, NAME_LENGTH),
            "message": (english := _storable(event.message, _MESSAGE_LENGTH)),
            "message_data": dump_message(event.message) if english == event.message else None,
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
    return list(islice(read_events(engine, wanted, cursor, oldest_first), limit))


def read_events(
    engine: Engine, wanted: EventFilter, cursor: str | None, oldest_first: bool
) -> Iterator[LoggedEvent]:
    """All that fit. No transaction stays open while the caller works through them."""
    if wanted.present_ms is not None and not oldest_first:
        (from_ms, to_ms), now_ms = wanted.span, wanted.present_ms + _MAX_LEAD_MS
        if not cursor or _parse_cursor(cursor)[0] <= now_ms:
            past = replace(wanted, span=TimeRange(from_ms, min(to_ms, now_ms)), present_ms=None)
            yield from read_events(engine, past, cursor, oldest_first)
            cursor = None
        wanted = replace(wanted, span=TimeRange(max(from_ms, now_ms + 1), to_ms))
    time_ms, row_id = event_table.c["time_ms", "id"]
    order = (time_ms, row_id) if oldest_first else (time_ms.desc(), row_id.desc())
    query = select(event_table).where(*_conditions(wanted)).order_by(*order).limit(_PAGE)
    text = "" if wanted.language == ENGLISH else (wanted.text or "").lower()
    while True:
        page = query
        if cursor:
            at_ms, at_id = _parse_cursor(cursor)
            if oldest_first:
                page = query.where(time_ms >= at_ms, (time_ms > at_ms) | (row_id > at_id))
            else:
                page = query.where(time_ms <= at_ms, (time_ms < at_ms) | (row_id < at_id))
        with engine.connect() as connection:
            rows = connection.execute(page).all()
        for key, at_ms, kind, source, english, user, dumped in rows:
            message = translate(load_message(english, dumped), wanted.language)
            event = LoggedEvent(key, at_ms, kind, source, message, user)
            if text in f"{message}\n{source}\n{user or ''}".lower():
                yield event
        if len(rows) < _PAGE:
            return
        cursor = event.cursor


def count_events(engine: Engine, wanted: EventFilter) -> int:
    if wanted.text and wanted.language != ENGLISH:
        return sum(1 for _ in read_events(engine, wanted, None, oldest_first=False))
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
        conditions.append(_may_contain(_storable(wanted.text, _MESSAGE_LENGTH), wanted.language))
    return conditions


def _may_contain(text: str, language: str) -> ColumnElement[bool]:
    """Exact for English. The database has no translations, so for them it only narrows down.

    A word of a translated message comes from a parameter, which the English has too, or else from
    the translation of a code.
    """
    dumped, found = event_table.c.message_data, []
    if language != ENGLISH:
        text = max(re.findall(r"\w+", text), key=len, default="")
        codes = codes_with(text, language)
        found = [dumped.contains(json.dumps(code), autoescape=True) for code in codes]
    searched = event_table.c["message", "source", "user_name"]
    return or_(
        *(column.icontains(text, autoescape=True) for column in searched),
        *(found if len(found) <= _MAX_CODES else [dumped.is_not(None)]),
    )


def _parse_cursor(cursor: str) -> tuple[int, int]:
    if match := re.fullmatch(r"(-?[0-9]{1,18})_([0-9]{1,18})", cursor):
        return int(match[1]), int(match[2])
    raise QueryError(msg("cursor: give the `next` of the page before"))


def _storable(text: str, length: int) -> str:
    """A row that the database refused would hold up everything behind it."""
    text = _UNSTORABLE.sub("\ufffd", text)
    return text if len(text) <= length else text[: length - 1] + "…"
