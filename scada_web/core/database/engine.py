"""Opening the database, and the two kinds of transaction."""

import re
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from sqlalchemy import URL, Connection, Dialect, Engine, create_engine, event, inspect, make_url
from sqlalchemy.engine.interfaces import DBAPIConnection
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

_MIGRATIONS = Path(__file__).parent / "migrations"
_TIMEOUT_S = 10
# Without these, a connection whose other end lost power would hang for a quarter of an hour.
_POSTGRESQL_TIMEOUTS = {
    "connect_timeout": str(_TIMEOUT_S),
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
}
_MARIADB_TIMEOUTS = {
    "connect_timeout": str(_TIMEOUT_S),
    "read_timeout": "610",
    "write_timeout": "60",
}
_MIGRATION_LOCK = 0x5CADA
SERVER_LOCK = 0x5CADB  # PostgreSQL's: held by the active server of a pair, or shared by a lone one
# The drivers give a failure to connect no code, only words.
_UNREACHABLE = re.compile(
    "Is the server running|timeout expired|the database system is|server closed the connection"
    "|Temporary failure in name resolution|Can't connect to|Lost connection to"
)
_migrating = threading.Lock()  # Alembic keeps its context in module globals


class DatabaseError(Exception):
    """The database cannot be used. The message says why, and holds no password."""


class DatabaseUnreachable(DatabaseError):
    """Its server does not answer, or is still starting: waiting may cure it."""


def open_database(url: str) -> Engine:
    """Connect, creating or upgrading the tables if needed. Safe beside a running server."""
    return open_with(url, migrate)


def open_alone(url: str) -> Engine:
    """For a server without a standby. While it is connected, none of a pair becomes active."""

    def prepare(engine: Engine) -> None:
        if engine.dialect.name == "postgresql":
            event.listen(engine, "connect", partial(_keep_pair_out, engine.dialect))
        migrate(engine)

    return open_with(url, prepare)


def _keep_pair_out(dialect: Dialect, connection: DBAPIConnection, _record: object) -> None:
    cursor = connection.cursor()
    cursor.execute(f"SELECT pg_try_advisory_lock_shared({SERVER_LOCK})")
    row = cursor.fetchone()
    connection.commit()
    if not (row and row[0]):
        connection.close()
        raise dialect.loaded_dbapi.OperationalError(
            "another server is active on it; to be its standby, set `server.standby: true`"
        )


def open_with(url: str, prepare: Callable[[Engine], None]) -> Engine:
    try:
        address = make_url(url)
    except (ArgumentError, ValueError):
        raise DatabaseError(
            "archive.url is not a database URL such as postgresql://user:password@host/name"
        ) from None
    shown = address.set(query={}).render_as_string(hide_password=True)
    try:
        engine = _create_engine(address)
        try:
            prepare(engine)
        except BaseException:
            engine.dispose()
            raise
    except ImportError as error:
        raise DatabaseError(
            f"cannot open the database {shown}: its driver is not installed ({error}); "
            "for PostgreSQL, install scada-web[postgresql]"
        ) from None
    except (SQLAlchemyError, sqlite3.Error, OSError, DatabaseError) as error:
        cause = describe(error)
        if address.password:
            cause = cause.replace(address.password, "***")
        kind = DatabaseUnreachable if _UNREACHABLE.search(str(error)) else DatabaseError
        raise kind(f"cannot open the database {shown}: {cause}") from None
    return engine


def describe(error: BaseException) -> str:
    """The cause of a failure in one line, without the statement or its parameters."""
    cause = error.orig if isinstance(error, DBAPIError) else error
    text = str(cause)  # a message stays one, unless it is cut
    return (text.partition("\n")[0] if "\n" in text else text) or type(cause).__name__


@contextmanager
def reading(engine: Engine) -> Iterator[Connection]:
    """A transaction whose queries all see the database as it was at one moment."""
    with engine.connect() as connection:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN")  # Python's sqlite3 begins only before a write
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        yield connection


@contextmanager
def writing(engine: Engine) -> Iterator[Connection]:
    """A transaction that may read before it writes, and commits when the block ends."""
    with engine.begin() as connection:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        yield connection


def _create_engine(address: URL) -> Engine:
    if address.get_backend_name() != "sqlite":
        if address.drivername == "postgresql":
            address = address.set(drivername="postgresql+psycopg")
        timeouts = _POSTGRESQL_TIMEOUTS if "postgresql" in address.drivername else _MARIADB_TIMEOUTS
        address = address.update_query_dict({**timeouts, **address.query})
        return create_engine(address, pool_pre_ping=True, hide_parameters=True)
    if not address.database or address.database == ":memory:":
        raise DatabaseError("a SQLite URL must name a file")
    Path(address.database).parent.mkdir(parents=True, exist_ok=True)
    # No limit on connections, so that readers can never keep the archive's writer waiting for one.
    engine = create_engine(
        address, connect_args={"timeout": _TIMEOUT_S}, max_overflow=-1, hide_parameters=True
    )
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    if connection.execute("PRAGMA page_count").fetchone() == (0,):
        # Neither can be changed later. Chunks of about 2 kB would leave 4 kB pages half empty.
        connection.execute("PRAGMA page_size = 16384")
        connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
    _enter_wal_mode(connection)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA journal_size_limit = 67108864")
    # Some builds overwrite deleted rows with zeros, which would write the whole head twice.
    connection.execute("PRAGMA secure_delete = FAST")
    connection.create_function("lower", 1, _lower, deterministic=True)  # its own knows only ASCII


def _enter_wal_mode(connection: sqlite3.Connection) -> None:
    # When two processes switch a new file at once, SQLite refuses one without waiting.
    deadline = time.monotonic() + _TIMEOUT_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _lower(text: str | bytes | float | None) -> str | bytes | float | None:
    return text.lower() if isinstance(text, str) else text


def revision_of(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.exec_driver_sql(
        "SELECT version_num FROM alembic_version"
    ).scalar()
    return revision


def revisions() -> list[str]:
    """Those that this version knows, newest first."""
    # Each migration's file name starts with its revision.
    return sorted((file.name[:4] for file in _MIGRATIONS.glob("versions/[0-9]*.py")), reverse=True)


def migrate(engine: Engine, revision: str | None = None) -> None:
    """Up to the newest revision, unless given another."""
    with _migrating:
        known = revisions()
        with engine.connect() as connection:
            current = revision_of(connection)
        if current == (revision or known[0]):
            return
        if current and current not in known:
            raise DatabaseError("it was written by a newer scada-web; upgrade this one")
        with writing(engine) as connection:
            _keep_other_processes_out(connection)
            _upgrade(connection, revision or "head")
        if engine.dialect.name != "sqlite":
            engine.dispose()  # MariaDB's lock lasts as long as its connection


def _upgrade(connection: Connection, revision: str) -> None:
    # Alembic is slow to import, and most starts have nothing to migrate.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, revision)


def _keep_other_processes_out(connection: Connection) -> None:
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
    elif connection.dialect.name != "sqlite":
        connection.exec_driver_sql(f"SELECT GET_LOCK('{_MIGRATION_LOCK}', 600)")
