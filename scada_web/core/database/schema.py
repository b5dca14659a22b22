"""Column types that behave alike on SQLite, PostgreSQL and MariaDB."""

from typing import Any
from weakref import WeakKeyDictionary

from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    Dialect,
    Integer,
    LargeBinary,
    MetaData,
    Row,
    String,
    Text,
    inspect,
)
from sqlalchemy.dialects import mysql
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler

metadata = MetaData()

AnyRow = Row[*tuple[Any, ...]]

_MARIADB = ("mysql", "mariadb")

# SQLite numbers rows by itself only if the key is spelt INTEGER.
ROW_ID = BigInteger().with_variant(Integer(), "sqlite")
BLOB = LargeBinary().with_variant(mysql.LONGBLOB(), *_MARIADB)
LONG_TEXT = Text().with_variant(mysql.TEXT(charset="utf8mb4", collation="utf8mb4_bin"), *_MARIADB)


def exact_string(length: int) -> String:
    """Text in any script, in which case and accents count. MariaDB's default ignores both."""
    exact = mysql.VARCHAR(length, charset="utf8mb4", collation="utf8mb4_bin")
    return String(length).with_variant(exact, *_MARIADB)


class AddedColumn(Column[Any]):
    """One that release 1 lacks. It reads as null where a database is read without upgrading it."""

    inherit_cache = True


_columns_found: WeakKeyDictionary[Dialect, set[tuple[str, str]]] = WeakKeyDictionary()


def read_without_added_columns(connection: Connection) -> None:
    """Applies to the connection's whole engine, since each engine has a dialect of its own."""
    tables = inspect(connection).get_multi_columns()
    _columns_found[connection.dialect] = {
        (table, column["name"]) for (_, table), columns in tables.items() for column in columns
    }


@compiles(AddedColumn)
def _name_or_null(column: AddedColumn, compiler: SQLCompiler, **options: Any) -> str:
    name = compiler.visit_column(column, **options)
    found = _columns_found.get(compiler.dialect)
    return name if found is None or (column.table.name, column.name) in found else "NULL"
