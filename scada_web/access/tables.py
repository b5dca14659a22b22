"""Users, sessions and API tokens. Only hashes are stored."""

from sqlalchemy import BigInteger, Column, ForeignKey, String, Table

from scada_web.database import metadata

users = Table(
    "users",
    metadata,
    Column("name_key", String(255), primary_key=True),
    Column("name", String(64), nullable=False),
    Column("role", String(16), nullable=False),
    Column("password_hash", String(255), nullable=False),
    Column("created_ms", BigInteger, nullable=False),
)

sessions = Table(
    "sessions",
    metadata,
    Column("digest", String(64), primary_key=True),
    Column(
        "user_key", String(255), ForeignKey("users.name_key", ondelete="CASCADE"), nullable=False
    ),
    Column("expires_ms", BigInteger, nullable=False),
)

api_tokens = Table(
    "api_tokens",
    metadata,
    Column("name_key", String(255), primary_key=True),
    Column("name", String(64), nullable=False),
    Column("role", String(16), nullable=False),
    Column("digest", String(64), nullable=False, unique=True),
    Column("created_ms", BigInteger, nullable=False),
)
