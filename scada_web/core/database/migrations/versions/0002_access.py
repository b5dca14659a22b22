"""Users, sessions and API tokens."""

import sqlalchemy as sa
from alembic import op

from scada_web.core.database.schema import exact_string

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "users",
        sa.Column("name_key", exact_string(255), primary_key=True),
        sa.Column("name", exact_string(64), nullable=False),
        sa.Column("role", exact_string(16), nullable=False),
        sa.Column("password_hash", exact_string(255), nullable=False),
        sa.Column("created_ms", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "sessions",
        sa.Column("digest", exact_string(64), primary_key=True),
        sa.Column(
            "user_key",
            exact_string(255),
            sa.ForeignKey("users.name_key", ondelete="CASCADE"),
            nullable=False,
        ),
        sa.Column("expires_ms", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "api_tokens",
        sa.Column("name_key", exact_string(255), primary_key=True),
        sa.Column("name", exact_string(64), nullable=False),
        sa.Column("role", exact_string(16), nullable=False),
        sa.Column("digest", exact_string(64), nullable=False, unique=True),
        sa.Column("created_ms", sa.BigInteger, nullable=False),
    )
