"""Turning samples, events and states into commits, a step at a time, without the database."""

import logging
from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from dataclasses import asdict, dataclass, field, replace

import numpy as np
from sqlalchemy import Engine

from drivers import msg
from scada_web.core.database import DatabaseError
from scada_web.core.database.states import StateChanges
from scada_web.core.events import Event, EventKind
from scada_web.core.readings import Batch
from scada_web.core.times import Clock
from scada_web.historian.health import ArchiveHealth, ArchiveState
from scada_web.historian.ingest.alarm_journal import JournalEntry
from scada_web.historian.ingest.backlog import Backlog
from scada_web.historian.ingest.commits import Commit
from scada_web.historian.ingest.db_writer import DbWriter
from scada_web.historian.ingest.deadband import DeadbandFilter
from scada_web.historian.ingest.local_copy import LocalCopy
from scada_web.historian.ingest.progress import read_progress
from scada_web.historian.ingest.resume import Resumption
from scada_web.historian.ingest.spool import Spool
from scada_web.historian.storage.head import HeadRow, pack_head
from scada_web.historian.storage.samples import Ints, Samples, join
from scada_web.project.model import ArchiveSettings, Project
from scada_web.project.renames.renaming import Renaming

SEAL_AFTER_MS = 600_000
SPILL_AFTER_S = 0.3
HANGING_AFTER_S = 3.0
_TOO_SLOW_AFTER_S = 10.0
_SAMPLES_STOP_AT = 0.9  # of the spool: the rest is kept for events
_SAMPLES_RESUME_AT = 0.5
_SPOOL_FULL = msg("the spool is full")

_logger = logging.getLogger(__name__)


@dataclass(slots=True)
class _Draft:
    samples: list[tuple[Ints, Samples]] = field(default_factory=list)
    late: list[tuple[Ints, Samples]] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    states: StateChanges = field(default_factory=dict)
    journal: list[JournalEntry] = field(default_factory=list)
    waiters: list[Future[None]] = field(default_factory=list)
    state_waiters: list[Future[None]] = field(default_factory=list)


