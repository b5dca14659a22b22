"""Everything that the archive writes to the database. Any of it may fail or hang."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Engine, func, select, update

from drivers import msg
from scada_web.core.database import DatabaseError, describe, is_refusal, reading, writing
from scada_web.core.database.checksums import take_suspects
from scada_web.core.times import Clock
from scada_web.historian.ingest.backlog import Backlog
from scada_web.historian.ingest.commits import Commit, write_commit
from scada_web.historian.ingest.refusals import (
    Refusal,
    set_refused_aside,
    sift,
)
from scada_web.historian.ingest.repair import DamageSearch, repair, repair_spool
from scada_web.historian.query.gaps import IDLE, NOTE_IDLE_EVERY_MS, write_mark
from scada_web.historian.storage.damage import Damaged
from scada_web.historian.storage.head import HeadRow
from scada_web.historian.storage.retention import clean_up_step
from scada_web.historian.storage.sealing import FULL_HEAD_SAMPLES, SAMPLES_IN_ROW, seal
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
        self._search = DamageSearch(engine)
        shard, start_ms = head_table.c["shard", "start_ms"]
        with reading(engine) as connection:
            heads = connection.execute(
                select(shard, func.min(start_ms), func.sum(SAMPLES_IN_ROW)).group_by(shard)
            )
            self._unsealed = {
                shard: _Unsealed(since_ms if isinstance(since_ms, int) else 0, int(count))
                for shard, since_ms, count in heads
                if isinstance(shard, int)  # a damaged row can hold anything
            }

    def deliver(self) -> bool:
        """Write the oldest commits in one transaction, and say whether any were written."""
        self._mend()  # first, since a commit may replace a damaged state
        try:
            if commits := self._backlog.oldest():
                commits = self._write_some(commits)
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
        if not self.failure:
            self._look_for_damage(now_ms)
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
            if isinstance(error, Damaged) and self._mend():
                self._unsealed[shard] = head
                return True
            # The samples are safe and readable where they are, so the next try can wait.
            self._unsealed[shard] = _Unsealed(now_ms)
            _logger.error("Cannot seal shard %d of the archive: %s", shard, describe(error))
        return True

    def clean_up(self, settings: ArchiveSettings) -> bool:
        """One step of retention, and whether there are more. It may be what frees a full disk."""
        try:
            return clean_up_step(self._engine, settings, self._clock())
        except Exception as error:
            if isinstance(error, Damaged) and self._mend():
                return True
            if not self.failure:
                _logger.error("Cannot clean up the archive: %s", describe(error))
            return False

    def _look_for_damage(self, now_ms: int) -> None:
        try:
            self._search.step(now_ms)
        except Exception as error:
            _logger.error("Cannot look for damage in the archive: %s", describe(error))
        self._mend()

    def _mend(self) -> bool:
        """Set aside what has been found damaged, and say whether there was any."""
        repaired = False
        for found in take_suspects(self._engine):
            try:
                gaps = repair(self._engine, found, self._clock())
            except Exception as error:  # it stays a gap, and will be found again
                _logger.error("Cannot set a damaged row aside: %s", describe(error))
            else:
                self._count_unsealed(gaps or [])
                repaired = repaired or gaps is not None
        return repaired

    def _count_unsealed(self, rows: list[HeadRow]) -> None:
        for row in rows:
            self._unsealed.setdefault(row["shard"], _Unsealed(self._clock())).count += row["count"]

    def _write_some(self, commits: list[Commit]) -> list[Commit]:
        """Gives those that were written: fewer, if one holds a record that is refused."""
        try:
            self._write(commits)
        except Exception as error:
            if not is_refusal(error):
                raise
            if len(commits) > 1:
                return self._write_some(commits[: len(commits) // 2])
            rest, refused = sift(self._engine, commits[0], self._clock())
            self._write([rest], refused)
        return commits

    def _write(self, commits: list[Commit], refused: Sequence[Refusal] = ()) -> None:
        rows: list[HeadRow] = []
        notes: list[str] = []
        newest, now_ms = commits[-1], self._clock()
        with writing(self._engine) as connection:
            last = connection.scalars(select(progress_table.c.last_commit).with_for_update()).one()
            if last > self._offered:
                raise DatabaseError(msg("another server is archiving into the same database"))
            for commit in commits:
                if commit.number > last:
                    rows += write_commit(connection, commit)
                    notes += [repair_spool(connection, each, now_ms) for each in commit.damaged]
                else:  # it went through, and only the confirmation was lost
                    rows += commit.head + commit.late
            if newest.number > last:
                alive_ms = newest.alive_ms or progress_table.c.alive_ms  # lost with a damaged row
                progress = {"last_commit": newest.number, "alive_ms": alive_ms}
                connection.execute(update(progress_table).values(progress))
            notes += [set_refused_aside(connection, each, now_ms) for each in refused]
            self._offered = max(self._offered, newest.number)
        self._count_unsealed(rows)
        for note in notes:
            _logger.error("%s", note)
