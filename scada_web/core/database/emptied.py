"""Telling a database that has been emptied from a new one.

Nothing in an empty database shows which it is. So the project's data folder keeps a note of the
database that it last used.
"""

import os
from contextlib import suppress
from pathlib import Path

from sqlalchemy import URL, Connection

from drivers import joined, msg
from scada_web.core.database.errors import DatabaseError
from scada_web.core.database.suitability import TABLES, VERSION_TABLE

NOTE_FILE = "database.txt"

_DEFAULT_PORTS = {"postgresql": 5432, "mariadb": 3306}


class UseNote:
    """Whether a project has used a database. Without a data folder, nothing is remembered."""

    def __init__(self, address: URL, data_folder: Path | None) -> None:
        self._path = data_folder and data_folder / NOTE_FILE
        self._file = sqlite_file(address)
        self._name = _name(address, data_folder)
        self._was_used = False
        if self._path:
            with suppress(FileNotFoundError, NotADirectoryError):
                self._was_used = self._path.read_bytes().strip() == self._name

    def check_file(self) -> None:
        """Before connecting, since SQLite would make a new database of a missing or empty file."""
        if not (self._file and self._path):
            return
        if not self._file.exists():
            if self._was_used:
                raise self._emptied(msg("its file is missing"))
        # Release 1 left no note. Whoever creates the file leaves one first.
        elif not self._file.stat().st_size and (self._was_used or not self._path.exists()):
            raise self._emptied(msg("its file has zero bytes"))

    def check_unused(self, tables: set[str]) -> None:
        """For a database in which the archive's tables are not found."""
        if self._was_used:
            raise self._emptied(
                msg("its tables are gone"), has_tables=bool(tables & {*TABLES, VERSION_TABLE})
            )

    def check_tables(self, connection: Connection, tables: set[str], revision: str) -> None:
        if missing := [name for name in TABLES if TABLES[name] <= revision and name not in tables]:
            cause = msg("these tables are gone: {names}", ", ".join(missing))
            raise self._emptied(cause, has_tables=True)
        if not connection.exec_driver_sql("SELECT id FROM archive_progress").all():
            raise self._emptied(msg("its rows have been deleted"), has_tables=True)

    def begin(self) -> None:
        """Before creating a database. Its file has zero bytes for a moment."""
        if self._path:
            with suppress(OSError):  # a server cannot run there, and says so itself
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._path.touch()

    def write(self) -> None:
        """Once the database has its tables. If the disk is full, the next start tries again."""
        if self._path and not self._was_used:
            draft = self._path.with_suffix(f".{os.getpid()}.draft")
            with suppress(OSError):
                try:
                    draft.write_bytes(self._name + b"\n")
                    draft.replace(self._path)
                finally:
                    draft.unlink(missing_ok=True)

    def _emptied(self, cause: str, *, has_tables: bool = False) -> DatabaseError:
        files = [path for path in (self._file, self._path) if path and path.exists()]
        steps = [msg("delete {path}", path) for path in files]
        if has_tables and not self._file:
            steps.insert(0, msg("drop the tables that are left"))
        return DatabaseError(
            msg(
                "it has been emptied: {cause}. To get the history and the users back, give a file "
                "made by `scada-web backup` to `scada-web restore`. To start anew without them, "
                "do this and start again: {steps}",
                cause,
                joined(steps, "; "),
            )
        )


def sqlite_file(address: URL) -> Path | None:
    if address.get_backend_name() != "sqlite":
        return None
    if not address.database or address.database == ":memory:":
        raise DatabaseError(msg("a SQLite URL must name a file"))
    return Path(address.database)


def _name(address: URL, data_folder: Path | None) -> bytes:
    """The same whatever the account and the driver, and wherever the project is moved."""
    if file := sqlite_file(address):
        if data_folder and file.resolve().is_relative_to(data_folder.resolve()):
            file = file.resolve().relative_to(data_folder.resolve())
        return os.fsencode(file.as_posix())
    kind = address.get_backend_name().replace("mysql", "mariadb")
    host = address.host or address.query.get("host", "")
    return f"{kind}://{host}:{address.port or _DEFAULT_PORTS.get(kind)}/{address.database}".encode()
