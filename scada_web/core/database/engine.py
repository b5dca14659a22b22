"""Opening the database, and the two kinds of transaction."""

import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from sqlalchemy import URL, Connection, Dialect, Engine, create_engine, event, inspect, make_url
from sqlalchemy.engine.interfaces import DBAPIConnection
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from drivers import msg
from scada_web.core.database import suitability
from scada_web.core.database.emptied import UseNote, sqlite_file
from scada_web.core.database.errors import (
    DatabaseError,
    DatabaseUnreachable,
    DatabaseUnused,
    describe,
)
from scada_web.core.database.reachability import is_away
from scada_web.core.database.schema import read_without_added_columns
from scada_web.core.database.silence import SilenceWatch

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
_migrating = threading.Lock()  # Alembic keeps its context in module globals


def open_database(url: str, data_folder: Path | None = None) -> Engine:
    """Connect, creating or upgrading the tables if needed. Safe beside a running server.

    With the project's data folder, a database that has been emptied is refused.
    """
    return open_with(url, migrate, data_folder)


def open_to_read(url: str, data_folder: Path) -> Engine:
    """Connect without changing anything, even to a database that a server would refuse."""
    with _opening(url) as address:
        note = UseNote(address, data_folder)
        note.check_file()
        if (file := sqlite_file(address)) and not file.exists():
            raise DatabaseUnused(msg("nothing has been stored in it yet"))
        engine = _create_engine(address, to_read=True)
        with _disposed_on_error(engine), engine.connect() as connection:
            if (revision := _check_tables(connection, note)) is None:
                raise DatabaseUnused(msg("nothing has been stored in it yet"))
            if revision != revisions()[0]:
                read_without_added_columns(connection)
        return engine


def open_alone(url: str, data_folder: Path | None = None) -> Engine:
    """For a server without a standby. While it is connected, none of a pair becomes active."""
    return open_with(url, migrate, data_folder, _equip_alone)


def engine_alone(url: str) -> Engine:
    """What `open_alone` gives, without connecting: only that makes the database fit for it."""
    with _opening(url) as address:
        _equip_alone(engine := _create_engine(address))
        return engine


def _equip_alone(engine: Engine) -> None:
    if engine.dialect.name == "postgresql":
        event.listen(engine, "connect", partial(_keep_pair_out, engine.dialect))
    if engine.dialect.driver == "psycopg":
        SilenceWatch(engine).attach()


def _keep_pair_out(dialect: Dialect, connection: DBAPIConnection, _record: object) -> None:
    cursor = connection.cursor()
    cursor.execute(f"SELECT pg_try_advisory_lock_shared({SERVER_LOCK})")
    row = cursor.fetchone()
    connection.commit()
    if not (row and row[0]):
        connection.close()
        raise dialect.loaded_dbapi.InterfaceError(
            msg("another server is active on it; to be its standby, set `server.standby: true`")
        )


def open_with(
    url: str,
    prepare: Callable[[Engine], None],
    data_folder: Path | None = None,
    equip: Callable[[Engine], None] = lambda _: None,
) -> Engine:
    """`equip` comes before the first connection, and `prepare` once the database is found fit."""
    with _opening(url) as address:
        note = UseNote(address, data_folder)
        note.check_file()
        if (file := sqlite_file(address)) and not suitability.is_writable(file):
            raise suitability.read_only_error(msg("its file or its folder cannot be written"))
        note.begin()
        engine = _create_engine(address)
        with _disposed_on_error(engine):
            equip(engine)
            with engine.connect() as connection:
                _check_tables(connection, note)
                suitability.require_suitable(connection)
            prepare(engine)
        note.write()
        return engine


@contextmanager
def _opening(url: str) -> Iterator[URL]:
    """Turns every failure into a DatabaseError that names the database."""
    try:
        address = make_url(url)
    except (ArgumentError, ValueError):
        raise DatabaseError(
            "archive.url is not a database URL such as postgresql://user:password@host/name"
        ) from None
    shown = address.set(query={}).render_as_string(hide_password=True)
    try:
        yield address
    except ImportError as error:
        raise DatabaseError(
            f"cannot open the database {shown}: its driver is not installed ({error}); "
            "for PostgreSQL, install scada-web[postgresql]"
        ) from None
    except (SQLAlchemyError, sqlite3.Error, OSError, DatabaseError) as error:
        cause = describe(error)
        if "not a database" in cause:
            cause = msg(
                "the file is not a database. Correct `archive.url`, or bring the project back "
                "from a backup with `scada-web restore`"
            )
        if address.password and address.password in cause and not isinstance(error, DatabaseError):
            cause = cause.replace(address.password, "***")
        kind = DatabaseUnreachable if is_away(error) else DatabaseError
        kind = DatabaseUnused if isinstance(error, DatabaseUnused) else kind
        raise kind(msg("cannot open the database {url}: {reason}", shown, cause)) from None


