"""Keeping what is damaged or refused out of the way, with an account of what it cost."""

import base64
import json
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from sqlalchemy import Connection, insert, select
from sqlalchemy.exc import SQLAlchemyError

from drivers import msg
from scada_web.core.database import is_refusal, refuse_at_once
from scada_web.core.events import Event, EventKind
from scada_web.core.times import iso_utc
from scada_web.core.translations import dump_message, load_message
from scada_web.historian.event_log import insert_events
from scada_web.historian.storage.damage import Damage, Damaged, decoding
from scada_web.historian.storage.tables import set_aside_table, tag_table

MAX_TAGS_IN_EVENT = 10
_PIECE_BYTES = 500_000  # a record may have been refused for its size
_DATES_MS = range(-62_135_596_800_000, 253_402_300_800_000)  # the years 1 to 9999
_MAX_TAG_ID = 2**31 - 1
_IDS_PER_STATEMENT = 500


class Loss(NamedTuple):
    """What one damaged or refused record cost. Only samples have the fields after the cause."""

    cause: str
    tags: tuple[str, ...] = ()
    from_ms: int | None = None
    to_ms: int | None = None
    sample_count: int | None = None

    @property
    def times(self) -> tuple[str | None, str | None]:
        first, last = (
            iso_utc(ms) if ms is not None and ms in _DATES_MS else None
            for ms in (self.from_ms, self.to_ms)
        )
        return first, last

    def describe(self, max_tags: int | None = None) -> str:
        if not self.tags:
            return self.cause
        tags = ", ".join(self.tags[:max_tags])
        if max_tags and len(self.tags) > max_tags:
            tags = msg("{names} and {count} more", tags, len(self.tags) - max_tags)
        facts = ("?" if each is None else each for each in (self.sample_count, *self.times))
        return msg(
            "{cause}. Samples lost: {count}, from {start} to {end}, of {tags}",
            self.cause,
            *facts,
            tags,
        )


def spare_name(tag_id: int) -> str:
    """For a tag whose own name is refused or lost."""
    return f"set-aside.{tag_id}"


def tag_names(connection: Connection, damage: Damage) -> dict[int, str]:
    """Of those of its tags that exist."""
    ids = (key for key in damage.gaps if isinstance(key, int) and 0 <= key <= _MAX_TAG_ID)
    names: dict[int, str] = {}
    while some := list(islice(ids, _IDS_PER_STATEMENT)):
        query = select(*tag_table.c["id", "name"]).where(tag_table.c.id.in_(some))
        names.update((row.id, row.name) for row in connection.execute(query))
    return names


def loss_of(connection: Connection, damage: Damage) -> Loss:
    names = tag_names(connection, damage)
    times = [time for key in names for time in damage.gaps[key].times.tolist()]
    first, last = min(times, default=None), max(times, default=None)
    return Loss(damage.cause, tuple(sorted(names.values())), first, last, damage.sample_count)


def set_aside(connection: Connection, time_ms: int, loss: Loss, record: object) -> str:
    """Keep a record as JSON, and log one event. Gives that event's message."""
    content = json.dumps(record, default=_as_json).encode()
    note: bytes | None = json.dumps([dump_message(loss.cause), *loss]).encode()
    for at in range(0, len(content), _PIECE_BYTES):
        piece = content[at : at + _PIECE_BYTES]
        connection.execute(
            insert(set_aside_table).values(time_ms=time_ms, loss=note, content=piece)
        )
        note = None
    message = msg("{loss}. It has been set aside", loss.describe(MAX_TAGS_IN_EVENT))
    refuse_at_once(connection)
    try:
        with connection.begin_nested():
            insert_events(connection, [Event(time_ms, EventKind.ERROR, "archive", message)])
    except (SQLAlchemyError, UnicodeError) as error:
        if not is_refusal(error):
            raise
        # It quotes the very name or text that the database refuses.
        short = msg("A record has been set aside. `scada-web verify` says more")
        insert_events(connection, [Event(time_ms, EventKind.ERROR, "archive", short)])
    return message


def read_losses(connection: Connection) -> Iterator[Loss]:
    """All that was ever set aside, oldest first."""
    key, note = set_aside_table.c["id", "loss"]
    query = select(note).where(note.is_not(None)).order_by(key).execution_options(yield_per=100)
    for saved in connection.scalars(query):
        try:
            with decoding():
                dumped, cause, tags, *figures = json.loads(saved)
                loss = Loss(load_message(cause, dumped), tuple(tags), *figures)
        except Damaged:
            loss = Loss(msg("A record was set aside, and the note about it is damaged"))
        yield loss


def _as_json(value: object) -> object:
    return {"base64": base64.b64encode(value).decode()} if isinstance(value, bytes) else repr(value)