class Batcher:
    """Packs what the deadband keeps, and events, into commits, and spools those that must wait.

    It is for one thread, while another may drive `db_writer` and `seal_next`. Only creating it
    raises when the database fails. Without a spool, commits wait in memory. Without an engine, it
    starts from the local copy, and has no `db_writer` until `join` has accepted a database.
    """

    db_writer: DbWriter

    def __init__(
        self,
        engine: Engine | None,
        clock: Clock,
        spool: Spool | None = None,
        copy: LocalCopy | None = None,
        *,
        has_standby: bool = False,
    ) -> None:
        self.settings = ArchiveSettings(url="")
        self.stretch = 0  # of the clock, for the samples in the draft
        self.absence: str | None = None  # why there is no `db_writer`
        self._clock, self._copy, self._has_standby = clock, copy, has_standby
        self._draft = _Draft()
        start = Resumption(clock, spool, copy)
        if engine:
            start.from_database(engine, has_standby=has_standby)
        else:
            start.from_copy()
        self.resumed = progress = start.progress
        self.spooled_from_ms = start.spooled_from_ms
        self._backlog = Backlog(spool)
        self._failure = msg("the last run left history in the spool") if self._backlog else None
        for commit in start.recovered:
            self._backlog.append(commit)
        for problem in start.problems:
            self.note(EventKind.ERROR, problem)
        if engine:
            self.db_writer = DbWriter(engine, clock, self._backlog, progress.last_commit)
        self._number, self._alive_ms = progress.last_commit, progress.alive_ms
        self._queued = self._number  # later commits are only in the local copy
        ids = {name: tag_id for tag_id, name in progress.names.items()}
        self._filter = DeadbandFilter(ids, progress.recording_ids)
        self._dropping = False
        self._vacated: set[str] = set()  # a straggling batch must not start a history under these
        self.end_at_last_reply()  # only a crash leaves tags recording

    @property
    def health(self) -> ArchiveHealth:
        """For any thread."""
        reason = self._failure or self.absence
        state = ArchiveState.SPOOLING if reason else ArchiveState.OK
        if reason and self._dropping:
            state = ArchiveState.DROPPING
        elif reason and self._backlog.spool_failure:
            state = ArchiveState.AT_RISK
        return ArchiveHealth(state, reason, self._backlog.spooled_bytes)

    @property
    def alive_ms(self) -> int:
        return self._alive_ms

    def start(self) -> None:
        self._backlog.begin()

    def begin_stretch(self, number: int) -> None:
        self.pack()
        self.stretch = number

    def join(self, engine: Engine) -> bool:
        """Write to this database from now on, if it is the one that the local copy was of.

        It is for the thread that drives `db_writer`, and raises when the database fails.
        """
        assert self._copy
        if not self._copy.continues(read_progress(engine)):
            return False
        self.db_writer = DbWriter(engine, self._clock, self._backlog, self.resumed.last_commit)
        if not self._copy.end_departure():
            return False
        self.absence = None
        return True

    def configure(self, project: Project, time_ms: int) -> None:
        self.settings = project.archive
        policies = {tag_id: tag.archive for tag_id, tag in project.tags.items()}
        self._vacated -= policies.keys()
        ignored = self._vacated | {tag for tag, policy in policies.items() if not policy.enabled}
        self._filter.follow(policies, ignored)
        self.end(ignored, time_ms)

    def rename(self, renaming: Renaming, time_ms: int) -> None:
        """Ends the commit, whose events and transitions are renamed with those before them."""
        moving = {tag for tag in self._filter.tags if renaming(tag) != tag}
        self._vacated |= moving
        self.end(moving, time_ms)
        for old, new in self._filter.rename(renaming).items():
            self.note(EventKind.CHANGE, msg("The history of {old} now belongs to {new}", old, new))
        self._draft.journal.append(asdict(renaming))
        self.pack()

    def add(self, batches: Sequence[Batch]) -> None:
        share = self._backlog.share_of(self.settings.spool_bytes)
        if share < (_SAMPLES_RESUME_AT if self._dropping else _SAMPLES_STOP_AT):
            self._dropping = False
            self._draft.samples.append(self._filter.changes(batches))
            self._alive_ms = batches[-1].time_ms
        elif not self._dropping:
            self._dropping = True
            self.end(None, batches[0].time_ms)
            self.note(EventKind.ERROR, msg("The spool is full: new samples are being dropped"))

    def add_late(self, batches: Sequence[Batch], waiter: Future[None]) -> None:
        if self._backlog.share_of(self.settings.spool_bytes) >= _SAMPLES_RESUME_AT:
            # Their source still has them, which is not so for live samples.
            reason = msg("the samples were not stored: the spool is filling")
            waiter.set_exception(DatabaseError(reason))
            return
        try:
            self._draft.late.append(self._filter.flatten(batches))
        except (KeyError, ValueError, TypeError, IndexError, OverflowError):
            waiter.set_exception(ValueError("give a number, bit, text or None for each tag"))
        else:
            self._draft.waiters.append(waiter)

    def end(self, tags: Iterable[str] | None, time_ms: int) -> None:
        ids, gaps = self._filter.end(tags, time_ms)
        if len(ids):
            self._draft.samples.append((ids, gaps))

    def end_at_last_reply(self) -> None:
        self.end(None, self._alive_ms + 1)

    def log(self, event: Event, waiter: Future[None] | None = None) -> None:
        if not self._is_full:
            self._draft.events.append(event)
            self._draft.waiters += [waiter] if waiter else []
        elif waiter:
            waiter.set_exception(DatabaseError(msg("the event was not stored: the spool is full")))

    def save(self, states: StateChanges, journal: list[JournalEntry], waiter: Future[None]) -> None:
        """There is always room for states, since only the newest of each need be kept."""
        self._draft.states |= states
        self._draft.journal += journal
        self._draft.state_waiters.append(waiter)

    def note(self, kind: EventKind, message: str) -> None:
        """The archive's own events are few, and explain its gaps: there is always room for them."""
        _logger.log(logging.ERROR if kind is EventKind.ERROR else logging.INFO, "%s", message)
        self._draft.events.append(Event(self._clock(), kind, "archive", message))

    def pack(self) -> bool:
        """Put what has been added in the database's queue, and say whether there was anything."""
        draft, self._draft = self._draft, _Draft()
        tags = self._filter.take_tag_changes()
        has_history = bool(draft.samples or draft.late or draft.events)
        may_queue = has_history or not self._copy or not self._is_full
        if self._copy and may_queue and self._queued < self._number:
            for commit in self._copy.after(self._queued):
                self._backlog.append(commit)
            self._queued = self._number
        if not (has_history or draft.state_waiters or any(tags)):
            return False
        self._number += 1
        records = _pack(draft.samples, self.stretch), _pack(draft.late), draft.events
        commit = Commit(self._number, self._alive_ms, tags, *records, draft.states, draft.journal)
        if self._copy:
            self._copy.add(commit)
        if not may_queue:  # the copy keeps each state's newest value, however long that lasts
            for waiter in draft.state_waiters:
                waiter.set_exception(DatabaseError(msg("not stored yet: {reason}", _SPOOL_FULL)))
            return True
        self._queued = self._number
        if self._has_standby:  # the next server to run cannot read this one's spool
            self._backlog.append(commit, draft.waiters, draft.state_waiters)
        else:
            self._backlog.append(commit, draft.waiters + draft.state_waiters)
        return True

    def review(self) -> None:
        """Spool what the database is slow to take. Log a failure once, and its end once."""
        failure = self.absence or self.db_writer.failure
        if not failure and self._backlog.stuck_s > HANGING_AFTER_S:
            failure = msg("it is locked or does not answer")
        if not (failure or self._failure) and self._backlog.spooling_s > _TOO_SLOW_AFTER_S:
            failure = msg("it is too slow")
        if failure and not self._failure:
            message = msg("History waits, as the database fails: {reason}", failure)
            self.note(EventKind.ERROR, message)
        self._failure = failure or self._failure
        self._backlog.spill(0 if failure else SPILL_AFTER_S)
        self._update_copy()
        if self._failure:
            self._backlog.answer_waiters()
            if not failure and not self._backlog.spooled_bytes:
                self._failure = None
                message = msg("The database is written again, and has caught up")
                self.note(EventKind.RECOVERY, message)

    def commit(self) -> None:
        """Do the work of both threads: write what has been added, after whatever still waits."""
        self.pack()
        while self.db_writer.deliver():
            pass
        self.review()
        if self.pack() and not self.db_writer.failure:
            self.db_writer.deliver()

    def seal_next(self) -> bool:
        return self.db_writer.seal_next(SEAL_AFTER_MS)

    def close(self) -> None:
        """Leave what the database has not taken in the spool, for the next run."""
        self.pack()
        if not self._backlog.close():
            _logger.error("Stopping with history unwritten: %s", self._backlog.spool_failure)
        self._update_copy()
        if self._copy:
            self._copy.close()

    @property
    def _is_full(self) -> bool:
        return self._backlog.share_of(self.settings.spool_bytes) >= 1

    def _update_copy(self) -> None:
        if self._copy:
            is_at_risk = self._backlog.spool_failure is not None
            self._copy.note(self._backlog.last_written, is_at_risk=is_at_risk)


def _pack(parts: list[tuple[Ints, Samples]], stretch: int = 0) -> list[HeadRow]:
    if not parts:
        return []
    ids, samples = zip(*parts, strict=True)
    tag_ids = np.concatenate(ids)
    return list(
        pack_head(tag_ids, replace(join(samples), stretches=np.full(len(tag_ids), stretch)))
    )
