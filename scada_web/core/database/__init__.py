"""The project's database: opening it, its migrations, and what all its tables share."""

from scada_web.core.database.engine import (
    open_alone,
    open_database,
    open_to_read,
    reading,
    refuse_at_once,
    writing,
)
from scada_web.core.database.errors import (
    DatabaseError,
    DatabaseUnreachable,
    DatabaseUnused,
    describe,
    is_refusal,
)
from scada_web.core.database.schema import (
    BLOB,
    LONG_TEXT,
    ROW_ID,
    AddedColumn,
    exact_string,
    metadata,
)

__all__ = [
    "BLOB",
    "LONG_TEXT",
    "ROW_ID",
    "AddedColumn",
    "DatabaseError",
    "DatabaseUnreachable",
    "DatabaseUnused",
    "describe",
    "exact_string",
    "is_refusal",
    "metadata",
    "open_alone",
    "open_database",
    "open_to_read",
    "reading",
    "refuse_at_once",
    "writing",
]
