"""Operators' areas, and the stamp that ties a session to one password of one user."""

import sqlalchemy as sa
from alembic import op

from scada_web.core.database.schema import LONG_TEXT, exact_string

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("users", sa.Column("areas", LONG_TEXT))
    op.add_column("api_tokens", sa.Column("areas", LONG_TEXT))
    # Both start empty, so they match, and the upgrade signs nobody out.
    op.add_column("users", sa.Column("stamp", exact_string(64)))
    op.add_column("sessions", sa.Column("stamp", exact_string(64)))
