"""Each user's language."""

import sqlalchemy as sa
from alembic import op

from scada_web.core.database.schema import exact_string

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("users", sa.Column("language", exact_string(16)))
