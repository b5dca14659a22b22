"""Every row of a database, out of one and into another of any kind."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy import Column, Connection, Engine, Table, select
from sqlalchemy.exc import SQLAlchemyError

from scada_web.core.database import DatabaseError, describe, writing
from scada_web.core.database.engine import migrate, open_with, revision_of

Row = tuple[object, ...]

_ROWS_AT_ONCE = 500
_VERSION_TABLE = "alembic_version"


class Tally:
    """A count and checksum of rows. It ignores their order, in which databases differ."""

    def __init__(self) -> None:
        self.rows = 0
        self._sum = 0

    def passing(self, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            # Adding 0.0 drops the sign of a zero, as some databases do.
            plain = [value + 0.0 if isinstance(value, float) else value for value in row]
            self._sum += int.from_bytes(hashlib.sha256(ascii(plain).encode()).digest())
            self.rows += 1
            yield row

    @property
    def checksum(self) -> str:
        return f"{self.rows}:{self._sum % 2**256:x}"


class Schema(NamedTuple):
    tables: list[Table]  # each after those that it refers to
    unused: Mapping[str, str]  # the checksum of each when just created


@cache
def schema_at(revision: str) -> Schema:
    """What the migrations build: no new table can be forgotten, and old backups stay readable."""
    engine, reflected, portable = sa.create_engine("sqlite://"), sa.MetaData(), sa.MetaData()
    migrate(engine, revision)
    with engine.connect() as connection:
        reflected.reflect(connection, only=lambda name, _: name != _VERSION_TABLE)
        tables = [
            Table(table.name, portable, *map(_portable, table.columns))
            for table in reflected.sorted_tables
        ]
        unused = {table.name: _checksum(connection, table) for table in tables}
    engine.dispose()
    return Schema(tables, unused)


def read_rows(connection: Connection, table: Table) -> Iterator[Row]:
    with connection.execute(select(table).execution_options(yield_per=_ROWS_AT_ONCE)) as result:
        blobs = [at for at, each in enumerate(table.c) if isinstance(each.type, sa.LargeBinary)]
        for row in map(list, result):
            for at in blobs:  # in SQLite a damaged one may be a text, which could not be put back
                if not isinstance(row[at], bytes | None):
                    row[at] = str(row[at]).encode()
            yield tuple(row)


def fill_database(url: str, revision: str, rows_of: Callable[[Table], Iterable[Row]]) -> int:
    """Fill an unused database in one transaction, reading it all back first. Gives the rows."""
    engine = open_with(url, partial(_prepare, revision))
    try:
        with writing(engine) as connection:
            total = sum(_fill(connection, t, rows_of(t)) for t in schema_at(revision).tables)
        migrate(engine)
    except SQLAlchemyError as error:
        raise DatabaseError(f"cannot copy into the database: {describe(error)}") from None
    finally:
        engine.dispose()
    return total


def _portable(column: Column[object]) -> Column[object] | Column[int]:
    if isinstance(
        column.type, sa.Integer
    ):  # SQLite's are all 64 bits wide, whatever they are called
        return Column(column.name, sa.BigInteger)
    return Column(column.name, column.type.as_generic())


def _checksum(connection: Connection, table: Table) -> str:
    tally = Tally()
    for _ in tally.passing(read_rows(connection, table)):
        pass
    return tally.checksum


def _prepare(revision: str, engine: Engine) -> None:
    with engine.connect() as connection:
        if sa.inspect(connection).get_table_names() and not _is_unused(connection, revision):
            raise DatabaseError("it is not empty, and nothing is ever overwritten: use a new one")
    migrate(engine, revision)


def _is_unused(connection: Connection, revision: str) -> bool:
    """As a copy that failed leaves it."""
    if revision_of(connection) != revision:
        return False
    schema = schema_at(revision)
    for table in schema.tables:
        tally = Tally()
        first = connection.execute(select(table).limit(_ROWS_AT_ONCE))
        list(tally.passing(map(tuple, first)))
        if tally.checksum != schema.unused[table.name]:
            return False
    return True


def _fill(connection: Connection, table: Table, rows: Iterable[Row]) -> int:
    connection.execute(sa.delete(table))  # what the migrations put there
    tally, names = Tally(), table.columns.keys()
    waiting = tally.passing(rows)
    while batch := [dict(zip(names, row, strict=True)) for row in islice(waiting, _ROWS_AT_ONCE)]:
        connection.execute(sa.insert(table), batch)
    if _checksum(connection, table) != tally.checksum:
        raise DatabaseError(f"table {table.name} did not read back as written; nothing was kept")
    if connection.dialect.name == "postgresql":  # the others go on from the highest key unasked
        for column in table.columns:
            find = select(sa.func.pg_get_serial_sequence(table.name, column.name))
            if sequence := connection.scalar(find):
                connection.execute(select(sa.func.setval(sequence, sa.func.max(column))))
    return tally.rows
