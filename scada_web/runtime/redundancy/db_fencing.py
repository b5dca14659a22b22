"""Keeps a server that is no longer the active one of its pair away from the database."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Dialect, Engine, event

from drivers import msg
from scada_web.core.database.sockets import Sockets

_CONNECT_TIMEOUT_S = 3


class DbFence:
    """Cuts all connections of the engines attached to it, which can then connect no more."""

    def __init__(self) -> None:
        self._sockets = Sockets()
        self._is_cut = False
        self._lock = threading.Lock()

    def attach(self, engine: Engine) -> None:
        event.listen(engine, "do_connect", self._connect)
        self._sockets.forget_closed(engine)

    def cut(self) -> None:
        with self._lock:
            self._is_cut = True
            self._sockets.cut()

    @contextmanager
    def cut_after(self, timeout_s: float) -> Iterator[None]:
        timer = threading.Timer(timeout_s, self.cut)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def _connect(
        self, dialect: Dialect, _record: object, arguments: list[Any], options: dict[str, Any]
    ) -> object:
        if not self._is_cut:
            options = options | {"connect_timeout": _CONNECT_TIMEOUT_S}
            connection = dialect.connect(*arguments, **options)
            with self._lock:
                if not self._is_cut:
                    self._sockets.add(connection)
                    return connection
            connection.close()
        raise dialect.loaded_dbapi.OperationalError(msg("this server is no longer the active one"))
