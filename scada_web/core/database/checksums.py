"""Knowing a damaged row, and telling the one writer of it. Rows of release 1 have no checksum."""

import math
import struct
import zlib
from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

from sqlalchemy import BigInteger, Connection, Engine, Table
from sqlalchemy.engine.default import DefaultExecutionContext

from scada_web.core.database.schema import AddedColumn

_NO_MATCH = -1
MAX_SUSPECTS = 1000

Suspect = tuple[Table, tuple[object, ...]]  # a row, by its primary key

_suspects: WeakKeyDictionary[Engine, dict[Suspect, None]] = WeakKeyDictionary()


def checksum(content: bytes | str, *numbers: float | None) -> int:
    """The same from every database. SQLite can hand back a damaged column as any type."""
    try:
        raw = content.encode(errors="surrogatepass") if isinstance(content, str) else content
        # Adding 0.0 drops the sign of a zero, as some databases do.
        plain = [math.inf if number is None else number + 0.0 for number in numbers]
        return zlib.crc32(struct.pack(f"<{len(plain)}d", *plain), zlib.crc32(raw))
    except TypeError:
        return _NO_MATCH


def checksum_column(*covered: str, **options: Any) -> AddedColumn:
    """One that each insert fills in by itself, and `is_whole` checks."""

    def fill(context: DefaultExecutionContext) -> int:
        row = context.get_current_parameters()  # type: ignore[no-untyped-call]
        return _of_texts(row, covered)

    return AddedColumn("checksum", BigInteger, default=fill, info={"covered": covered}, **options)


def is_whole(table: Table, row: Mapping[Any, Any]) -> bool:
    return bool(row["checksum"] == _of_texts(row, table.c.checksum.info["covered"]))


def checksum_after(table: Table, row: Mapping[Any, Any], changes: Mapping[str, str]) -> int | None:
    """For an update. A damaged row stays damaged, and one without a checksum gets none."""
    saved: int | None = row["checksum"]
    if not is_whole(table, row):
        return saved
    return _of_texts({**row, **changes}, table.c.checksum.info["covered"])


def suspect(connection: Connection, table: Table, row: Mapping[Any, Any]) -> None:
    """For readers, which never write. If this process has the writer, it sets the row aside."""
    waiting = _suspects.setdefault(connection.engine, {})
    if len(waiting) < MAX_SUSPECTS:
        waiting[table, tuple(row[column.name] for column in table.primary_key)] = None


def has_suspects(engine: Engine, table: Table) -> bool:
    return any(each is table for each, _ in list(_suspects.get(engine, ())))


def take_suspects(engine: Engine) -> list[Suspect]:
    return list(_suspects.pop(engine, ()))


def _of_texts(row: Mapping[Any, Any], names: tuple[str, ...]) -> int:
    return checksum("\0".join(str(row[name]) for name in names))
