"""Each event's code and parameters. A column that may be null is added without rewriting a row."""

import sqlalchemy as sa
from alembic import op

from scada_web.core.database.schema import LONG_TEXT

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("events", sa.Column("message_data", LONG_TEXT))
