"""The archive's tables. docs/history.md explains them."""

from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, Integer, String, Table

from scada_web.core.database import BLOB, LONG_TEXT, ROW_ID, AddedColumn, exact_string, metadata

NAME_LENGTH = 512


def _summary_columns() -> list[Column[Any]]:
    """New ones each time, as a column belongs to one table."""
    return [
        Column("kind", String(8), nullable=False),
        Column("count", Integer, nullable=False),
        Column("good_count", Integer, nullable=False),
        Column("good_ms", BigInteger, nullable=False),
        Column("min", Double),
        Column("min_ms", BigInteger),
        Column("max", Double),
        Column("max_ms", BigInteger),
        Column("mean", Double),
        Column("first", Double),
        Column("last", Double),
    ]


tag_table = Table(
    "archive_tags",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("name", exact_string(NAME_LENGTH), nullable=False, unique=True),
    Column("recording", Boolean, nullable=False),  # if so at a start, the last run crashed
)

progress_table = Table(  # one row
    "archive_progress",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("last_commit", BigInteger, nullable=False),
    Column("last_chunk", BigInteger, nullable=False),
    Column("alive_ms", BigInteger, nullable=False),  # the last reply that is accounted for
)

head_table = Table(
    "archive_head",
    metadata,
    Column("id", ROW_ID, primary_key=True),
    Column("shard", Integer, nullable=False),
    Column("start_ms", BigInteger, nullable=False),
    Column("end_ms", BigInteger, nullable=False),
    Column("count", Integer, nullable=False),
    Column("data", BLOB, nullable=False),
    AddedColumn("slots", BLOB),  # a bit for each tag that it has samples of
    AddedColumn("data_checksum", BigInteger),
    AddedColumn("checksum", BigInteger),  # of the other columns, but for the data
    Index("archive_head_by_shard", "shard", "end_ms"),
)

# Summaries are apart from their data, so that a year of one tag is a few neighbouring pages.
chunk_table = Table(
    "archive_chunks",
    metadata,
    Column("tag_id", Integer, primary_key=True, autoincrement=False),
    Column("end_ms", BigInteger, primary_key=True, autoincrement=False),
    Column("start_ms", BigInteger, nullable=False),
    Column("data_id", BigInteger, nullable=False),
    *_summary_columns(),
    AddedColumn("data_checksum", BigInteger),
    AddedColumn("checksum", BigInteger),  # of the other columns
    sqlite_with_rowid=False,
)

chunk_data_table = Table(
    "archive_chunk_data",
    metadata,
    Column("id", ROW_ID, primary_key=True, autoincrement=False),
    Column("data", BLOB, nullable=False),
)

# What is left of chunks past their retention. Only trends read it, so that nothing else can take an
# outline for the samples. A late sample's chunk may overlap another here, hence the longer key.
expired_table = Table(
    "archive_expired",
    metadata,
    Column("tag_id", Integer, primary_key=True, autoincrement=False),
    Column("end_ms", BigInteger, primary_key=True, autoincrement=False),
    Column("data_id", BigInteger, primary_key=True, autoincrement=False),
    Column("start_ms", BigInteger, nullable=False),
    *_summary_columns(),
    Column("outline", BLOB),  # a few samples, where the other columns cannot show the gaps
    AddedColumn("checksum", BigInteger),
    sqlite_with_rowid=False,
)

uptime_table = Table(  # only release 1 writes it
    "archive_uptime",
    metadata,
    Column("from_ms", BigInteger, primary_key=True, autoincrement=False),
    Column("to_ms", BigInteger, nullable=False),
)

size_table = Table(  # the last week's, hour by hour
    "archive_sizes",
    metadata,
    Column("time_ms", BigInteger, primary_key=True, autoincrement=False),
    Column("size_bytes", BigInteger, nullable=False),
)

set_aside_table = Table(  # what was damaged, or refused by the database
    "set_aside",
    metadata,
    Column("id", ROW_ID, primary_key=True),
    Column("time_ms", BigInteger, nullable=False),
    Column("loss", BLOB),  # JSON; null where the row only continues the content of the one before
    Column("content", BLOB, nullable=False),  # the record, as JSON
)

event_table = Table(
    "events",
    metadata,
    Column("id", ROW_ID, primary_key=True),
    Column("time_ms", BigInteger, nullable=False),
    Column("kind", exact_string(32), nullable=False),
    Column("source", exact_string(NAME_LENGTH), nullable=False),
    Column("message", LONG_TEXT, nullable=False),
    Column("user_name", exact_string(NAME_LENGTH)),
    AddedColumn("message_data", LONG_TEXT),  # the message's code and parameters, for translating it
    Index("events_by_time", "time_ms", "id"),
)
