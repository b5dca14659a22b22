"""Checksums, which older rows go without, and a place for what is damaged or refused."""

import sqlalchemy as sa
from alembic import op

from scada_web.core.database.schema import BLOB, ROW_ID

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("archive_head", sa.Column("slots", BLOB))
    for table in ("archive_head", "archive_chunks"):
        op.add_column(table, sa.Column("data_checksum", sa.BigInteger))
    for table in (
        "archive_head",
        "archive_chunks",
        "archive_expired",
        "states",
        "alarm_transitions",
    ):
        op.add_column(table, sa.Column("checksum", sa.BigInteger))
    op.create_table(
        "set_aside",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("time_ms", sa.BigInteger, nullable=False),
        sa.Column("loss", BLOB),
        sa.Column("content", BLOB, nullable=False),
    )
