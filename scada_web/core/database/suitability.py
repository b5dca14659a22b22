"""Refusing, at the start, a database that could not keep a plant's history."""

import os
from pathlib import Path

from sqlalchemy import Connection, inspect
from sqlalchemy.exc import DBAPIError

from drivers import msg
from scada_web.core.database.errors import DatabaseError, describe

# Each with the migration that creates it.
TABLES = {
    "archive_tags": "0001",
    "archive_progress": "0001",
    "archive_head": "0001",
    "archive_chunks": "0001",
    "archive_chunk_data": "0001",
    "archive_expired": "0001",
    "archive_uptime": "0001",
    "archive_sizes": "0001",
    "events": "0001",
    "users": "0002",
    "sessions": "0002",
    "api_tokens": "0002",
    "states": "0003",
    "alarm_transitions": "0004",
    "set_aside": "0008",
}
MIN_VERSIONS = {"SQLite": (3, 16), "PostgreSQL": (10,), "MariaDB": (10, 2), "MySQL": (5, 7)}
MIN_PACKET_BYTES = 4 * 2**20

VERSION_TABLE = "alembic_version"
_MARIADB_ENGINES = (
    "SELECT table_name, engine FROM information_schema.tables"
    " WHERE table_schema = DATABASE() AND engine IS NOT NULL"
)
_MARIADB_NARROW_COLUMNS = (
    "SELECT table_name, character_set_name FROM information_schema.columns"
    " WHERE table_schema = DATABASE() AND character_set_name <> 'utf8mb4'"
    " AND column_name <> 'kind'"  # it holds only English words of ours
)
_MARIADB_READ_ONLY = ("read_only", "innodb_read_only", "tx_read_only", "transaction_read_only")


def is_writable(file: Path) -> bool:
    """SQLite also makes files beside its own."""
    return all(os.access(path, os.W_OK) for path in (file, file.parent) if path.exists())


def read_only_error(cause: str) -> DatabaseError:
    return DatabaseError(
        msg(
            "it is read-only ({reason}). Let this account write to it, or set `archive.url` to a "
            "database that can be written",
            cause,
        )
    )


def is_ours(revision: str | None, tables: set[str]) -> bool:
    """Many programs keep their revision in a table of the same name."""
    return revision is not None and any(
        name.startswith("archive_") for name in tables & TABLES.keys()
    )


def require_no_other_program(tables: set[str], *, is_foreign: bool) -> None:
    """Other tables may share the database, unless they have the names of ours."""
    in_the_way = [] if VERSION_TABLE in tables else sorted(tables & TABLES.keys())
    in_the_way += [VERSION_TABLE] if is_foreign else []
    if in_the_way:
        raise DatabaseError(
            msg(
                "tables of another program are in the way: {names}. Set `archive.url` to a "
                "database that only scada-web uses",
                ", ".join(in_the_way),
            )
        )


def require_suitable(connection: Connection) -> None:
    dialect = connection.dialect
    product = {"sqlite": "SQLite", "postgresql": "PostgreSQL"}.get(dialect.name) or (
        "MariaDB" if getattr(dialect, "is_mariadb", False) else "MySQL"
    )
    found, needed = dialect.server_version_info or (), MIN_VERSIONS[product]
    if found < needed:
        raise DatabaseError(
            msg(
                "{product} {found} is too old. Upgrade it to version {needed} or later",
                product,
                *(".".join(map(str, version)) for version in (found, needed)),
            )
        )
    if product == "PostgreSQL":
        _check_postgresql(connection)
    elif product != "SQLite":
        _check_mariadb(connection)
    if product != "SQLite" and inspect(connection).has_table("archive_head"):
        _check_rights(connection)


def _check_postgresql(connection: Connection) -> None:
    encoding = connection.exec_driver_sql("SHOW server_encoding").scalar_one()
    if encoding != "UTF8":
        raise DatabaseError(
            msg(
                "its encoding is {encoding}, and only UTF8 can hold every text. Create another "
                "with `CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0`, and set "
                "`archive.url` to it. `scada-web move-database` takes existing history along",
                encoding,
            )
        )
    if connection.exec_driver_sql("SHOW transaction_read_only").scalar_one() == "on":
        raise read_only_error("transaction_read_only = on")


def _check_mariadb(connection: Connection) -> None:
    def rows(query: str) -> list[tuple[str, str]]:
        return [(row[0], row[1]) for row in connection.exec_driver_sql(query)]

    settings = dict(rows("SHOW VARIABLES"))
    if on := [name for name in _MARIADB_READ_ONLY if settings.get(name, "OFF") != "OFF"]:
        raise read_only_error(f"{on[0]} = {settings[on[0]]}")
    if (charset := settings["character_set_client"]) != "utf8mb4":
        raise DatabaseError(
            msg(
                "the connection uses the character set {charset}, which cannot hold all of "
                "Unicode. Put `?charset=utf8mb4` in `archive.url`",
                charset,
            )
        )
    if narrow := [row for row in rows(_MARIADB_NARROW_COLUMNS) if row[0] in TABLES]:
        raise DatabaseError(
            msg(
                "the table {table} uses the character set {charset}, which cannot hold all of "
                "Unicode. Run `ALTER TABLE {table} CONVERT TO CHARACTER SET utf8mb4 COLLATE "
                "utf8mb4_bin`",
                *narrow[0],
            )
        )
    engines = rows("SELECT engine, transactions FROM information_schema.engines")
    transactional = {name for name, has_transactions in engines if has_transactions == "YES"}
    used = {name: engine for name, engine in rows(_MARIADB_ENGINES) if name in TABLES}
    if unsafe := [pair for pair in used.items() if pair[1] not in transactional]:
        raise DatabaseError(
            msg(
                "the table {table} is stored by {engine}, which has no transactions. Run "
                "`ALTER TABLE {table} ENGINE = InnoDB`",
                *unsafe[0],
            )
        )
    if len(used) < len(TABLES) and settings["default_storage_engine"] not in transactional:
        raise DatabaseError(
            msg(
                "new tables would be stored by {engine}, which has no transactions. Set "
                "`default_storage_engine` to InnoDB on the database's server",
                settings["default_storage_engine"],
            )
        )
    if int(settings["max_allowed_packet"]) < MIN_PACKET_BYTES:
        raise DatabaseError(
            msg("`max_allowed_packet` is too small. Set it to 16M on the database's server")
        )


def _check_rights(connection: Connection) -> None:
    try:  # to explain a statement takes the same rights as to run it
        connection.exec_driver_sql("EXPLAIN INSERT INTO archive_head SELECT * FROM archive_head")
    except DBAPIError as error:
        if error.connection_invalidated:
            raise
        raise read_only_error(describe(error)) from None
