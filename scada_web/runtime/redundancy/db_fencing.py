"""Database connections that can be cut from another thread.

A query on one that has gone silent would otherwise hold its thread for minutes, or for ever.
"""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sqlalchemy import Dialect, Engine, event

_CONNECT_TIMEOUT_S = 3


class DbFence:
    """Cuts all connections of the engines attached to it, which can then connect no more."""

    def __init__(self) -> None:
        self._sockets: dict[object, socket.socket] = {}  # duplicates, by the driver's connection
        self._is_cut = False
        self._lock = threading.Lock()

    def attach(self, engine: Engine) -> None:
        event.listen(engine, "do_connect", self._connect)
        event.listen(engine, "close", self._forget)
        event.listen(engine, "close_detached", self._forget)

    def cut(self) -> None:
        with self._lock:
            self._is_cut = True
            while self._sockets:
                with self._sockets.popitem()[1] as duplicate, suppress(OSError):
                    duplicate.shutdown(socket.SHUT_RDWR)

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
                    self._sockets[connection] = socket.socket(
                        fileno=socket.dup(connection.fileno())
                    )
                    return connection
            connection.close()
        raise dialect.loaded_dbapi.OperationalError("this server is no longer the active one")

    def _forget(self, connection: object, _record: object = None) -> None:
        with self._lock:
            if duplicate := self._sockets.pop(connection, None):
                duplicate.close()
