"""What can go wrong with a database, classed by what to do next."""

import sqlite3

from sqlalchemy.exc import DataError, DBAPIError, IntegrityError, StatementError

# Classes of PostgreSQL's codes that concern the connection, the account, the tables or the server.
_POSTGRESQL_FAILURES = ("08", "25", "28", "3D", "3F", "40", "42", "53", "55", "57", "58", "XX")
# A row or packet too large, a text that the column cannot hold, a trigger, and two for checks.
_MARIADB_REFUSALS = (1118, 1153, 1366, 1644, 3819, 4025)


class DatabaseError(Exception):
    """The database cannot be used. The message says why, and holds no password."""


class DatabaseUnreachable(DatabaseError):
    """Its server does not answer, or is still starting: waiting may cure it."""


class DatabaseUnused(DatabaseError):
    """There is nothing to read, since the project has never stored anything in it."""


def describe(error: BaseException) -> str:
    """The cause of a failure in one line, without the statement or its parameters."""
    cause = error.orig if isinstance(error, StatementError) and error.orig else error
    text = str(cause)  # a message stays one, unless it is cut
    return (text.partition("\n")[0] if "\n" in text else text) or type(cause).__name__


def is_refusal(error: BaseException) -> bool:
    """Whether a write failed for what it held, so that waiting would not help."""
    cause = error.orig if isinstance(error, StatementError) else error
    if isinstance(error, IntegrityError | DataError):
        return True
    if not isinstance(error, DBAPIError):  # the driver could not even send it
        return isinstance(cause, UnicodeEncodeError | OverflowError)
    if cause is None or isinstance(cause, sqlite3.Error):
        return False
    if cause.args and isinstance(cause.args[0], int):
        return cause.args[0] in _MARIADB_REFUSALS
    code: str | None = getattr(cause, "sqlstate", None)
    return code is not None and not code.startswith(_POSTGRESQL_FAILURES)
