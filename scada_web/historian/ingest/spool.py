"""Commits that wait for the database, in a local file that survives a crash."""

import shutil
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from drivers import msg
from scada_web.core.database.engine import lenient_text
from scada_web.historian.ingest.commits import Commit, SpoolDamage
from scada_web.historian.ingest.spool_rows import Spare, SpoolRow, decode_row, encode_row

FOREIGN = msg("it belongs to another database, or another copy of this one")

_SETUP = """
    PRAGMA auto_vacuum = FULL;
    CREATE TABLE IF NOT EXISTS commits (number INTEGER PRIMARY KEY, outline TEXT, samples BLOB);
"""
_STORE = "REPLACE INTO commits VALUES (?, ?, ?)"

Conversion = Callable[[Iterator[Commit]], Iterator[Commit]]


class UnusableSpool(Exception):
    """The file cannot be written into this database. The message says why."""


class Spool:
    """A file of commits, which exists only while some wait in it. For one thread at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.size_bytes = 0  # 0 when nothing waits
        self.spare: Spare = lambda _: None  # makes up for a damaged row
        self._done = self._last = 0  # the numbers of the last commit removed, and the last added
        self._connection: sqlite3.Connection | None = None

    def ends(self) -> tuple[int, int] | None:
        """The numbers of the first and last commit that an earlier run left."""
        if not self.path.exists():
            return None
        with _checking():
            if not self._has_table():  # a full disk had room only for its name
                return None
            ends = "SELECT min(number), max(number) FROM commits"
            first, last = self._open().execute(ends).fetchone()
        return (first, last) if first else None

    def resume(self, last_written: int, *, is_vouched_for: bool = False) -> Iterator[Commit]:
        """What an earlier run left to follow this commit of the database.

        Numbers are skipped while the spool is full, so only the local copy can then vouch for it.
        """
        first, last = self.ends() or (0, 0)
        if first and not ((is_vouched_for or first - 1 <= last_written) and last_written <= last):
            raise UnusableSpool(FOREIGN)
        with _checking():
            self._last = last
            self.remove(last_written)
            if self.size_bytes:
                yield from self.commits()

    def renumber(self, written: int, after: int, convert: Conversion) -> None:
        """Make what follows commit `written` follow a far later one, in one transaction."""
        with _checking(), self._open() as connection:
            query = "SELECT * FROM commits WHERE number > ? AND number <= ? ORDER BY number"
            damaged: list[SpoolDamage] = []  # a conversion knows nothing of it

            def commits() -> Iterator[Commit]:
                for commit in self._decode(connection.execute(query, [written, after])):
                    damaged.extend(commit.damaged)
                    yield commit

            for number, commit in enumerate(convert(commits()), after + 1):
                connection.execute(
                    _STORE, encode_row(replace(commit, number=number, damaged=damaged))
                )
                damaged.clear()
            connection.execute("DELETE FROM commits WHERE number <= ?", [after])

    def set_aside(self, time_ms: int) -> Path:
        self.close()
        self.size_bytes = self._done = self._last = 0
        return self.path.replace(self._unused_path(time_ms))

    def copy_aside(self, time_ms: int) -> Path:
        return Path(shutil.copyfile(self.path, self._unused_path(time_ms)))

    def append(self, commits: Sequence[Commit]) -> None:
        if not self._has_table():  # only then, since a spool must open on a full disk
            self._open().executescript(_SETUP)
        with self._open() as connection:
            connection.executemany(_STORE, map(encode_row, commits))
        self._last = commits[-1].number
        self._measure()

    def commits(self) -> Iterator[Commit]:
        query = "SELECT * FROM commits WHERE number > ? ORDER BY number"
        with closing(self._open().execute(query, [self._done])) as rows:
            yield from self._decode(rows)

    def remove(self, up_to: int) -> None:
        """Works on a full disk too, where deleting rows fails for want of a journal."""
        self._done = up_to
        if up_to >= self._last:
            self.close()
            self.size_bytes = 0
            with suppress(OSError):
                self.path.unlink()
            return
        with suppress(sqlite3.OperationalError), self._open() as connection:
            connection.execute("DELETE FROM commits WHERE number <= ?", [up_to])
        self._measure()

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    def _decode(self, rows: Iterable[SpoolRow]) -> Iterator[Commit]:
        alive_ms = 0
        for row in rows:
            commit = decode_row(row, alive_ms, self.spare)
            alive_ms = commit.alive_ms
            yield commit

    def _unused_path(self, time_ms: int) -> Path:
        return self.path.with_stem(f"{self.path.stem}-unused-{time_ms}")

    def _open(self) -> sqlite3.Connection:
        if not self._connection:
            self._connection = sqlite3.connect(self.path, check_same_thread=False)
            self._connection.text_factory = lenient_text
            try:
                self._connection.execute("PRAGMA synchronous = EXTRA")
            except sqlite3.Error:
                self.close()
                raise
        return self._connection

    def _has_table(self) -> bool:
        return self._open().execute("SELECT 1 FROM sqlite_master").fetchall() != []

    def _measure(self) -> None:
        size = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        (self.size_bytes,) = self._open().execute(size).fetchone()


def damage_in(path: Path) -> Iterator[SpoolDamage]:
    """Changes nothing, and never keeps a server's spool locked for long. Raises sqlite3.Error."""
    query, number, alive_ms = (
        "SELECT * FROM commits WHERE number > ? ORDER BY number LIMIT 50",
        0,
        0,
    )
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as connection:
        connection.text_factory = lenient_text
        while rows := connection.execute(query, [number]).fetchall():
            for row in rows:
                commit = decode_row(row, alive_ms, lambda _: None)
                number, alive_ms = commit.number, commit.alive_ms
                yield from commit.damaged


@contextmanager
def _checking() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError:
        raise  # the disk's fault, not the file's
    except sqlite3.DatabaseError as error:
        raise UnusableSpool(msg("it is damaged ({reason})", error)) from None
