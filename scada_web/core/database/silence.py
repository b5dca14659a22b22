"""Ends the queries to a PostgreSQL server that is frozen.

Its machine still answers for its sockets, so no timeout of TCP ends them. A slow query looks the
same from here, and only a new connection can tell the two apart.
"""

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, cast

from sqlalchemy import Dialect, Engine, QueuePool, event

from scada_web.core.database.sockets import Sockets

_CHECK_EVERY_S = 1.0
_REST_AFTER_ANSWER_S = 4.0  # so that a long export does not cost a connection every second


class SilenceWatch:
    """Once a new connection times out, all of the engine's fail at once, until one is answered."""

    _connect: Callable[[], Any]  # as the engine does it

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._sockets = Sockets()
        self._silence: str | None = None  # the driver's words, for as long as it lasts
        self._is_watching = False
        self._lock = threading.Lock()

    def attach(self) -> None:
        event.listen(self._engine, "do_connect", self._before_connecting)
        event.listen(self._engine, "connect", self._add)
        event.listen(self._engine, "engine_disposed", lambda _: self._note(None))
        self._sockets.forget_closed(self._engine)

    def _before_connecting(
        self, dialect: Dialect, _record: object, arguments: list[Any], options: dict[str, Any]
    ) -> None:
        """It leaves the connecting to the engine, whose other listeners may yet refuse."""
        if silence := self._silence:
            raise dialect.loaded_dbapi.OperationalError(silence)
        self._connect = partial(dialect.connect, *arguments, **options)

    def _add(self, connection: object, _record: object) -> None:
        with self._lock:
            self._sockets.add(connection)
            if not self._is_watching:
                self._is_watching = True
                threading.Thread(target=self._watch, name="database-silence", daemon=True).start()

    def _watch(self) -> None:
        was_in_use = False
        while self._goes_on():
            time.sleep(_CHECK_EVERY_S)
            is_in_use = cast("QueuePool", self._engine.pool).checkedout() > 0
            if self._silence or (was_in_use and is_in_use):
                self._note(self._probe())
                if not self._silence:
                    time.sleep(_REST_AFTER_ANSWER_S)
            was_in_use = is_in_use

    def _goes_on(self) -> bool:
        with self._lock:
            self._is_watching = bool(self._sockets or self._silence)
            return self._is_watching

    def _probe(self) -> str | None:
        driver = self._engine.dialect.loaded_dbapi
        try:
            self._connect().close()
        except driver.Error as error:  # a refusal is an answer
            return str(error) if isinstance(error, driver.errors.ConnectionTimeout) else None
        return None

    def _note(self, silence: str | None) -> None:
        with self._lock:
            if self._sockets or self._silence:  # or else the engine has been disposed of
                self._silence = silence
            if silence:
                self._sockets.cut()
