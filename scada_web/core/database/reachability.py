"""Telling a database that is away from a mistake, by codes: its words may be in any language."""

import socket
import sqlite3
import struct
from contextlib import ExitStack
from typing import Any

from sqlalchemy.exc import DBAPIError, OperationalError

_SQLITE_AWAY = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
# Too many connections, shutting down, two for no connection, and two for a lost one.
_MARIADB_AWAY = (1040, 1053, 2002, 2003, 2006, 2013)
# Classes of SQLSTATE: the connection, a lack of resources, and starting or stopping.
_POSTGRESQL_AWAY = ("08", "53", "57")
_PROTOCOL_3 = 3 << 16
_TIMEOUT_S = 2.0


def is_away(error: BaseException) -> bool:
    """Whether waiting may cure this failure to open a database. It may block for a few seconds."""
    cause = error.orig if isinstance(error, DBAPIError) else error
    if isinstance(cause, sqlite3.Error):
        return getattr(cause, "sqlite_errorcode", 0) & 0xFF in _SQLITE_AWAY
    if cause is None or not isinstance(error, DBAPIError):
        return False
    if cause.args and isinstance(cause.args[0], int):
        return cause.args[0] in _MARIADB_AWAY
    if code := getattr(cause, "sqlstate", None):
        return str(code).startswith(_POSTGRESQL_AWAY)
    if not isinstance(error, OperationalError):
        return False
    # With no attempt to show, it timed out, lost the connection, or could not look the name up.
    attempt = getattr(cause, "pgconn", None)
    return attempt is None or not _takes_connections(attempt)


def _takes_connections(attempt: Any) -> bool:
    """libpq hides the code of a refusal, and psycopg's `ping` would halt every thread. So ask."""
    options = b"user\0%b\0database\0%b\0\0" % (attempt.user, attempt.db)
    try:
        with _connect(attempt.host.decode(), int(attempt.port or 5432)) as peer:
            peer.sendall(struct.pack("!II", 8 + len(options), _PROTOCOL_3) + options)
            reply = peer.recv(4096)
    except OSError:
        return False
    if not reply.startswith(b"E"):
        return bool(reply)
    codes = [field[1:] for field in reply[5:].split(b"\0") if field.startswith(b"C")]
    return bool(codes) and not codes[0].decode(errors="replace").startswith(_POSTGRESQL_AWAY)


def _connect(host: str, port: int) -> socket.socket:
    if not host.startswith("/"):
        return socket.create_connection((host, port), _TIMEOUT_S)
    with ExitStack() as on_error:
        peer = on_error.enter_context(socket.socket(socket.AF_UNIX))
        peer.settimeout(_TIMEOUT_S)
        peer.connect(f"{host}/.s.PGSQL.{port}")
        on_error.pop_all()
    return peer
