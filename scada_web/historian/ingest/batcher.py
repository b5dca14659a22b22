"""Turning samples and events into commits, one step at a time, without touching the database."""

import logging
import sqlite3
from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from sqlalchemy import Engine, select

from drivers import msg
from scada_web.core.database import DatabaseError, reading
from scada_web.core.events import Event, EventKind
from scada_web.core.readings import Batch
from scada_web.core.times import Clock
from scada_web.historian.health import ArchiveHealth, ArchiveState
from scada_web.historian.ingest.backlog import Backlog
from scada_web.historian.ingest.commits import Commit
from scada_web.historian.ingest.db_writer import DbWriter
from scada_web.historian.ingest.deadband import DeadbandFilter
from scada_web.historian.ingest.renames import earlier_ids, hand_over
from scada_web.historian.ingest.spool import Spool, UnusableSpool
from scada_web.historian.ingest.spool_merge import fitted, term_after
from scada_web.historian.storage.head import HeadRow, pack_head
from scada_web.historian.storage.samples import Ints, Samples, join
from scada_web.historian.storage.tables import progress_table, tag_table
from scada_web.project.model import ArchiveSettings, Project

SEAL_AFTER_MS = 600_000
SPILL_AFTER_S = 0.3
HANGING_AFTER_S = 3.0
_TOO_SLOW_AFTER_S = 10.0
_SAMPLES_STOP_AT = 0.9  # of the spool: the rest is kept for events
_SAMPLES_RESUME_AT = 0.5

_logger = logging.getLogger(__name__)


@dataclass(slots=True)
class _Progress:
    """Where the last run left off."""

    last_commit: int
    alive_ms: int
    names: dict[int, str]
    recording: dict[int, bool]
    spooled_from_ms: int | None = None

    def follow(self, commit: Commit) -> None:
        for row in commit.head + commit.late:
            if self.spooled_from_ms is None or row["start_ms"] < self.spooled_from_ms:
                self.spooled_from_ms = row["start_ms"]
        self.last_commit, self.alive_ms = commit.number, commit.alive_ms
        self.names.update(commit.tags.renamed + commit.tags.new)
        self.recording.update(commit.tags.recording)


@dataclass(slots=True)
class _Draft:
    samples: list[tuple[Ints, Samples]] = field(default_factory=list)
    late: list[tuple[Ints, Samples]] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    waiters: list[Future[None]] = field(default_factory=list)


