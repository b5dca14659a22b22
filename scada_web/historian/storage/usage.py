"""How large the database is, and how fast it grows."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection, Engine, Table, delete, func, insert, select

from scada_web.core.database import reading
from scada_web.historian.storage import tables
from scada_web.historian.storage.tables import size_table

_HOUR_MS = 3_600_000
_DAY_MS = 24 * _HOUR_MS
_WEEK_MS = 7 * _DAY_MS
_SIZE_QUERIES = {
    "sqlite": "SELECT (page_count - freelist_count) * page_size"
    " FROM pragma_page_count, pragma_freelist_count, pragma_page_size",
    "postgresql": "SELECT pg_database_size(current_database())",
}
_MARIADB_SIZE = (
    "SELECT SUM(data_length + index_length) FROM information_schema.tables"
    " WHERE table_schema = DATABASE()"
)
_TITLES = {"sqlite": "SQLite", "postgresql": "PostgreSQL"}


@dataclass(frozen=True)
class Storage:
    """The database's size, growth and age. None is what cannot be known, or is not there."""

    database: str
    size_bytes: int
    free_bytes: int | None
    growth_bytes_per_day: float | None
    growth_since_ms: int | None
    oldest_sample_ms: int | None
    oldest_summary_ms: int | None

    @property
    def days_left(self) -> float | None:
        if self.free_bytes is None or (growth := self.growth_bytes_per_day or 0) <= 0:
            return None
        return self.free_bytes / growth


def note_size(connection: Connection, now_ms: int) -> None:
    time_ms = size_table.c.time_ms
    recent = select(time_ms).where(time_ms.between(now_ms - _HOUR_MS + 1, now_ms))
    if connection.execute(recent).first() is None:
        connection.execute(delete(size_table).where(~time_ms.between(now_ms - _WEEK_MS, now_ms)))
        connection.execute(insert(size_table).values(time_ms=now_ms, size_bytes=_used(connection)))


def measure_storage(engine: Engine, now_ms: int) -> Storage:
    time_ms = size_table.c.time_ms
    past = select(size_table).where(time_ms.between(now_ms - _WEEK_MS, now_ms - _HOUR_MS))
    with reading(engine) as connection:
        size_bytes = _used(connection)
        then = connection.execute(past.order_by(time_ms).limit(1)).first()
        head_ms = connection.scalar(select(func.min(tables.head_table.c.start_ms)))
        starts = [ms for ms in (head_ms, _oldest(connection, tables.chunk_table)) if ms is not None]
        oldest_summary_ms = _oldest(connection, tables.expired_table)
    growth = (size_bytes - then.size_bytes) * _DAY_MS / (now_ms - then.time_ms) if then else None
    free_bytes = None
    if engine.dialect.name == "sqlite":
        file = Path(str(engine.url.database)).resolve()
        free_bytes = shutil.disk_usage(file.parent).free
        size_bytes = sum(path.stat().st_size for path in sqlite_files(file) if path.exists())
    return Storage(
        database=_TITLES.get(engine.dialect.name, "MariaDB"),
        size_bytes=size_bytes,
        free_bytes=free_bytes,
        growth_bytes_per_day=growth,
        growth_since_ms=then.time_ms if then else None,
        oldest_sample_ms=min(starts, default=None),
        oldest_summary_ms=oldest_summary_ms,
    )


def sqlite_files(file: Path) -> list[Path]:
    return [file.with_name(file.name + ending) for ending in ("", "-wal", "-shm")]


def _used(connection: Connection) -> int:
    query = _SIZE_QUERIES.get(connection.dialect.name, _MARIADB_SIZE)
    return int(connection.exec_driver_sql(query).scalar_one())


def _oldest(connection: Connection, table: Table) -> int | None:
    """Tag by tag, since that is the index there is."""
    own = select(table.c.start_ms).where(table.c.tag_id == tables.tag_table.c.id)
    first = own.order_by(table.c.end_ms).limit(1).scalar_subquery()
    oldest_ms: int | None = connection.scalar(select(func.min(first)).select_from(tables.tag_table))
    return oldest_ms
