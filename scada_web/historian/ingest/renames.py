"""Gives stored events and alarm transitions their new names. Samples have only an id."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from sqlalchemy import Column, Connection, Row, bindparam, select, update

from scada_web.core.database.checksums import checksum_after
from scada_web.core.events import EventKind
from scada_web.historian.storage.tables import event_table
from scada_web.project.renames.renaming import Renaming

_ROWS_AT_ONCE = 2000
_MAX_NAMES_IN_QUERY = 500
# The sources of the server's own events, which a device of that name does not take along.
_OWN_SOURCES = frozenset(
    {"access", "archive", "notifications", "project", "reports", "screens", "server", "standby"}
)


def rename_events(connection: Connection, renaming: Renaming) -> None:
    def renamed(row: Row[Any]) -> dict[str, str]:
        is_alarm = row.kind == EventKind.ALARM
        return {"source": renaming.alarm(row.source) if is_alarm else renaming(row.source)}

    def is_concerned(name: str) -> bool:
        return name not in _OWN_SOURCES and not name == renaming(name) == renaming.alarm(name)

    _rewrite(connection, event_table.c.source, is_concerned, renamed)


def rename_transitions(connection: Connection, alarm: Column[str], renaming: Renaming) -> None:
    def renamed(row: Row[Any]) -> dict[str, str]:
        try:
            fields = json.loads(row.data)
            fields["id"] = renaming.alarm(fields["id"])
        except (ValueError, TypeError, KeyError):  # a damaged row must not hold up the commit
            return {"alarm": renaming.alarm(row.alarm), "data": row.data}
        if owner := fields.get("tag") or fields.get("device"):
            fields["tag"] = fields.get("tag") and renaming(owner)
            fields["device"] = fields.get("device") and renaming(owner).partition(".")[0]
        return {"alarm": fields["id"], "data": json.dumps(fields, separators=(",", ":"))}

    def with_checksum(row: Row[Any]) -> dict[str, object]:
        changes = renamed(row)
        return {**changes, "checksum": checksum_after(alarm.table, row._mapping, changes)}

    _rewrite(connection, alarm, lambda name: renaming.alarm(name) != name, with_checksum)


def _rewrite(
    connection: Connection,
    name: Column[str],
    is_concerned: Callable[[str], bool],
    renamed: Callable[[Row[Any]], Mapping[str, object]],
) -> None:
    """In the order of the rows' ids, so that none is renamed twice in a swap."""
    table = name.table
    names = set(filter(is_concerned, connection.scalars(select(name).distinct())))
    query = select(table).order_by(table.c.id).limit(_ROWS_AT_ONCE)
    if len(names) <= _MAX_NAMES_IN_QUERY:
        query = query.where(name.in_(names))
    last_id = -1
    while names and (rows := connection.execute(query.where(table.c.id > last_id)).all()):
        last_id = rows[-1].id
        concerned = (row for row in rows if getattr(row, name.name) in names)
        if changes := [{"row": row.id, **renamed(row)} for row in concerned]:
            connection.execute(update(table).where(table.c.id == bindparam("row")), changes)
