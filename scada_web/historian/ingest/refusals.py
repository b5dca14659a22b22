"""Finding the records of a commit that the database refuses, so that the rest can be written.

A record is any item of a commit's lists and maps. Each trial is a transaction that is rolled back.
"""

from dataclasses import astuple, fields, replace
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, Engine

from drivers import msg
from scada_web.core.database import describe, is_refusal, refuse_at_once, writing
from scada_web.core.events import Event, EventKind
from scada_web.historian.ingest.commits import Commit, write_commit
from scada_web.historian.ingest.deadband import TagChanges
from scada_web.historian.storage.damage import Damage
from scada_web.historian.storage.head import pack_tags
from scada_web.historian.storage.head_rows import unwritten_damage
from scada_web.historian.storage.samples import Samples
from scada_web.historian.storage.sealing import store_sealed
from scada_web.historian.storage.set_aside import loss_of, set_aside, spare_name, tag_names

_UNUSED_TAG_ID = 2**30
_MAX_QUOTED = 200


class _Record(NamedTuple):
    field: str  # of the commit, or of its changes to tags
    item: Any


class Refusal(NamedTuple):
    record: _Record
    error: Exception


def sift(engine: Engine, commit: Commit, now_ms: int) -> tuple[Commit, list[Refusal]]:
    """What the database takes, and what it refuses. Raises if it would refuse anything at all."""
    gap = pack_tags({_UNUSED_TAG_ID: Samples.gaps(np.array([now_ms], np.int64))})
    harmless = [_Record("head", *gap), _Record("events", Event(now_ms, EventKind.SERVER, "", ""))]
    if error := _try(engine, _with_only(commit, harmless)):
        raise error
    taken: list[_Record] = []
    refused: list[Refusal] = []

    def sort_out(records: list[_Record]) -> None:
        needed = [each for each in taken if each.field in TagChanges._fields]  # they free names
        if not (error := _try(engine, _with_only(commit, needed + records))):
            taken.extend(records)
        elif len(records) > 1:
            sort_out(records[: len(records) // 2])
            sort_out(records[len(records) // 2 :])
        else:
            refused.append(Refusal(record := records[0], error))
            if record.field in ("new", "renamed"):  # or another tag could come by its samples
                taken.append(_Record(record.field, (record.item[0], spare_name(record.item[0]))))

    sort_out(_records(commit))
    return _with_only(commit, taken), refused


def set_refused_aside(connection: Connection, refusal: Refusal, now_ms: int) -> str:
    """Gives the message of its event."""
    (field, item), error = refusal
    cause = msg("The database refused {record} ({reason})", _title(refusal.record), describe(error))
    damage = unwritten_damage(cause, item) if field in ("head", "late") else Damage(cause)
    # Not through the head, which may refuse the gap for the same reason.
    store_sealed(connection, {key: damage.gaps[key] for key in tag_names(connection, damage)})
    kept = astuple(item) if isinstance(item, Event) else item
    return set_aside(connection, now_ms, loss_of(connection, damage), {field: kept})


def _try(engine: Engine, commit: Commit) -> Exception | None:
    try:
        with writing(engine) as connection:
            refuse_at_once(connection)
            write_commit(connection, commit)
            connection.rollback()
    except Exception as error:
        if is_refusal(error):
            return error
        raise
    return None


def _collections(commit: Commit) -> dict[str, list[Any] | dict[Any, Any]]:
    values = {field.name: getattr(commit, field.name) for field in fields(commit)}
    return {name: each for name, each in values.items() if isinstance(each, list | dict)}


def _records(commit: Commit) -> list[_Record]:
    return [
        _Record(name, item)
        for name, items in (commit.tags._asdict() | _collections(commit)).items()
        for item in (items.items() if isinstance(items, dict) else items)
    ]


def _with_only(commit: Commit, records: list[_Record]) -> Commit:
    def items(name: str) -> list[Any]:
        return [each.item for each in records if each.field == name]

    parts: dict[str, Any] = {
        name: type(old)(items(name)) for name, old in _collections(commit).items()
    }
    return replace(commit, tags=TagChanges(*map(items, TagChanges._fields)), **parts)


def _title(record: _Record) -> str:
    field, item = record
    if field in ("head", "late"):
        return msg("a row of samples")
    if field in ("new", "renamed"):
        return msg(
            "the name {name}, whose history is kept as {other}", item[1], spare_name(item[0])
        )
    if field == "events":
        return msg("an event of {source}", item.source[:_MAX_QUOTED])
    if field == "states":
        return msg("the saved state {name}", "/".join(item[0]))
    if alarm := getattr(item, "alarm", None):
        return msg("a change of the alarm {name}", alarm)
    return msg("a record")
