"""Everything that the archive's thread does, one step at a time."""

import logging
from collections import deque
from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Engine, func, select

from scada_web.archive.changes import ChangeFilter
from scada_web.archive.commits import Commit, write_commit
from scada_web.archive.head import pack_head
from scada_web.archive.samples import Ints, Samples, join
from scada_web.archive.sealing import FULL_HEAD_SAMPLES, seal
from scada_web.archive.tables import head_table, progress_table, tag_table
from scada_web.database import DatabaseError, describe, reading
from scada_web.events import Event, EventKind
from scada_web.readings import Batch
from scada_web.times import Clock

MAX_BACKLOG_BYTES = 64 * 2**20
SEAL_AFTER_MS = 600_000

_logger = logging.getLogger(__name__)


@dataclass(slots=True)
class _Unsealed:
    since_ms: int
    count: int = 0


class Writer:
    """Used from one thread. Only creating it raises when the database fails."""

    def __init__(self, engine: Engine, clock: Clock) -> None:
        self._engine = engine
        self._clock = clock
        self._samples: list[tuple[Ints, Samples]] = []
        self._events: list[Event] = []
        self._waiters: list[Future[None]] = []
        self._backlog: deque[tuple[Commit, list[Future[None]]]] = deque()
        self._backlog_bytes = 0
        self._failure: str | None = None
        shard, start_ms, count = head_table.c["shard", "start_ms", "count"]
        with reading(engine) as connection:
            tags = connection.execute(select(tag_table)).all()
            progress = connection.execute(select(progress_table)).one()
            heads = connection.execute(
                select(shard, func.min(start_ms), func.sum(count)).group_by(shard)
            )
            self._unsealed = {row[0]: _Unsealed(row[1], int(row[2])) for row in heads}
        self._number: int = progress.last_commit
        self._filter = ChangeFilter(
            {tag.name: tag.id for tag in tags}, [tag.id for tag in tags if tag.recording]
        )
        self._alive_ms = 0
        self.end(None, progress.alive_ms + 1)  # only a crash leaves tags recording

    @property
    def full(self) -> bool:
        return self._backlog_bytes > MAX_BACKLOG_BYTES

    def add(self, batches: Sequence[Batch]) -> None:
        self._samples.append(self._filter.changes(batches))
        self._alive_ms = max(self._alive_ms, *(batch.time_ms for batch in batches))

    def end(self, tags: Iterable[str] | None, time_ms: int) -> None:
        self._samples.append(self._filter.end(tags, time_ms))

    def log(self, event: Event, waiter: Future[None] | None = None) -> None:
        self._events.append(event)
        self._waiters += [waiter] if waiter else []

    def commit(self) -> None:
        """Write what has been added, after whatever is still waiting."""
        self._pack()
        while self._backlog:
            commit, waiters = self._backlog[0]
            try:
                write_commit(self._engine, commit)
            except Exception as error:
                self._report(describe(error))
                return
            self._backlog.popleft()
            self._backlog_bytes -= commit.size_bytes
            for row in commit.head:
                unsealed = self._unsealed.setdefault(row["shard"], _Unsealed(self._clock()))
                unsealed.count += row["count"]
            for waiter in waiters:
                waiter.set_result(None)
        if self._failure:
            self._report(None)
            self.commit()

    def seal_next(self) -> bool:
        """Seal the fullest shard that is due, if there is one."""
        now_ms = self._clock()
        due = [
            (head.count, shard)
            for shard, head in self._unsealed.items()
            if head.count >= FULL_HEAD_SAMPLES or abs(now_ms - head.since_ms) >= SEAL_AFTER_MS
        ]
        if self._failure or not due:
            return False
        shard = max(due)[1]
        head = self._unsealed.pop(shard)
        try:
            if left := seal(self._engine, shard):
                self._unsealed[shard] = _Unsealed(head.since_ms, left)
        except Exception as error:
            # The samples are safe and readable where they are, so the next try can wait its turn.
            self._unsealed[shard] = _Unsealed(now_ms)
            _logger.error("Cannot seal shard %d of the archive: %s", shard, describe(error))
        return True

    def abandon(self) -> None:
        """Give up on whatever could not be written."""
        if self._backlog:
            _logger.error("Stopping with history and events unwritten: %s", self._failure)
        for _, waiters in self._backlog:
            for waiter in waiters:
                waiter.set_exception(DatabaseError(f"the event was not stored: {self._failure}"))
        self._backlog.clear()

    def _pack(self) -> None:
        if not self._samples and not self._events:
            return
        head = []
        if self._samples:
            ids, samples = zip(*self._samples, strict=True)
            head = list(pack_head(np.concatenate(ids), join(samples)))
        self._number += 1
        new_tags, recording = self._filter.take_tag_changes()
        commit = Commit(self._number, self._alive_ms, new_tags, recording, head, self._events)
        self._backlog.append((commit, self._waiters))
        self._backlog_bytes += commit.size_bytes
        self._samples, self._events, self._waiters = [], [], []

    def _report(self, failure: str | None) -> None:
        """Tell of a failure once, and of the recovery once."""
        if failure and not self._failure:
            message = f"The database cannot be written, so history waits in memory: {failure}"
            _logger.error(message)
            self.log(Event(self._clock(), EventKind.ERROR, "archive", message))
        elif not failure:
            message = "The database is being written again"
            _logger.info(message)
            self.log(Event(self._clock(), EventKind.RECOVERY, "archive", message))
        self._failure = failure
