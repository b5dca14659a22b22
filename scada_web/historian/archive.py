"""The archive as the running server sees it: calls that never wait, and the threads behind them.

The path from a batch to a chunk:

1. `record` puts the batch in an inbox, and does no more on the event loop. If the inbox is full,
   batches are dropped, and a gap is marked so that no value seems to hold meanwhile.
2. Once a second the packing thread empties the inbox. The deadband (ingest/deadband.py) keeps the
   samples that changed, and a heartbeat of the rest. The batcher (ingest/batcher.py) packs them,
   with the events, into a numbered commit.
3. The commit joins the backlog (ingest/backlog.py). If the database does not take it quickly, it
   moves to the spool (ingest/spool.py), a local file that survives a crash.
4. The database thread (ingest/db_writer.py) writes the oldest commits, and the number of the last,
   in one transaction. So a commit is written exactly once, however often it is tried. No other
   thread writes history, and a database that hangs holds up nothing else.
5. The samples are now in the head (storage/head.py), as one row per commit for each shard of 256
   tags. That is cheap to write, but slow to read for one tag.
6. When a shard's head is full or ten minutes old, the database thread seals it
   (storage/sealing.py). One transaction replaces its rows with compressed chunks, each of about 600
   samples of one tag, and a summary of each.

Readers (query/reader.py) see head and chunks as they were at one moment, so sealing never hides or
doubles a sample. Retention (storage/retention.py) later removes a chunk and keeps its summary.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from drivers import msg
from scada_web.core.database import DatabaseError, describe
from scada_web.core.events import Event, EventKind
from scada_web.core.folder_lock import claim_folder
from scada_web.core.readings import Batch
from scada_web.core.times import Clock, now_ms
from scada_web.historian.health import ArchiveHealth, ArchiveState
from scada_web.historian.ingest.batcher import Batcher
from scada_web.historian.ingest.clock_watch import ClockStep, ClockWatch
from scada_web.historian.ingest.deadband import UnarchivedBlocks
from scada_web.historian.ingest.spool import Spool
from scada_web.historian.ingest.spool_merge import begin_term, has_had_terms
from scada_web.historian.storage.tables import NAME_LENGTH
from scada_web.project.model import Project

COMMIT_PERIOD_S = 1.0
RETRY_PERIOD_S = 1.0
CLEAN_UP_PERIOD_S = 60.0
CLOSING_TIMEOUT_S = 10.0
MAX_WAITING_VALUES = 2_000_000
MAX_WAITING_EVENTS = 10_000
MAX_LATE_VALUES = 100_000
_REVIEW_PERIOD_S = 0.2
_BATCH_WEIGHT = 4  # a batch's own objects take about as much memory as this many values
_SLICE_VALUES = 10_000  # converting these holds the GIL for about a millisecond
_UPKEEP_REST = 1.0  # seconds of rest for each second of sealing or clean-up

_logger = logging.getLogger(__name__)


class Archive:
    """Stores samples and events. Creating and closing it block; `record` is for one thread.

    A server that `has_standby` locks its folder itself, for longer than one term. Without a
    `watch` that saves its record, samples do not carry the stretch of the clock.
    """

    def __init__(
        self,
        engine: Engine,
        data_folder: Path,
        clock: Clock = now_ms,
        *,
        has_standby: bool = False,
        watch: ClockWatch | None = None,
    ) -> None:
        self._clock = clock
        self._watch, self._has_record = watch or ClockWatch(clock), watch is not None
        self._folder_lock = ExitStack()
        if not has_standby:
            self._folder_lock.callback(claim_folder(data_folder).close)
        try:
            if has_standby or has_had_terms(engine):
                begin_term(engine, clock())
            self._batcher = Batcher(
                engine, clock, Spool(data_folder / "spool.db"), self._watch.stretch_number
            )
        except (SQLAlchemyError, DatabaseError, OSError) as error:
            self._folder_lock.close()
            raise DatabaseError(msg("cannot read the archive: {reason}", describe(error))) from None
        self._inbox: deque[Batch | Callable[[], None]] = deque()
        # Each count is written by one thread at a time, so none needs a lock of its own.
        self._received = self._taken = self._late_received = self._late_taken = 0
        self._dropping = False
        self._unarchived = UnarchivedBlocks({})
        self._events: deque[tuple[Event, Future[None]]] = deque()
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

    def start(self) -> None:
        self._watch.start(self._batcher.alive_ms, self._take_step, self._note)
        self._begin_stretch(self._watch.stretch_number)
        self._take_samples()  # so the first clean-up knows the project's retention
        self._packer.start()
        self._db_writer.start()

    def close(self) -> None:
        """Mark the gap that starts now, and return once everything is written or spooled."""
        self._watch.check()
        with self._lock:
            if self._closed:
                return
            self._inbox.append(partial(self._batcher.end, None, self._clock()))
            self._closed = True
        self._wake_packer.set()
        if self._packer.is_alive():
            self._packer.join()
        self._take_samples()
        self._take_events()
        self._batcher.pack()
        self._drained = True
        if self._db_writer.is_alive():
            self._wait_for_db_writer()
        else:
            self._batcher.commit()
        self._batcher.close()
        self._folder_lock.close()

    def configure(self, project: Project) -> None:
        """Follow this project's policies, renames and limits from the next batch on."""
        self._inbox.append(partial(self._batcher.configure, project, self._clock()))
        self._unarchived = UnarchivedBlocks(project.tags)

    def record(self, batch: Batch) -> None:
        if batch.tags in self._unarchived:
            self._step = None  # it concerns only the first batch after it
            return
        self._watch.check()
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
            stored = self._new_future(crowded=len(self._events) >= MAX_WAITING_EVENTS)
            if not stored.done():
                self._events.append((event, stored))
        self._wake_packer.set()
        return stored

    def _new_future(self, crowded: bool) -> Future[None]:
        stored: Future[None] = Future()
        stored.set_running_or_notify_cancel()  # a caller that stops waiting undoes nothing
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
            self._watch.check()
            if time.monotonic() >= commit_at:
                commit_at = time.monotonic() + COMMIT_PERIOD_S
                self._take_samples()
            self._take_events()
            self._batcher.pack()
            self._wake_db_writer.set()
            self._batcher.review()
            self._wake_packer.wait(min(_REVIEW_PERIOD_S, commit_at - time.monotonic()))

    def _deliver(self) -> None:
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

    def _take_events(self) -> None:
        for _ in range(len(self._events)):
            self._batcher.log(*self._events.popleft())

    def _take_samples(self) -> None:
        batches: list[Batch] = []
        weight = 0
        for _ in range(len(self._inbox)):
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
