"""States that survive a restart."""

import sqlalchemy as sa
from alembic import op

from scada_web.core.database.schema import LONG_TEXT, exact_string

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "states",
        sa.Column("kind", exact_string(32), primary_key=True),
        sa.Column("name", exact_string(255), primary_key=True),
        sa.Column("value", LONG_TEXT, nullable=False),
    )
