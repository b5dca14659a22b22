"""Column types that behave alike on SQLite, PostgreSQL and MariaDB."""

from sqlalchemy import BigInteger, Integer, LargeBinary, MetaData, String, Text
from sqlalchemy.dialects import mysql

metadata = MetaData()

_MARIADB = ("mysql", "mariadb")

# SQLite numbers rows by itself only if the key is spelt INTEGER.
ROW_ID = BigInteger().with_variant(Integer(), "sqlite")
BLOB = LargeBinary().with_variant(mysql.LONGBLOB(), *_MARIADB)
LONG_TEXT = Text().with_variant(mysql.TEXT(charset="utf8mb4", collation="utf8mb4_bin"), *_MARIADB)


def exact_string(length: int) -> String:
    """Text in any script, in which case and accents count. MariaDB's default ignores both."""
    exact = mysql.VARCHAR(length, charset="utf8mb4", collation="utf8mb4_bin")
    return String(length).with_variant(exact, *_MARIADB)
