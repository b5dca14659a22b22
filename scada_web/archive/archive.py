"""The archive as the running server sees it: calls that never wait, and the thread behind them."""

import logging
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from scada_web.archive.writer import Writer
from scada_web.database import DatabaseError, describe
from scada_web.events import Event, EventKind
from scada_web.readings import Batch
from scada_web.times import Clock, now_ms

COMMIT_PERIOD_S = 1.0
MAX_WAITING_VALUES = 2_000_000
MAX_WAITING_EVENTS = 10_000
_BATCH_WEIGHT = 4  # a batch's own objects take about as much memory as this many values
_SLICE_VALUES = 10_000  # converting these holds the GIL for about a millisecond
_SEALING_REST = 1.0  # seconds of rest for each second of sealing

_logger = logging.getLogger(__name__)


class _End(NamedTuple):
    tags: tuple[str, ...] | None  # None is all of them
    time_ms: int


class Archive:
    """Creating and closing it block. `record` and `end` are for one thread, `log` for any."""

    def __init__(self, engine: Engine, data_folder: Path, clock: Clock = now_ms) -> None:
        self._clock = clock
        self._claim = _claim(data_folder)
        try:
            self._writer = Writer(engine, clock)
        except SQLAlchemyError as error:
            self._claim.close()
            raise DatabaseError(f"cannot read the archive: {describe(error)}") from None
        self._inbox: deque[Batch | _End] = deque()
        # Each count is written by one thread only, so neither needs a lock.
        self._received = self._taken = 0
        self._dropping = False
        self._events: deque[tuple[Event, Future[None]]] = deque()
        self._closing = threading.Lock()
        self._closed = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._run, name="archive", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """Mark the gap that starts now, and return once everything is written."""
        with self._closing:
            if self._closed:
                return
            self._inbox.append(_End(None, self._clock()))
            self._closed = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join()
        self._finish()
        self._claim.close()

    def record(self, batch: Batch) -> None:
        waiting = self._received - self._taken
        if waiting < (MAX_WAITING_VALUES // 2 if self._dropping else MAX_WAITING_VALUES):
            self._dropping = False
            self._received += len(batch.tags) + _BATCH_WEIGHT
            self._inbox.append(batch)
        elif not self._dropping:
            self._dropping = True
            self._inbox.append(_End(None, batch.time_ms))
            message = "Too much history is waiting for the database: new samples are being dropped"
            _logger.error(message)
            self.log(Event(batch.time_ms, EventKind.ERROR, "archive", message))

    def end(self, tags: Iterable[str], time_ms: int) -> None:
        """These tags are no longer polled: a gap starts."""
        self._inbox.append(_End(tuple(tags), time_ms))

    def log(self, event: Event) -> Future[None]:
        """The future is done once the event is committed, and fails if it never will be."""
        stored: Future[None] = Future()
        stored.set_running_or_notify_cancel()  # a caller that stops waiting does not undo the event
        with self._closing:
            if self._closed:
                stored.set_exception(DatabaseError("the event was not stored: the server stopped"))
            elif len(self._events) >= MAX_WAITING_EVENTS:
                stored.set_exception(DatabaseError("the event was not stored: too many wait"))
            else:
                self._events.append((event, stored))
        self._wake.set()
        return stored

    def _run(self) -> None:
        commit_at = seal_at = time.monotonic()
        while not self._closed:
            now = time.monotonic()
            if now >= commit_at:
                commit_at = now + COMMIT_PERIOD_S
                if not self._writer.full:
                    self._take_samples()
                self._commit()
            elif self._events and not self._writer.full:
                self._commit()
            if time.monotonic() >= seal_at:
                seal_at = self._seal() or commit_at
            self._wake.wait(min(commit_at, seal_at) - time.monotonic())
            self._wake.clear()

    def _seal(self) -> float | None:
        """Seal one shard if any is due, and say when to try the next."""
        began = time.monotonic()
        if not self._writer.seal_next():
            return None
        ended = time.monotonic()
        return ended + (ended - began) * _SEALING_REST

    def _finish(self) -> None:
        self._take_samples()
        self._take_events()
        self._writer.commit()
        self._writer.abandon()

    def _commit(self) -> None:
        if not self._writer.full:
            self._take_events()
        self._writer.commit()

    def _take_events(self) -> None:
        for _ in range(len(self._events)):
            self._writer.log(*self._events.popleft())

    def _take_samples(self) -> None:
        batches: list[Batch] = []
        weight = 0
        for _ in range(len(self._inbox)):
            item = self._inbox.popleft()
            if isinstance(item, Batch):
                batches.append(item)
                weight += len(item.tags) + _BATCH_WEIGHT
            if isinstance(item, _End) or weight >= _SLICE_VALUES:
                self._add(batches, weight)
                batches, weight = [], 0
            if isinstance(item, _End):
                self._writer.end(*item)
        self._add(batches, weight)

    def _add(self, batches: list[Batch], weight: int) -> None:
        self._taken += weight
        try:
            if batches:
                self._writer.add(batches)
        except Exception:
            # A driver handed over something that is not a value. That must cost no other its place.
            if len(batches) == 1:
                _logger.exception("Cannot archive the values of %s", ", ".join(batches[0].tags))
                self._writer.end(batches[0].tags, batches[0].time_ms)
            else:
                for batch in batches:
                    self._add([batch], 0)


def _claim(data_folder: Path) -> sqlite3.Connection:
    """Keep a second server out. SQLite's lock works on every system, and dies with its process."""
    path = data_folder / "server.lock"
    try:
        data_folder.mkdir(parents=True, exist_ok=True)
        claim = sqlite3.connect(path, timeout=0, check_same_thread=False)
        claim.execute("PRAGMA journal_mode = OFF")
        claim.execute("BEGIN EXCLUSIVE")
    except (OSError, sqlite3.Error) as error:
        if isinstance(error, sqlite3.Error) and error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise DatabaseError(
                f"another scada-web server is using {data_folder}; stop it first"
            ) from None
        raise DatabaseError(f"cannot lock {path}: {error}") from None
    return claim
