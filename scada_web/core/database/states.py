"""Small facts that must survive a restart, such as totals, memory tags and drivers' places."""

from collections.abc import Callable
from concurrent.futures import Future
from itertools import islice

import orjson
from sqlalchemy import Column, ColumnElement, Connection, Table, delete, insert, null, select

from scada_web.core.database.checksums import checksum_column, is_whole, suspect
from scada_web.core.database.schema import LONG_TEXT, AnyRow, exact_string, metadata

_KEYS_PER_STATEMENT = 500

states = Table(
    "states",
    metadata,
    Column("kind", exact_string(32), primary_key=True),
    Column("name", exact_string(255), primary_key=True),
    Column("value", LONG_TEXT, nullable=False),  # JSON
    checksum_column("kind", "name", "value", onupdate=null()),
)

StateKey = tuple[str, str]  # its kind and its name
States = dict[StateKey, str]  # as JSON
StateChanges = dict[StateKey, str | None]  # None removes


class StateStore:
    """The states of a running server, in memory. The archive saves each change with its samples.

    No method waits for a disk, and any thread may call them.
    """

    def __init__(self, saved: States, save: Callable[[StateKey, str | None], Future[None]]) -> None:
        # False while a server has neither its database nor a local copy: any state may be missing.
        self.is_complete = True
        self._save = save
        self._kinds: dict[str, dict[str, str]] = {}
        for (kind, name), encoded in saved.items():
            self._kinds.setdefault(kind, {})[name] = encoded

    def load(self, kind: str) -> dict[str, object]:
        """What was last put, in this run or an earlier one, by name."""
        saved = self._kinds.get(kind, {}).copy()
        return {name: orjson.loads(encoded) for name, encoded in saved.items()}

    def get(self, kind: str, name: str) -> object:
        return orjson.loads(self._kinds.get(kind, {}).get(name, "null"))

    def put(self, kind: str, name: str, value: object) -> Future[None]:
        """Save anything that JSON can hold; None removes.

        The future is done once the next server to run is sure to find it. It fails with
        DatabaseError if that cannot be promised yet; the state is then still saved when it can be.
        """
        saved = self._kinds.setdefault(kind, {})
        if value is None:
            saved.pop(name, None)
            return self._save((kind, name), None)
        saved[name] = encoded = orjson.dumps(value).decode()
        return self._save((kind, name), encoded)

    def rename(self, kind: str, new_name: Callable[[str], str]) -> None:
        """Move all states of a kind at once, so two may swap. Do it in the archive's one commit."""
        moving = {name: value for name, value in self.load(kind).items() if new_name(name) != name}
        moved = {new_name(name): value for name, value in moving.items()}
        for name in moving.keys() | moved.keys():
            self.put(kind, name, moved.get(name))


def read_states(connection: Connection, *conditions: ColumnElement[bool], **wanted: str) -> States:
    """All, or those that are asked for. One that is damaged counts as missing."""
    found = {}
    for row in connection.execute(select(states).where(*conditions).filter_by(**wanted)).all():
        if is_whole_state(row):
            found[row.kind, row.name] = row.value
        else:
            suspect(connection, states, row._mapping)
    return found


def read_state(connection: Connection, kind: str, name: str) -> str | None:
    return read_states(connection, kind=kind, name=name).get((kind, name))


def is_whole_state(row: AnyRow) -> bool:
    if row.checksum is not None:
        return is_whole(states, row._mapping)
    try:
        orjson.loads(row.value)
    except orjson.JSONDecodeError:
        return False
    return isinstance(row.value, str)


def write_states(connection: Connection, changes: StateChanges) -> None:
    for kind in {kind for kind, _ in changes}:
        names = (name for of, name in changes if of == kind)
        while some := list(islice(names, _KEYS_PER_STATEMENT)):
            connection.execute(delete(states).where(states.c.kind == kind, states.c.name.in_(some)))
    rows = [
        {"kind": kind, "name": name, "value": value}
        for (kind, name), value in changes.items()
        if value is not None
    ]
    if rows:
        connection.execute(insert(states), rows)
