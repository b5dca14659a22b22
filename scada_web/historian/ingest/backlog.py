"""Commits on their way to the database: the oldest in the spool, the rest in memory."""

import sqlite3
import threading
import time
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future

from drivers import msg
from scada_web.core.database import DatabaseError, describe
from scada_web.historian.ingest.commits import Commit
from scada_web.historian.ingest.spool import Spool

MAX_MEMORY_BYTES = 64 * 2**20  # reached only when the spool cannot be written either
_TRANSACTION_BYTES = 250_000

_Waiters = deque[tuple[int, Future[None]]]  # by the number of their commit


class Backlog:
    """The queue between the archive's two threads. Its properties never wait for the disk."""

    def __init__(self, spool: Spool | None) -> None:
        self.spool_failure: str | None = None
        self.last_written = 0  # the number of that commit, once this run has written one
        self._spool = spool
        self._lock = threading.Lock()
        self._memory: deque[tuple[Commit, float]] = deque()  # each with when it came
        self._memory_bytes = 0
        self._waiters: _Waiters = deque()
        self._db_waiters: _Waiters = deque()  # for these, the spool is not enough
        self._moved_at = self._spooling_since = time.monotonic()

    def __bool__(self) -> bool:
        return bool(self._memory or self.spooled_bytes)

    @property
    def spooled_bytes(self) -> int:
        return spool.size_bytes if (spool := self._spool) else 0

    @property
    def stuck_s(self) -> float:
        """For how long something has waited while nothing was written."""
        return time.monotonic() - self._moved_at if self else 0.0

    @property
    def spooling_s(self) -> float:
        return time.monotonic() - self._spooling_since if self.spooled_bytes else 0.0

    def begin(self) -> None:
        """What an earlier run left has waited for the database only from now."""
        self._moved_at = self._spooling_since = time.monotonic()

    def share_of(self, limit_bytes: int) -> float:
        """How full it is: 1 is full."""
        return max(self.spooled_bytes / limit_bytes, self._memory_bytes / MAX_MEMORY_BYTES)

    def append(
        self,
        commit: Commit,
        waiters: Iterable[Future[None]] = (),
        db_waiters: Iterable[Future[None]] = (),
    ) -> None:
        with self._lock:
            if not self:
                self._moved_at = time.monotonic()
            self._memory.append((commit, time.monotonic()))
            self._memory_bytes += commit.size_bytes
            self._waiters += [(commit.number, waiter) for waiter in waiters]
            self._db_waiters += [(commit.number, waiter) for waiter in db_waiters]

    def spill(self, after_s: float) -> None:
        """Move what is in memory to the spool, once any of it has waited this long."""
        with self._lock:
            if not (self._spool and self._memory):
                return
            if time.monotonic() - self._memory[0][1] < after_s:
                return
            if not self.spooled_bytes:
                self._spooling_since = time.monotonic()
            try:
                self._spool.append([commit for commit, _ in self._memory])
            except sqlite3.Error as error:
                self.spool_failure = describe(error)
            else:
                self.spool_failure = None
                self._memory.clear()
                self._memory_bytes = 0

    def answer_waiters(self) -> None:
        """Let callers go without the database. Only what is spooled counts as stored."""
        with self._lock:
            unsafe = self._memory[0][0].number if self._memory else float("inf")
            safe = _take(self._waiters, unsafe - 1)
            failed = _take(self._waiters, float("inf")) if self.spool_failure else []
        for waiter in safe:
            waiter.set_result(None)
        for waiter in failed:
            why = self.spool_failure
            reason = msg("neither the database nor the spool can be written ({reason})", why)
            waiter.set_exception(DatabaseError(msg("not stored yet: {reason}", reason)))

    def oldest(self) -> list[Commit]:
        """Enough for one transaction. They stay here until they are `written`."""
        commits: list[Commit] = []
        size_bytes = 0
        with self._lock:
            spool = self._spool if self.spooled_bytes else None
            for commit in spool.commits() if spool else (commit for commit, _ in self._memory):
                commits.append(commit)
                size_bytes += commit.size_bytes
                if size_bytes >= _TRANSACTION_BYTES:
                    break
        return commits

    def written(self, up_to: int) -> None:
        with self._lock:
            self._moved_at = time.monotonic()
            if self._spool and self.spooled_bytes:
                self._spool.remove(up_to)
            while self._memory and self._memory[0][0].number <= up_to:
                self._memory_bytes -= self._memory.popleft()[0].size_bytes
            if not self._memory:
                self.spool_failure = None
            self.last_written = up_to
            waiters = _take(self._waiters, up_to) + _take(self._db_waiters, up_to)
        for waiter in waiters:
            waiter.set_result(None)

    def close(self) -> bool:
        """Spool what is left, and say whether all of it is safe."""
        self.spill(0)
        self.answer_waiters()
        with self._lock:
            safe = not self._memory
            self._memory.clear()
            if self._spool:
                self._spool.close()
                self._spool = None  # a write that hung may yet come back
            unconfirmed = _take(self._db_waiters, float("inf"))
        for waiter in unconfirmed:
            reason = msg("the server stopped before the state was saved")
            waiter.set_exception(DatabaseError(reason))
        return safe


def _take(waiters: _Waiters, up_to: float) -> list[Future[None]]:
    taken = []
    while waiters and waiters[0][0] <= up_to:
        taken.append(waiters.popleft()[1])
    return taken
