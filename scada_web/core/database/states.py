"""Small facts that must survive a restart, such as alarm states, totals and memory tags."""

import logging
import threading
from concurrent.futures import Future
from itertools import islice

import orjson
from sqlalchemy import Column, Connection, Engine, Table, delete, insert, select
from sqlalchemy.exc import SQLAlchemyError

from drivers import msg
from scada_web.core.database.engine import reading, writing
from scada_web.core.database.errors import DatabaseError, describe
from scada_web.core.database.schema import LONG_TEXT, exact_string, metadata

_log = logging.getLogger(__name__)

_RETRY_S = 1.0
_KEYS_PER_STATEMENT = 500

states = Table(
    "states",
    metadata,
    Column("kind", exact_string(32), primary_key=True),
    Column("name", exact_string(255), primary_key=True),
    Column("value", LONG_TEXT, nullable=False),  # JSON
)

_Changes = dict[str, dict[str, bytes | None]]  # by kind, then name; None removes


class StateStore:
    """Saves states from its own thread. Only the newest of each waits, so memory is bounded."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._changed = threading.Condition()
        self._pending: _Changes = {}
        self._saved = _new_future()
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="states", daemon=True)

    def load(self, kind: str) -> dict[str, object]:
        """Blocks. What has been saved, by name."""
        query = select(states.c.name, states.c.value).where(states.c.kind == kind)
        try:
            with reading(self._engine) as connection:
                return {name: orjson.loads(value) for name, value in connection.execute(query)}
        except SQLAlchemyError as error:
            reason = msg("cannot read the saved states: {reason}", describe(error))
            raise DatabaseError(reason) from None

    def put(self, kind: str, name: str, value: object) -> Future[None]:
        """Save anything that JSON can hold; None removes. Never blocks.

        The future is done once it is committed, so it stays pending while the database is down.
        """
        encoded = None if value is None else orjson.dumps(value)
        with self._changed:
            self._pending.setdefault(kind, {})[name] = encoded
            self._changed.notify()
            return self._saved

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """Blocks for one last attempt to save."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        changes: _Changes = {}
        waiting: list[Future[None]] = []
        closed = failing = False
        while not closed:
            with self._changed:
                if failing:
                    self._changed.wait_for(lambda: self._closed, _RETRY_S)
                else:
                    self._changed.wait_for(lambda: self._closed or self._pending)
                closed = self._closed
                if self._pending:
                    waiting.append(self._saved)
                    for kind, values in self._pending.items():
                        changes.setdefault(kind, {}).update(values)
                    self._pending, self._saved = {}, _new_future()
            failing = not self._save(changes, is_retry=failing)
            if not failing:
                for future in waiting:
                    future.set_result(None)
                changes, waiting = {}, []
        for future in waiting:
            reason = msg("the server stopped before the state was saved")
            future.set_exception(DatabaseError(reason))

    def _save(self, changes: _Changes, *, is_retry: bool) -> bool:
        try:
            if changes:
                with writing(self._engine) as connection:
                    for kind, values in changes.items():
                        _replace(connection, kind, values)
        except SQLAlchemyError as error:
            if not is_retry:
                _log.warning("Cannot save states, and will keep trying: %s", describe(error))
            return False
        return True


def _new_future() -> Future[None]:
    future: Future[None] = Future()
    future.set_running_or_notify_cancel()  # it is shared, so no one caller may cancel it
    return future


def _replace(connection: Connection, kind: str, values: dict[str, bytes | None]) -> None:
    names = iter(values)
    while some := list(islice(names, _KEYS_PER_STATEMENT)):
        connection.execute(delete(states).where(states.c.kind == kind, states.c.name.in_(some)))
    rows = [
        {"kind": kind, "name": name, "value": value.decode()}
        for name, value in values.items()
        if value is not None
    ]
    if rows:
        connection.execute(insert(states), rows)
