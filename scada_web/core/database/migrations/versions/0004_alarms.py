"""Alarm transitions."""

import sqlalchemy as sa
from alembic import op

from scada_web.core.database.schema import LONG_TEXT, ROW_ID, exact_string

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "alarm_transitions",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("time_ms", sa.BigInteger, nullable=False),
        sa.Column("until_ms", sa.BigInteger),
        sa.Column("alarm", exact_string(512), nullable=False),
        sa.Column("action", exact_string(32), nullable=False),
        sa.Column("state", exact_string(32), nullable=False),
        sa.Column("priority", exact_string(32), nullable=False),
        sa.Column("annunciates", sa.Boolean, nullable=False),
        sa.Column("data", LONG_TEXT, nullable=False),
    )
    op.create_index("alarm_transitions_by_time", "alarm_transitions", ["time_ms"])
    op.create_index("alarm_transitions_by_end", "alarm_transitions", ["until_ms", "alarm"])