@contextmanager
def _disposed_on_error(engine: Engine) -> Iterator[None]:
    try:
        yield
    except BaseException:
        engine.dispose()
        raise


def _check_tables(connection: Connection, note: UseNote) -> str | None:
    """Gives their revision, or None if they are yet to be created."""
    revision = revision_of(connection)  # first, as another process may be creating them
    tables = set(inspect(connection).get_table_names())
    if not suitability.is_ours(revision, tables):
        note.check_unused(tables)
        suitability.require_no_other_program(tables, is_foreign=revision is not None)
    elif revision in revisions():
        note.check_tables(connection, tables, revision)
    else:
        raise DatabaseError(msg("it was written by a newer scada-web; upgrade this one"))
    return revision


@contextmanager
def reading(engine: Engine) -> Iterator[Connection]:
    """A transaction whose queries all see the database as it was at one moment."""
    with engine.connect() as connection:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN")  # Python's sqlite3 begins only before a write
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        yield connection


def refuse_at_once(connection: Connection) -> None:
    """For the rest of the transaction. PostgreSQL may otherwise keep a refusal for its end."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("SET CONSTRAINTS ALL IMMEDIATE")


@contextmanager
def writing(engine: Engine) -> Iterator[Connection]:
    """A transaction that may read before it writes, and commits when the block ends."""
    with engine.begin() as connection:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        yield connection


def _create_engine(address: URL, *, to_read: bool = False) -> Engine:
    if not (file := sqlite_file(address)):
        if address.drivername == "postgresql":
            address = address.set(drivername="postgresql+psycopg")
        timeouts = _POSTGRESQL_TIMEOUTS if "postgresql" in address.drivername else _MARIADB_TIMEOUTS
        address = address.update_query_dict({**timeouts, **address.query})
        if "postgresql" in address.drivername:  # or texts would come in the database's encoding
            address = address.update_query_dict({"client_encoding": "utf8"})
        return create_engine(address, pool_pre_ping=True, hide_parameters=True)
    if not to_read:
        file.parent.mkdir(parents=True, exist_ok=True)
    # No limit on connections, so that readers can never keep the archive's writer waiting for one.
    engine = create_engine(
        address, connect_args={"timeout": _TIMEOUT_S}, max_overflow=-1, hide_parameters=True
    )
    if to_read:
        event.listen(engine, "do_connect", lambda *_: _connect_to_read(file.resolve()))
    else:
        event.listen(engine, "connect", _prepare_sqlite_to_write)
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _connect_to_read(file: Path) -> sqlite3.Connection:
    if file.with_name(f"{file.name}-wal").exists():
        mode = "mode=ro"  # the log stays as it is
    else:  # read-only mode would leave a new log behind, or fail to make one
        mode = "mode=rw" if suitability.is_writable(file) else "immutable=1"
    uri = f"{file.as_uri()}?{mode}"
    connection = sqlite3.connect(uri, timeout=_TIMEOUT_S, uri=True, check_same_thread=False)
    connection.execute("PRAGMA query_only = ON")
    return connection


def lenient_text(raw: bytes) -> str:
    """For SQLite: a damaged text must not fail the query, which other rows share."""
    return raw.decode(errors="replace")


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.text_factory = lenient_text
    connection.create_function("lower", 1, _lower, deterministic=True)  # its own knows only ASCII


def _prepare_sqlite_to_write(connection: sqlite3.Connection, _record: object) -> None:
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


def is_migrating() -> bool:
    return _migrating.locked()


def migrate(engine: Engine, revision: str | None = None) -> None:
    """Up to the newest revision, unless given another."""
    with _migrating:
        with engine.connect() as connection:
            current = revision_of(connection)
        if current == (revision or revisions()[0]):
            return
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
