"""Commits that wait for the database, in a local file that survives a crash."""

import json
import shutil
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import astuple, replace
from io import BytesIO
from pathlib import Path
from typing import Any

from zstandard import ZstdError

from drivers import msg
from scada_web.core.events import Event, EventKind
from scada_web.core.translations import dump_message, load_message
from scada_web.historian.ingest.alarm_journal import JournalRow
from scada_web.historian.ingest.commits import Commit
from scada_web.historian.ingest.deadband import TagChanges
from scada_web.historian.storage.codec import require_version
from scada_web.historian.storage.head import HeadRow

FOREIGN = msg("it belongs to another database, or another copy of this one")

_VERSION = 3  # in 1, an event has no code and parameters; in 2, a commit has no states or journal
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
            commits = (_decode(*row) for row in connection.execute(query, [written, after]))
            for number, commit in enumerate(convert(commits), after + 1):
                connection.execute(_STORE, _encode(replace(commit, number=number)))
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
            connection.executemany(_STORE, map(_encode, commits))
        self._last = commits[-1].number
        self._measure()

    def commits(self) -> Iterator[Commit]:
        query = "SELECT * FROM commits WHERE number > ? ORDER BY number"
        with closing(self._open().execute(query, [self._done])) as rows:
            for row in rows:
                yield _decode(*row)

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

    def _unused_path(self, time_ms: int) -> Path:
        return self.path.with_stem(f"{self.path.stem}-unused-{time_ms}")

    def _open(self) -> sqlite3.Connection:
        if not self._connection:
            self._connection = sqlite3.connect(self.path, check_same_thread=False)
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


@contextmanager
def _checking() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError:
        raise  # the disk's fault, not the file's
    except (sqlite3.DatabaseError, ZstdError, ValueError, TypeError) as error:
        raise UnusableSpool(msg("it is damaged ({reason})", error)) from None


def _encode(commit: Commit) -> tuple[int, str, bytes]:
    samples = b"".join(row["data"] for row in commit.head + commit.late)
    return commit.number, json.dumps(outline_of(commit)), samples


def _decode(number: int, outline: str, samples: bytes) -> Commit:
    return commit_from(number, json.loads(outline), samples)


def outline_of(commit: Commit) -> list[object]:
    """All but its number and its samples' bytes, as JSON can hold it."""
    head, late = (
        [(r["shard"], r["start_ms"], r["end_ms"], r["count"], len(r["data"])) for r in rows]
        for rows in (commit.head, commit.late)
    )
    events = [(*astuple(event), dump_message(event.message)) for event in commit.events]
    states = [(*key, value) for key, value in commit.states.items()]
    return [_VERSION, commit.alive_ms, commit.tags, head, late, events, states, commit.journal]


def commit_from(number: int, outline: list[Any], samples: bytes = b"") -> Commit:
    version, *fields = outline
    require_version(version, _VERSION)
    alive_ms, tags, head, late, events, states, journal = (
        fields if version > 2 else [*fields, [], []]
    )
    data = BytesIO(samples)
    head, late = (
        [
            HeadRow(shard=shard, start_ms=start, end_ms=end, count=count, data=data.read(size))
            for shard, start, end, count, size in rows
        ]
        for rows in (head, late)
    )
    return Commit(
        number,
        alive_ms,
        TagChanges(*tags),
        head,
        late,
        [_event(*event) for event in events],
        {(kind, name): value for kind, name, value in states},
        [entry if isinstance(entry, dict) else JournalRow(*entry) for entry in journal],
    )


def _event(
    time_ms: int, kind: str, source: str, text: str, user: str | None, dumped: str | None = None
) -> Event:
    return Event(time_ms, EventKind(kind), source, load_message(text, dumped), user)
