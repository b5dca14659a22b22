"""The project's database: opening it, its migrations, and what all its tables share."""

from scada_web.core.database.engine import (
    DatabaseError,
    DatabaseUnreachable,
    describe,
    open_alone,
    open_database,
    reading,
    writing,
)
from scada_web.core.database.schema import BLOB, LONG_TEXT, ROW_ID, exact_string, metadata

__all__ = [
    "BLOB",
    "LONG_TEXT",
    "ROW_ID",
    "DatabaseError",
    "DatabaseUnreachable",
    "describe",
    "exact_string",
    "metadata",
    "open_alone",
    "open_database",
    "reading",
    "writing",
]
