"""The archive as the running server sees it: calls that never wait, and the threads behind them.

The path from a batch to a chunk:

1. `record` puts the batch in an inbox, and does no more on the event loop. If the inbox is full,
   batches are dropped, and a gap is marked so that no value seems to hold meanwhile.
2. Once a second the packing thread empties the inbox. The deadband (ingest/deadband.py) keeps the
   samples that changed, and a heartbeat of the rest. The batcher (ingest/batcher.py) packs them
   into a numbered commit. Events, states and alarm transitions go into the same commits, at once.
3. The commit, less its samples, is added to the local copy (ingest/local_copy.py), whose room on
   the disk is reserved. Then it joins the backlog (ingest/backlog.py). If the database does not
   take it quickly, it moves to the spool (ingest/spool.py), a local file that survives a crash.
4. The database thread (ingest/db_writer.py) writes the oldest commits, and the number of the last,
   in one transaction. So a commit is written whole and exactly once, however often it is tried. No
   other thread writes history or states, and a database that hangs holds up nothing else.
5. The samples are now in the head (storage/head.py), as one row per commit for each shard of 256
   tags. That is cheap to write, but slow to read for one tag.
6. When a shard's head is full or ten minutes old, the database thread seals it
   (storage/sealing.py). One transaction replaces its rows with compressed chunks, each of about 600
   samples of one tag, and a summary of each.

Readers (query/reader.py) see head and chunks as they were at one moment, so sealing never hides or
doubles a sample. Retention (storage/retention.py) later removes a chunk and keeps its summary.

A run starts (ingest/resume.py) from what the database holds, then the spool, then whatever only the
local copy has, as after a full disk. The numbers show whether they follow one another. If they do
not, the database wins: it has been restored or replaced, or another server has written to it.

A lone server whose database is away starts from the copy instead, and spools. When the database
comes, it is nearly always where the copy left it, and the backlog is simply written. If it is not,
this archive writes nothing and `is_superseded`: the next one merges the spool by the tags' names
(ingest/spool_merge.py), and adds what the totals gained to those of the database.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from drivers import msg
from scada_web.core.database import DatabaseError, DatabaseUnreachable, describe
from scada_web.core.database.late import LateDatabase
from scada_web.core.database.states import StateChanges, StateKey, StateStore
from scada_web.core.events import Event, EventKind
from scada_web.core.folder_lock import claim_folder
from scada_web.core.readings import Batch
from scada_web.core.times import Clock, now_ms
from scada_web.historian.health import ArchiveHealth, ArchiveState
from scada_web.historian.ingest.alarm_journal import JournalEntry, JournalRow
from scada_web.historian.ingest.batcher import Batcher
from scada_web.historian.ingest.clock_watch import ClockStep, ClockWatch
from scada_web.historian.ingest.deadband import UnarchivedBlocks
from scada_web.historian.ingest.local_copy import LocalCopy
from scada_web.historian.ingest.spool import Spool
from scada_web.historian.query.clock_breaks import load_stretches, save_stretch
from scada_web.historian.storage.tables import NAME_LENGTH
from scada_web.project.model import ArchiveSettings, Project
from scada_web.project.renames.renaming import Renaming

COMMIT_PERIOD_S = 1.0
RETRY_PERIOD_S = 1.0
CLEAN_UP_PERIOD_S = 60.0
CLOSING_TIMEOUT_S = 10.0
MAX_WAITING_VALUES = 2_000_000
MAX_WAITING_EVENTS = 10_000
MAX_WAITING_TRANSITIONS = 200_000
MAX_LATE_VALUES = 100_000
_REVIEW_PERIOD_S = 0.2
_BATCH_WEIGHT = 4  # a batch's own objects take about as much memory as this many values
_SLICE_VALUES = 10_000  # converting these holds the GIL for about a millisecond
_UPKEEP_REST = 1.0  # seconds of rest for each second of sealing or clean-up

_logger = logging.getLogger(__name__)


def _running_future() -> Future[None]:
    future: Future[None] = Future()
    future.set_running_or_notify_cancel()  # a caller that stops waiting undoes nothing
    return future


@dataclass(slots=True)
class _Changes:
    """All but samples that has come since the packing thread last looked."""

    events: list[tuple[Event, Future[None] | None]] = field(default_factory=list)
    awaited_events: int = 0
    states: StateChanges = field(default_factory=dict)
    # By place, or by alarm once too many wait. They are encoded in the packing thread.
    journal: dict[int | str, Callable[[], JournalEntry]] = field(default_factory=dict)
    renaming: Renaming | None = None
    saved: Future[None] = field(default_factory=_running_future)  # of the states and the journal


class Archive:
    """Stores samples, events and states. Creating and closing it block; `record` is for one thread.

    A server that `has_standby` locks its folder itself, for longer than one term. Only with a
    `steady` clock is the record of the clock kept, and do samples carry their stretch of it.
    """

    def __init__(
        self,
        database: Engine | LateDatabase,
        data_folder: Path,
        clock: Clock = now_ms,
        *,
        has_standby: bool = False,
        steady: Clock | None = None,
    ) -> None:
        self._clock = clock
        self._late = database if isinstance(database, LateDatabase) else None
        self.is_superseded = False  # the database has come, and needs a new Archive
        self.refusal: str | None = None  # why a database that has come cannot be used
        self._folder_lock = ExitStack()
        if not has_standby:
            self._folder_lock.callback(claim_folder(data_folder).close)
        try:
            engine = database if isinstance(database, Engine) else None
            spool, copy = Spool(data_folder / "spool.db"), LocalCopy(data_folder)
            self._batcher = Batcher(engine, clock, spool, copy, has_standby=has_standby)
        except (SQLAlchemyError, DatabaseError, OSError) as error:
            self._folder_lock.close()
            raise DatabaseError(msg("cannot read the archive: {reason}", describe(error))) from None
        self._batcher.absence = self._late.reason if self._late else None
        self.states = StateStore(self._batcher.resumed.states, self._save_state)
        self.states.is_complete = copy.departure is None or copy.departure.is_complete
        self.lasting_alarms = self._batcher.resumed.alarms  # as they were at the start
        self.clock_watch, self._has_record = ClockWatch(clock), steady is not None
        if steady:
            stretches, save = load_stretches(self.states), partial(save_stretch, self.states)
            self.clock_watch = ClockWatch(clock, stretches, save, steady)
        # The gaps after a crash belong to the last run's stretch.
        self._batcher.stretch = self.clock_watch.stretch_number
        self.first_tags = list(self._batcher.resumed.names.values())  # likewise
        self._inbox: deque[Batch | Callable[[], None]] = deque()
        # Each count is written by one thread at a time, so none needs a lock of its own.
        self._received = self._taken = self._late_received = self._late_taken = 0
        self._dropping = False
        self._unarchived = UnarchivedBlocks({})
        self._changes = _Changes()
        self._is_gathering = self._has_gathered = False  # see `one_commit`
        self._step: ClockStep | None = None
        self._lock = threading.Lock()
        self._closed = self._drained = False
        self._wake_packer, self._wake_db_writer = threading.Event(), threading.Event()
        self._packer = threading.Thread(target=self._pack, name="archive", daemon=True)
        self._db_writer = threading.Thread(target=self._deliver, name="database", daemon=True)

    @property
    def health(self) -> ArchiveHealth:
        return self._batcher.health

    @property
    def spooled_from_ms(self) -> int | None:
        """The time of the oldest sample that an earlier run left in the spool."""
        return self._batcher.spooled_from_ms

    def start(self, settings: ArchiveSettings | None = None) -> None:
        """The first clean-up follows `settings`, or else the project that was last configured."""
        self.clock_watch.start(self._batcher.alive_ms, self._take_step, self._note)
        self._begin_stretch(self.clock_watch.stretch_number)
        self._take(samples=True)
        self._batcher.settings = settings or self._batcher.settings
        self._batcher.start()
        self._packer.start()
        self._db_writer.start()

    def close(self) -> None:
        """Mark the gap that starts now, and return once everything is written or spooled."""
        self.clock_watch.check()
        with self._lock:
            if self._closed:
                return
            self._inbox.append(partial(self._batcher.end, None, self._clock()))
            self._closed = True
        self._wake_packer.set()
        if self._packer.is_alive():
            self._packer.join()
        self._take(samples=True)
        self._batcher.pack()
        self._drained = True
        if self._db_writer.is_alive() and not self._batcher.absence:
            self._wait_for_db_writer()
        elif not self._late:
            self._batcher.commit()
        self._batcher.close()
        self._folder_lock.close()

    def configure(self, project: Project) -> None:
        """Follow this project's policies and limits from the next batch on."""
        self._inbox.append(partial(self._batcher.configure, project, self._clock()))
        self._unarchived = UnarchivedBlocks(project.tags)

    def record(self, batch: Batch) -> None:
        if batch.tags in self._unarchived:
            self._step = None  # it concerns only the first batch after it
            return
        self.clock_watch.check()
        waiting = self._received - self._taken
        if waiting < (MAX_WAITING_VALUES // 2 if self._dropping else MAX_WAITING_VALUES):
            self._dropping = False
            self._received += len(batch.tags) + _BATCH_WEIGHT
            self._inbox.append(batch)
        elif not self._dropping:
            self._dropping = True
            self._inbox.append(partial(self._batcher.end, None, batch.time_ms))
            message = msg("The archive cannot keep up: new samples are being dropped")
            _logger.error(message)
            self.log(Event(batch.time_ms, EventKind.ERROR, "archive", message))
        if step := self._step:
            self._step = None
            if step.came_after(batch.time_ms):  # it must not hold its value across the gap
                self.end(batch.tags, step.from_ms)

    def end(self, tags: Iterable[str], time_ms: int) -> None:
        """These tags are no longer polled: a gap starts."""
        self._inbox.append(partial(self._batcher.end, tuple(tags), time_ms))

    def end_at_last_reply(self) -> None:
        """A gap starts for every tag, and not now: another server may have recorded since."""
        self._inbox.append(self._batcher.end_at_last_reply)

    def insert(self, batches: Sequence[Batch]) -> Future[None]:
        """Store late or back-dated samples, except those already stored with that time and value.

        No deadband or interval applies. A value holds until the tag's next sample, so a run that
        fills only part of a gap must end with a stale one. The future is like that of `log`; after
        a DatabaseError, send the samples again later.
        """
        count = sum(len(batch.tags) for batch in batches)
        if not 0 < count <= MAX_LATE_VALUES:
            raise ValueError(f"insert 1 to {MAX_LATE_VALUES} values at a time, not {count}")
        if any(len(batch.tags) != len(batch.values) for batch in batches):
            raise ValueError("a batch must have one value for each tag")
        for tag in {tag for batch in batches for tag in batch.tags}:
            if not (0 < len(tag) <= NAME_LENGTH and tag.isprintable()):
                raise ValueError(f"{tag[:NAME_LENGTH]!r} cannot be a tag's id")
        with self._lock:
            crowded = self._late_received - self._late_taken >= MAX_WAITING_VALUES
            stored = self._new_future(crowded)
            if not stored.done():
                self._late_received += count
                self._inbox.append(partial(self._add_late, tuple(batches), count, stored))
        return stored

    def log(self, event: Event) -> Future[None]:
        """The future is done once the event is committed or, while the database fails, spooled.

        It fails with DatabaseError if neither is possible, and so never hangs.
        """
        with self._lock:
            stored = self._new_future(crowded=self._changes.awaited_events >= MAX_WAITING_EVENTS)
            if not stored.done():
                self._changes.events.append((event, stored))
                self._changes.awaited_events += 1
        self._wake_packer.set()
        return stored

    def log_transition(self, event: Event, row: Callable[[], JournalRow]) -> Future[None]:
        """An alarm's event and its row of the journal. The future is like that of a state."""
        with self._changing() as changes:
            if len(changes.journal) < MAX_WAITING_TRANSITIONS:
                changes.events.append((event, None))
                changes.journal[len(changes.journal)] = row
            else:
                changes.journal[event.source] = row
            return changes.saved

    def rename(self, renaming: Renaming) -> None:
        """Call it in `one_commit`. It concerns all that is stored up to the end of that block."""
        with self._changing() as changes:
            changes.renaming = renaming

    @contextmanager
    def one_commit(self) -> Iterator[None]:
        """The states, transitions and renames of this block are stored together, or not at all.

        Nothing is packed meanwhile, so do not wait.
        """
        with self._lock:
            self._is_gathering = True
        try:
            yield
        finally:
            with self._lock:
                self._inbox.append(partial(self._add_changes, self._changes))
                self._changes = _Changes()
                self._is_gathering, self._has_gathered = False, True
            self._wake_packer.set()

    def _save_state(self, key: StateKey, value: str | None) -> Future[None]:
        with self._changing() as changes:
            changes.states[key] = value
            return changes.saved

    @contextmanager
    def _changing(self) -> Iterator[_Changes]:
        with self._lock:
            yield _Changes(saved=self._new_future(crowded=False)) if self._closed else self._changes
        self._wake_packer.set()

    def _new_future(self, crowded: bool) -> Future[None]:
        stored = _running_future()
        if self._closed or crowded:
            cause = msg("the server stopped") if self._closed else msg("too much is waiting")
            stored.set_exception(DatabaseError(msg("not stored: {reason}", cause)))
        return stored

    def _take_step(self, step: ClockStep, stretch: int) -> None:
        self._inbox.append(partial(self._batcher.end, None, step.from_ms))
        self._begin_stretch(stretch)
        self._note(EventKind.ERROR, str(step))
        self._step = step

    def _begin_stretch(self, number: int) -> None:
        if self._has_record:
            self._inbox.append(partial(self._batcher.begin_stretch, number))

    def _note(self, kind: EventKind, message: str) -> None:
        self._inbox.append(partial(self._batcher.note, kind, message))

    def _pack(self) -> None:
        commit_at = time.monotonic()
        while not self._closed:
            self._wake_packer.clear()
            self.clock_watch.check()
            if is_due := time.monotonic() >= commit_at:
                commit_at = time.monotonic() + COMMIT_PERIOD_S
            self._take(samples=is_due)
            self._batcher.pack()
            self._wake_db_writer.set()
            self._batcher.review()
            self._wake_packer.wait(min(_REVIEW_PERIOD_S, commit_at - time.monotonic()))

    def _await_database(self, late: LateDatabase) -> bool:
        """Whether it has come, and may be written."""
        reason = late.reason
        while not self._closed:
            try:
                late.prepare()
                self.is_superseded = not self._batcher.join(late.engine)
            except Exception as error:
                # Only the second time: one that comes up in that very moment looks like a mistake.
                if not isinstance(error, DatabaseUnreachable) and describe(error) == reason:
                    self.refusal = reason
                self._batcher.absence = reason = describe(error)
                time.sleep(RETRY_PERIOD_S)
            else:
                self.refusal = None
                if not self.is_superseded:
                    self.states.is_complete = True
                    late.admit_all()
                return not self.is_superseded
        return False

    def _deliver(self) -> None:
        if self._late and not self._await_database(self._late):
            return
        db_writer = self._batcher.db_writer
        upkeep_at = clean_up_at = time.monotonic()
        while True:
            self._wake_db_writer.clear()
            last_round = self._drained
            wrote = db_writer.deliver()
            if last_round and not wrote:
                return
            if not (wrote or db_writer.failure or self._closed):
                db_writer.note_idle()
            if not self._closed and (began := time.monotonic()) >= upkeep_at:
                sealed = self._batcher.seal_next()
                if began >= clean_up_at and not db_writer.clean_up(self._batcher.settings):
                    clean_up_at = began + CLEAN_UP_PERIOD_S
                if sealed or began >= clean_up_at:
                    upkeep_at = time.monotonic() + (time.monotonic() - began) * _UPKEEP_REST
            if db_writer.failure and not self._drained:
                time.sleep(RETRY_PERIOD_S)
            elif not wrote and not self._drained:
                self._wake_db_writer.wait(max(0.0, upkeep_at - time.monotonic()) or None)

    def _wait_for_db_writer(self) -> None:
        self._wake_db_writer.set()
        began = time.monotonic()
        while self._db_writer.is_alive():
            self._db_writer.join(_REVIEW_PERIOD_S)
            self._batcher.review()
            spooling = self.health.state is ArchiveState.SPOOLING
            if time.monotonic() - began > (2 * RETRY_PERIOD_S if spooling else CLOSING_TIMEOUT_S):
                return

    def _take(self, *, samples: bool) -> None:
        with self._lock:
            if self._is_gathering:
                return
            count = len(self._inbox) if samples or self._has_gathered else 0
            changes, self._changes, self._has_gathered = self._changes, _Changes(), False
        self._take_samples(count)
        self._add_changes(changes)

    def _add_changes(self, changes: _Changes) -> None:
        if changes.renaming:
            self._batcher.pack()  # a tag must be stored under its old name before it is renamed
        for event, stored in changes.events:
            self._batcher.log(event, stored)
        if changes.states or changes.journal or changes.renaming:
            journal = [entry() for entry in changes.journal.values()]
            self._batcher.save(changes.states, journal, changes.saved)
        if changes.renaming:
            self._batcher.rename(changes.renaming, self._clock())

    def _take_samples(self, count: int) -> None:
        batches: list[Batch] = []
        weight = 0
        for _ in range(count):
            item = self._inbox.popleft()
            if isinstance(item, Batch):
                batches.append(item)
                weight += len(item.tags) + _BATCH_WEIGHT
            if not isinstance(item, Batch) or weight >= _SLICE_VALUES:
                self._add(batches, weight)
                batches, weight = [], 0
            if not isinstance(item, Batch):
                item()
        self._add(batches, weight)

    def _add_late(self, batches: Sequence[Batch], count: int, stored: Future[None]) -> None:
        self._late_taken += count
        self._batcher.add_late(batches, stored)

    def _add(self, batches: list[Batch], weight: int) -> None:
        self._taken += weight
        try:
            if batches:
                self._batcher.add(batches)
        except Exception:
            # A driver handed over something that is not a value. That must cost no other its place.
            if len(batches) == 1:
                _logger.exception("Cannot archive the values of %s", ", ".join(batches[0].tags))
                self._batcher.end(batches[0].tags, batches[0].time_ms)
            else:
                for batch in batches:
                    self._add([batch], 0)
