"""Keeping a second server out of a project's data folder."""

import sqlite3
from pathlib import Path

from scada_web.core.database import DatabaseError


def claim_folder(data_folder: Path) -> sqlite3.Connection:
    """Held until it is closed. SQLite's lock works on every system, and dies with its process."""
    path = data_folder / "server.lock"
    try:
        data_folder.mkdir(parents=True, exist_ok=True)
        claim = sqlite3.connect(path, timeout=0, check_same_thread=False)
        claim.execute("PRAGMA journal_mode = OFF")
        claim.execute("BEGIN EXCLUSIVE")
    except (OSError, sqlite3.Error) as error:
        if isinstance(error, sqlite3.Error) and error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise DatabaseError(
                f"another scada-web server is using {data_folder}; stop it first"
            ) from None
        raise DatabaseError(f"cannot lock {path}: {error}") from None
    return claim
