"""The server's own copy of its states: enough to start without the database, or after a full disk.

It holds the Progress of the database at the last commit known to be written, and each later commit
without its samples. The database always has the last word: the later commits count only if it is
found at one of these commits, and so not after a restore, or after another server has written.
"""

import json
import logging
import threading
from collections import deque
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from scada_web.core.database.states import StateKey, States
from scada_web.historian.ingest.alarm_journal import JournalEntry
from scada_web.historian.ingest.commits import Commit
from scada_web.historian.ingest.progress import Progress
from scada_web.historian.ingest.reserved_log import ReservedLog
from scada_web.historian.ingest.spool_rows import commit_from, outline_of
from scada_web.historian.storage.codec import require_version

MAX_RECORD_BYTES = 2**20  # of waiting events and transitions, which compress to far less
_VERSION = 1

_logger = logging.getLogger(__name__)


class Departure(NamedTuple):
    """Where a server stood when it started without its database, until it has seen it again."""

    last_commit: int  # no later one has been offered to the database
    states: States
    is_complete: bool  # false if it had no sound copy to start from


class LocalCopy:
    """Follows every commit. If its files cannot be written, it goes on in memory and says so."""

    def __init__(self, data_folder: Path) -> None:
        self.written: Progress | None = None  # None until there is a copy
        self.departure: Departure | None = None
        self.is_at_risk = False  # commits wait in memory, as the spool cannot be written
        self._unwritten: deque[Commit] = deque()
        self._unwritten_bytes, self._thin_at_bytes = 0, 2 * MAX_RECORD_BYTES
        self._log = ReservedLog(data_folder / "state")
        self._lock = threading.Lock()
        self._is_closed = False
        # Empty files, which even a full disk has room for.
        self._outdated, self._lost = data_folder / "state.outdated", data_folder / "state.lost"
        self.is_outdated, self.has_lost_states = self._outdated.exists(), self._lost.exists()
        try:
            self._load(self._log.read())
        except (ValueError, TypeError) as error:
            _logger.error("The local copy of the states cannot be read: %s", error)
            self.written = self.departure = None
            self._unwritten.clear()

    @property
    def last_commit(self) -> int:
        return self._unwritten[-1].number if self._unwritten else self._last_written

    def after(self, number: int) -> list[Commit]:
        """Later commits, without samples. Some may be left out, but no state's newest value."""
        with self._lock:
            return [commit for commit in self._unwritten if commit.number > number]

    def find(self, number: int) -> Commit | None:
        return next((each for each in self.after(number - 1) if each.number == number), None)

    def continues(self, database: Progress) -> bool:
        """Whether the database is at one of the commits that this server has offered to it."""
        departure, number = self.departure, database.last_commit
        offered = departure.last_commit if departure else self.last_commit
        if not (self.written and self.written.last_commit <= number <= offered):
            return False
        if departure and not departure.is_complete:
            return offered == 0  # nothing has ever been stored
        names = self.written.names.copy()  # another database may be at that number by chance
        for commit in self.after(0):
            if commit.number <= number:
                names.update(commit.tags.renamed + commit.tags.new)
        return names == database.names

    def restart(self, written: Progress, departure: Departure | None = None) -> None:
        """Forget all commits. The files change only at `save`."""
        self.written, self.departure, self.is_at_risk = written.copy(), departure, False
        self._unwritten, self._unwritten_bytes = deque(), 0

    def follow(self, commit: Commit) -> None:
        """Like `add`, but the files change only at `save`."""
        self._unwritten.append(replace(commit, head=[], late=[], damaged=[]))
        self._unwritten_bytes += self._unwritten[-1].size_bytes
        if self._unwritten_bytes > self._thin_at_bytes:
            self._thin()

    def save(self) -> None:
        with self._lock:
            self._begin()

    def add(self, commit: Commit) -> None:
        """Call it before the database can get the commit, so that the copy is never behind."""
        with self._lock:
            self.follow(commit)
            self._append(self._unwritten[-1])

    def note(self, last_written: int, *, is_at_risk: bool) -> None:
        with self._lock:
            if last_written > self._last_written or is_at_risk != self.is_at_risk:
                self._advance(last_written)
                self.is_at_risk = is_at_risk
                self._append(None)

    def end_departure(self) -> bool:
        """The database is the one that was left. False once closed: then offer it nothing."""
        with self._lock:
            if not self._is_closed:
                self.departure = None
                self._begin()
            return not self._is_closed

    def close(self) -> None:
        with self._lock:
            self._is_closed = True

    @property
    def _last_written(self) -> int:
        return self.written.last_commit if self.written else 0

    def _advance(self, last_written: int) -> None:
        assert self.written
        while self._unwritten and self._unwritten[0].number <= last_written:
            self._unwritten_bytes -= self._unwritten[0].size_bytes
            self.written.follow(self._unwritten.popleft())
        self.written.last_commit = max(self.written.last_commit, last_written)

    def _thin(self) -> None:
        self._unwritten = _thinned(self._unwritten)
        self._unwritten_bytes = sum(commit.size_bytes for commit in self._unwritten)
        self._thin_at_bytes = 2 * max(MAX_RECORD_BYTES, self._unwritten_bytes)

    def _append(self, commit: Commit | None) -> None:
        commits = [[commit.number, outline_of(commit)]] if commit else []
        record = json.dumps([self._last_written, self.is_at_risk, commits]).encode()
        with suppress(OSError):
            if self._log.append(record, sync=commit is not None):
                return
        self._begin()

    def _begin(self) -> None:
        assert self.written
        self._thin()
        commits = [[commit.number, outline_of(commit)] for commit in self._unwritten]
        departure = self.departure and self.departure._replace(states={})
        base = [*(self.departure.states.items() if self.departure else ())]
        first = [_VERSION, _dump(self.written), departure, base, self.is_at_risk, commits]
        try:
            self._log.begin(json.dumps(first).encode())
        except OSError as error:
            if not self.is_outdated:
                _logger.error("Cannot write the local copy of the states: %s", error)
            self.is_outdated = True
        else:
            self.is_outdated = False
        _mark(self._outdated, present=self.is_outdated)
        _mark(self._lost, present=self.is_outdated and self.is_at_risk)

    def _load(self, records: list[bytes]) -> None:
        if not records:
            return
        version, *first = json.loads(records[0])
        require_version(version, _VERSION)
        written, departure, base, is_at_risk, commits = first
        self.written = _restore(*written)
        if departure:
            self.departure = Departure(*departure)._replace(states=_states(base))
        changes = [(0, is_at_risk, commits), *map(json.loads, records[1:])]
        for last_written, self.is_at_risk, commits in changes:
            for number, outline in commits:
                self.follow(commit_from(number, outline))
            self._advance(last_written)


