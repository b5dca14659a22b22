"""Saves transitions at the pace that the archive and the database take them.

The event goes first. A crash between the two can then repeat an alarm, but never leave a state
that the event log does not explain.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from itertools import islice

from sqlalchemy import Engine

from drivers import msg
from scada_web.alarms import journal
from scada_web.alarms.model import Transition
from scada_web.core.database import DatabaseError, describe
from scada_web.core.events import Event, EventKind

MAX_WAITING = 200_000
FLUSH_TIMEOUT_S = 4.0  # without any progress
_SLICE = 250
_RETRY_S = 0.5
_TRIM_EVERY_S = 600.0

_log = logging.getLogger(__name__)

_Numbered = tuple[int, Transition]


class Recorder:
    """Writes each transition to the event log, and then to the journal."""

    def __init__(self, database: Engine, log: Callable[[Event], Future[None]]) -> None:
        self._database, self._log_event = database, log
        self._unlogged: asyncio.Queue[_Numbered] = asyncio.Queue()
        self._unsaved: deque[_Numbered] = deque()
        self._added = self._saved = 0
        self._has_unsaved, self._progress = asyncio.Event(), asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []

    def start(self) -> None:
        work = (self._log_events(), self._save_states(), self._trim())
        self._tasks = [asyncio.create_task(each, name="alarm recorder") for each in work]

    async def stop(self, timeout_s: float | None = None) -> None:
        try:
            async with asyncio.timeout(timeout_s):
                await self.flush()
        except (DatabaseError, TimeoutError):
            _log.error("%d alarm transitions were not saved", self._added - self._saved)
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def add(self, transition: Transition) -> None:
        self._added += 1
        self._unlogged.put_nowait((self._added, transition))

    async def flush(self) -> None:
        """Return once all transitions so far are committed. Raises DatabaseError."""
        wanted = self._added
        while self._saved < wanted:
            try:
                async with asyncio.timeout(FLUSH_TIMEOUT_S):
                    await self._progress.wait()
            except TimeoutError:
                reason = msg(
                    "It has taken effect, but the database does not answer: "
                    "it will be saved later, unless the server stops first."
                )
                raise DatabaseError(reason) from None

    async def _log_events(self) -> None:
        while True:
            taken = [await self._unlogged.get()]
            taken += [
                self._unlogged.get_nowait() for _ in range(min(self._unlogged.qsize(), _SLICE))
            ]
            stored = [await self._offer(transition) for _, transition in taken]
            # The archive keeps their order, and raises its own alarm if it has no room.
            with suppress(DatabaseError):
                await asyncio.wrap_future(stored[-1])
            self._unsaved += taken
            self._has_unsaved.set()

    async def _offer(self, transition: Transition) -> Future[None]:
        time_ms, _, _, alarm, text, user = transition
        event = Event(time_ms, EventKind.ALARM, alarm.id, text, user)
        while True:
            stored = self._log_event(event)
            if not (stored.done() and stored.exception()):
                return stored
            await asyncio.sleep(_RETRY_S)  # its queue is full

    async def _save_states(self) -> None:
        is_failing = False
        while True:
            if not self._unsaved:
                self._has_unsaved.clear()
                await self._has_unsaved.wait()
            batch = [transition for _, transition in islice(self._unsaved, 2 * _SLICE)]
            try:
                await asyncio.to_thread(journal.append, self._database, batch)
            except Exception as error:
                if not is_failing:
                    _log.warning("Cannot save alarms, and will keep trying: %s", describe(error))
                is_failing = True
                self._shed()
                await asyncio.sleep(_RETRY_S)
            else:
                is_failing = False
                for _ in batch:
                    self._saved = self._unsaved.popleft()[0]
                self._progress.set()
                self._progress.clear()

    def _shed(self) -> None:
        """In a long outage keep each alarm's latest state. The events are in the spool."""
        if len(self._unsaved) > MAX_WAITING:
            latest = {transition.alarm.id: number for number, transition in self._unsaved}
            self._unsaved = deque(x for x in self._unsaved if latest[x[1].alarm.id] == x[0])

    async def _trim(self) -> None:
        while True:
            await asyncio.sleep(_TRIM_EVERY_S)
            try:
                while await asyncio.to_thread(journal.trim, self._database):
                    pass
            except Exception as error:
                _log.warning("Cannot drop old alarm transitions: %s", describe(error))
