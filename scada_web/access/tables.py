"""Users, sessions and API tokens. Only hashes are stored."""

from sqlalchemy import BigInteger, Column, ForeignKey, Table

from scada_web.core.database import LONG_TEXT, exact_string, metadata

users = Table(
    "users",
    metadata,
    Column("name_key", exact_string(255), primary_key=True),
    Column("name", exact_string(64), nullable=False),
    Column("role", exact_string(16), nullable=False),
    Column("password_hash", exact_string(255), nullable=False),
    Column("created_ms", BigInteger, nullable=False),
    Column("language", exact_string(16)),
    Column("areas", LONG_TEXT),  # a JSON list, or null for all
    Column("stamp", exact_string(64)),
)

sessions = Table(
    "sessions",
    metadata,
    Column("digest", exact_string(64), primary_key=True),
    Column(
        "user_key",
        exact_string(255),
        ForeignKey("users.name_key", ondelete="CASCADE"),
        nullable=False,
    ),
    Column("expires_ms", BigInteger, nullable=False),
    Column("stamp", exact_string(64)),
)

api_tokens = Table(
    "api_tokens",
    metadata,
    Column("name_key", exact_string(255), primary_key=True),
    Column("name", exact_string(64), nullable=False),
    Column("role", exact_string(16), nullable=False),
    Column("digest", exact_string(64), nullable=False, unique=True),
    Column("created_ms", BigInteger, nullable=False),
    Column("areas", LONG_TEXT),
)