class Batcher:
    """Packs what the deadband keeps, and events, into commits, and spools those that must wait.

    It is for one thread, while another may drive `db_writer` and `seal_next`. Only creating it
    raises when the database fails. Without a spool, commits wait in memory.
    """

    def __init__(
        self, engine: Engine, clock: Clock, spool: Spool | None = None, stretch: int = 0
    ) -> None:
        self._stretch = stretch  # of the clock; the gaps after a crash belong to the last run's
        self.settings = ArchiveSettings(url="")
        self._clock = clock
        self._draft = _Draft()
        progress = self._resume(engine, spool)
        self.spooled_from_ms = progress.spooled_from_ms
        self._backlog = Backlog(spool)
        self.db_writer = DbWriter(engine, clock, self._backlog, progress.last_commit)
        self._number, self._alive_ms = progress.last_commit, progress.alive_ms
        self._filter = DeadbandFilter(
            {name: tag_id for tag_id, name in progress.names.items()},
            [tag_id for tag_id, recording in progress.recording.items() if recording],
        )
        self._failure = msg("the last run left history in the spool") if self._backlog else None
        self._dropping = False
        self._refused_renames: set[tuple[str, str]] = set()
        self.end_at_last_reply()  # only a crash leaves tags recording

    @property
    def health(self) -> ArchiveHealth:
        """For any thread."""
        state = ArchiveState.SPOOLING if (reason := self._failure) else ArchiveState.OK
        if reason and self._dropping:
            state = ArchiveState.DROPPING
        elif reason and self._backlog.spool_failure:
            state = ArchiveState.AT_RISK
        return ArchiveHealth(state, reason, self._backlog.spooled_bytes)

    @property
    def alive_ms(self) -> int:
        return self._alive_ms

    def begin_stretch(self, number: int) -> None:
        self.pack()
        self._stretch = number

    def configure(self, project: Project, time_ms: int) -> None:
        self.pack()  # a tag must be in the database under its old name before it is renamed
        self.settings = project.archive
        pairs = list(earlier_ids(project))
        for old, new in hand_over(self._filter, pairs):
            self.end([old], time_ms)
            self.note(EventKind.CHANGE, msg("The history of {old} now belongs to {new}", old, new))
        gone = {old for old, _ in pairs if old not in project.tags}
        for old, new in pairs:
            if old not in gone:
                self._filter.id_of(new)  # or it could later take what the name's new owner stores
            elif old in self._filter and (old, new) not in self._refused_renames:
                self._refused_renames.add((old, new))
                why = msg("{new} already has history", new)
                message = msg("{reason}, so that of {old} stays under its old id", why, old)
                self.note(EventKind.ERROR, msg("{reason}; remove `renamed_from`", message))
        policies = {tag_id: tag.archive for tag_id, tag in project.tags.items()}
        ignored = gone | {tag_id for tag_id, policy in policies.items() if not policy.enabled}
        self._filter.follow(policies, ignored)
        self.end(ignored, time_ms)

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
        if self._backlog.share_of(self.settings.spool_bytes) < 1:
            self._draft.events.append(event)
            self._draft.waiters += [waiter] if waiter else []
        elif waiter:
            waiter.set_exception(DatabaseError(msg("the event was not stored: the spool is full")))

    def note(self, kind: EventKind, message: str) -> None:
        """The archive's own events are few, and explain its gaps: there is always room for them."""
        _logger.log(logging.ERROR if kind is EventKind.ERROR else logging.INFO, "%s", message)
        self._draft.events.append(Event(self._clock(), kind, "archive", message))

    def pack(self) -> bool:
        """Put what has been added in the database's queue, and say whether there was anything."""
        draft, self._draft = self._draft, _Draft()
        tags = self._filter.take_tag_changes()
        if not (draft.samples or draft.late or draft.events or any(tags)):
            return False
        self._number += 1
        head, late = _pack(draft.samples, self._stretch), _pack(draft.late)
        commit = Commit(self._number, self._alive_ms, tags, head, late, draft.events)
        self._backlog.append(commit, draft.waiters)
        return True

    def review(self) -> None:
        """Spool what the database is slow to take. Log a failure once, and its end once."""
        failure = self.db_writer.failure
        if not failure and self._backlog.stuck_s > HANGING_AFTER_S:
            failure = msg("it is locked or does not answer")
        if not (failure or self._failure) and self._backlog.spooling_s > _TOO_SLOW_AFTER_S:
            failure = msg("it is too slow")
        if failure and not self._failure:
            message = msg("History waits, as the database fails: {reason}", failure)
            self.note(EventKind.ERROR, message)
        self._failure = failure or self._failure
        self._backlog.spill(0 if failure else SPILL_AFTER_S)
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

    def _resume(self, engine: Engine, spool: Spool | None) -> _Progress:
        progress = _read_progress(engine)
        if not spool:
            return progress
        try:
            _fit_after_term(engine, spool, progress)
            for commit in spool.resume(progress.last_commit):
                progress.follow(commit)
        except UnusableSpool as error:
            kept = spool.set_aside(self._clock())
            message = msg("The spool was set aside as {name}: {reason}", kept.name, error)
            self.note(EventKind.ERROR, message)
            return _read_progress(engine)
        except sqlite3.OperationalError as error:
            spool.close()
            raise DatabaseError(msg("cannot use {path}: {reason}", spool.path, error)) from None
        return progress


def _fit_after_term(engine: Engine, spool: Spool, progress: _Progress) -> None:
    if not ((ends := spool.ends()) and (term := term_after(engine, *ends))):
        return
    written, began_at = term
    if began_at == progress.last_commit:  # nothing was written in between
        spool.renumber(written, progress.last_commit, iter)
    else:
        fit = partial(fitted, names=progress.names, alive_ms=progress.alive_ms)
        spool.renumber(written, progress.last_commit, fit)


def _read_progress(engine: Engine) -> _Progress:
    with reading(engine) as connection:
        columns = tag_table.c.id, tag_table.c.name, tag_table.c.recording
        tags = connection.execute(select(*columns)).all()
        row = connection.execute(select(progress_table)).one()
    names = {tag_id: name for tag_id, name, _ in tags}
    recording = {tag_id: flag for tag_id, _, flag in tags}
    return _Progress(row.last_commit, row.alive_ms, names, recording)


def _pack(parts: list[tuple[Ints, Samples]], stretch: int = 0) -> list[HeadRow]:
    if not parts:
        return []
    ids, samples = zip(*parts, strict=True)
    tag_ids = np.concatenate(ids)
    return list(
        pack_head(tag_ids, replace(join(samples), stretches=np.full(len(tag_ids), stretch)))
    )
