"""Everything that the archive writes to the database. Any of it may fail or hang."""

import logging
from dataclasses import dataclass

from sqlalchemy import Engine, func, select, update

from drivers import msg
from scada_web.core.database import DatabaseError, describe, reading, writing
from scada_web.core.times import Clock
from scada_web.historian.ingest.backlog import Backlog
from scada_web.historian.ingest.commits import Commit, write_commit
from scada_web.historian.query.gaps import IDLE, NOTE_IDLE_EVERY_MS, write_mark
from scada_web.historian.storage.head import HeadRow
from scada_web.historian.storage.retention import clean_up_step
from scada_web.historian.storage.sealing import FULL_HEAD_SAMPLES, seal
from scada_web.historian.storage.tables import head_table, progress_table
from scada_web.project.model import ArchiveSettings

_logger = logging.getLogger(__name__)


@dataclass(slots=True)
class _Unsealed:
    since_ms: int
    count: int = 0


class DbWriter:
    """Writes commits, seals and cleans up. For one thread; only creating it can raise."""

    def __init__(self, engine: Engine, clock: Clock, backlog: Backlog, last_commit: int) -> None:
        self.failure: str | None = None
        self._engine = engine
        self._clock = clock
        self._backlog = backlog
        self._offered = last_commit  # the database can hold no later commit of ours
        self._heard_ms = clock()  # the last sign of life that readers of the database have
        shard, start_ms, count = head_table.c["shard", "start_ms", "count"]
        with reading(engine) as connection:
            heads = connection.execute(
                select(shard, func.min(start_ms), func.sum(count)).group_by(shard)
            )
            self._unsealed = {row[0]: _Unsealed(row[1], int(row[2])) for row in heads}

    def deliver(self) -> bool:
        """Write the oldest commits in one transaction, and say whether any were written."""
        try:
            if commits := self._backlog.oldest():
                for row in self._write(commits):
                    unsealed = self._unsealed.setdefault(row["shard"], _Unsealed(self._clock()))
                    unsealed.count += row["count"]
                self._backlog.written(commits[-1].number)
                self._heard_ms = max(self._heard_ms, commits[-1].alive_ms)
        except Exception as error:
            self.failure = describe(error)
            return False
        self.failure = None
        return bool(commits)

    def note_idle(self) -> None:
        """For when nothing waits: readers could not tell slow polling from a dead server."""
        now_ms = self._clock()
        if abs(now_ms - self._heard_ms) >= NOTE_IDLE_EVERY_MS:
            self._heard_ms = now_ms
            try:
                with writing(self._engine) as connection:
                    write_mark(connection, IDLE, now_ms)
            except Exception as error:  # the next commit will report it
                _logger.debug("Cannot note that the archive is idle: %s", describe(error))

    def seal_next(self, after_ms: int) -> bool:
        """Seal the fullest shard that is due, if there is one."""
        now_ms = self._clock()
        due = [
            (head.count, shard)
            for shard, head in self._unsealed.items()
            if head.count >= FULL_HEAD_SAMPLES or abs(now_ms - head.since_ms) >= after_ms
        ]
        if self.failure or not due:
            return False
        shard = max(due)[1]
        head = self._unsealed.pop(shard)
        try:
            if left := seal(self._engine, shard):
                self._unsealed[shard] = _Unsealed(head.since_ms, left)
        except Exception as error:
            # The samples are safe and readable where they are, so the next try can wait.
            self._unsealed[shard] = _Unsealed(now_ms)
            _logger.error("Cannot seal shard %d of the archive: %s", shard, describe(error))
        return True

    def clean_up(self, settings: ArchiveSettings) -> bool:
        """One step of retention, and whether there are more. It may be what frees a full disk."""
        try:
            return clean_up_step(self._engine, settings, self._clock())
        except Exception as error:
            if not self.failure:
                _logger.error("Cannot clean up the archive: %s", describe(error))
            return False

    def _write(self, commits: list[Commit]) -> list[HeadRow]:
        rows: list[HeadRow] = []
        newest = commits[-1]
        with writing(self._engine) as connection:
            last = connection.scalars(select(progress_table.c.last_commit).with_for_update()).one()
            if last > self._offered:
                raise DatabaseError(msg("another server is archiving into the same database"))
            for commit in commits:
                if commit.number > last:
                    rows += write_commit(connection, commit)
                else:  # it went through, and only the confirmation was lost
                    rows += commit.head + commit.late
            if newest.number > last:
                progress = {"last_commit": newest.number, "alive_ms": newest.alive_ms}
                connection.execute(update(progress_table).values(progress))
            self._offered = max(self._offered, newest.number)
        return rows
