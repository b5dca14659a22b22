"""The sockets of PostgreSQL connections, so that another thread can cut them.

A query on one that has gone silent would otherwise hold its thread for minutes, or for ever.
"""

import socket
import threading
from contextlib import suppress
from typing import Any

from sqlalchemy import Engine, event


class Sockets:
    def __init__(self) -> None:
        self._duplicates: dict[object, socket.socket] = {}  # by the driver's connection
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._duplicates)

    def forget_closed(self, engine: Engine) -> None:
        event.listen(engine, "close", self._forget)
        event.listen(engine, "close_detached", self._forget)

    def add(self, connection: Any) -> None:
        with self._lock:
            self._duplicates[connection] = socket.socket(fileno=socket.dup(connection.fileno()))

    def cut(self) -> None:
        with self._lock:
            while self._duplicates:
                with self._duplicates.popitem()[1] as duplicate, suppress(OSError):
                    duplicate.shutdown(socket.SHUT_RDWR)

    def _forget(self, connection: object, _record: object = None) -> None:
        with self._lock:
            if duplicate := self._duplicates.pop(connection, None):
                duplicate.close()
