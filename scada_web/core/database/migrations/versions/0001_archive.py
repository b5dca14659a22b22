"""Samples and events."""

import sqlalchemy as sa
from alembic import op

from scada_web.core.database.schema import BLOB, LONG_TEXT, ROW_ID, exact_string

revision = "0001"
down_revision = None

_SUMMARIES = """
SELECT t.name AS tag, s.start_ms, s.end_ms, s.count AS samples, s.good_count AS good_samples,
    s.good_ms, s.min AS min_value, s.max AS max_value, s.mean AS mean_value
FROM {} s JOIN archive_tags t ON t.id = s.tag_id
"""


def upgrade() -> None:
    op.create_table(
        "archive_tags",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("name", exact_string(512), nullable=False, unique=True),
        sa.Column("recording", sa.Boolean, nullable=False),
    )
    progress = op.create_table(
        "archive_progress",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("last_commit", sa.BigInteger, nullable=False),
        sa.Column("last_chunk", sa.BigInteger, nullable=False),
        sa.Column("alive_ms", sa.BigInteger, nullable=False),
    )
    op.bulk_insert(progress, [{"id": 1, "last_commit": 0, "last_chunk": 0, "alive_ms": 0}])
    op.create_table(
        "archive_head",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("shard", sa.Integer, nullable=False),
        sa.Column("start_ms", sa.BigInteger, nullable=False),
        sa.Column("end_ms", sa.BigInteger, nullable=False),
        sa.Column("count", sa.Integer, nullable=False),
        sa.Column("data", BLOB, nullable=False),
    )
    op.create_index("archive_head_by_shard", "archive_head", ["shard", "end_ms"])
    op.create_table(
        "archive_chunks",
        sa.Column("tag_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("end_ms", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("start_ms", sa.BigInteger, nullable=False),
        sa.Column("data_id", sa.BigInteger, nullable=False),
        sa.Column("kind", sa.String(8), nullable=False),
        sa.Column("count", sa.Integer, nullable=False),
        sa.Column("good_count", sa.Integer, nullable=False),
        sa.Column("good_ms", sa.BigInteger, nullable=False),
        sa.Column("min", sa.Double),
        sa.Column("min_ms", sa.BigInteger),
        sa.Column("max", sa.Double),
        sa.Column("max_ms", sa.BigInteger),
        sa.Column("mean", sa.Double),
        sa.Column("first", sa.Double),
        sa.Column("last", sa.Double),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "archive_chunk_data",
        sa.Column("id", ROW_ID, primary_key=True, autoincrement=False),
        sa.Column("data", BLOB, nullable=False),
    )
    op.create_table(
        "events",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("time_ms", sa.BigInteger, nullable=False),
        sa.Column("kind", exact_string(32), nullable=False),
        sa.Column("source", exact_string(512), nullable=False),
        sa.Column("message", LONG_TEXT, nullable=False),
        sa.Column("user_name", exact_string(512)),
    )
    op.create_index("events_by_time", "events", ["time_ms", "id"])
    op.create_table(
        "archive_expired",
        sa.Column("tag_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("end_ms", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("data_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("start_ms", sa.BigInteger, nullable=False),
        sa.Column("kind", sa.String(8), nullable=False),
        sa.Column("count", sa.Integer, nullable=False),
        sa.Column("good_count", sa.Integer, nullable=False),
        sa.Column("good_ms", sa.BigInteger, nullable=False),
        sa.Column("min", sa.Double),
        sa.Column("min_ms", sa.BigInteger),
        sa.Column("max", sa.Double),
        sa.Column("max_ms", sa.BigInteger),
        sa.Column("mean", sa.Double),
        sa.Column("first", sa.Double),
        sa.Column("last", sa.Double),
        sa.Column("outline", BLOB),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "archive_uptime",
        sa.Column("from_ms", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("to_ms", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "archive_sizes",
        sa.Column("time_ms", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("size_bytes", sa.BigInteger, nullable=False),
    )
    both = "UNION ALL".join(map(_SUMMARIES.format, ("archive_chunks", "archive_expired")))
    op.execute(f"CREATE VIEW tag_summaries AS {both}")