def _thinned(commits: deque[Commit]) -> deque[Commit]:
    """Each state's newest value, each alarm's last transition, and the newest other records."""
    kept: deque[Commit] = deque()
    later_states: set[StateKey] = set()
    later_alarms: set[str] = set()
    room_bytes = MAX_RECORD_BYTES
    for commit in reversed(commits):
        states = {key: value for key, value in commit.states.items() if key not in later_states}
        later_states.update(states)
        if commit.events or commit.journal:
            room_bytes -= replace(commit, states={}).size_bytes
        journal: list[JournalEntry] = []
        for entry in reversed(commit.journal):
            if isinstance(entry, dict):
                later_alarms.clear()  # before it, their ids meant other alarms
            elif entry.until_ms is None and entry.alarm not in later_alarms:
                later_alarms.add(entry.alarm)
            elif room_bytes < 0:
                continue
            journal.append(entry)
        events = commit.events if room_bytes >= 0 else []
        if states or journal or events or any(commit.tags) or not kept:
            kept.appendleft(replace(commit, events=events, states=states, journal=journal[::-1]))
    return kept


def _dump(progress: Progress) -> list[object]:
    tags = [*progress.names.items()], progress.recording_ids
    states = [*progress.states.items()], progress.alarms
    return [progress.last_commit, progress.alive_ms, *tags, *states]


def _restore(
    last_commit: int,
    alive_ms: int,
    names: list[Any],
    recording: list[int],
    states: list[Any],
    alarms: dict[str, Any],
) -> Progress:
    tags = dict(names), dict.fromkeys(recording, True)
    lasting = {alarm: (state, data) for alarm, (state, data) in alarms.items()}
    return Progress(last_commit, alive_ms, *tags, _states(states), lasting)


def _states(pairs: list[Any]) -> States:
    return {(kind, name): value for (kind, name), value in pairs}


def _mark(path: Path, *, present: bool) -> None:
    with suppress(OSError):
        path.touch() if present else path.unlink(missing_ok=True)
