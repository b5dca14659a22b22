"""Hands each transition to the archive, which commits its event and its journal row together."""

import asyncio
import logging
from concurrent.futures import Future
from functools import partial

from sqlalchemy import Engine

from drivers import msg
from scada_web.alarms import journal
from scada_web.alarms.model import Transition
from scada_web.core.database import DatabaseError, describe
from scada_web.core.events import Event, EventKind
from scada_web.historian.archive import Archive
from scada_web.historian.health import ArchiveState

FLUSH_TIMEOUT_S = 5.0  # longer than the archive waits for a silent database
_TRIM_EVERY_S = 600.0
_UNSAVED = msg(
    "It has taken effect, but the database does not answer: "
    "it will be saved later, unless the server stops first."
)
_SPOOLED = msg(
    "It has taken effect, and is kept on this server. "
    "It will be saved later in the database, which does not answer."
)

_log = logging.getLogger(__name__)


class Recorder:
    """Saves transitions, and drops those that have outlived their events."""

    def __init__(self, database: Engine, archive: Archive) -> None:
        self._database, self._archive = database, archive
        self._saved: Future[None] | None = None

    def add(self, transition: Transition) -> None:
        time_ms, _, _, alarm, text, user = transition
        event = Event(time_ms, EventKind.ALARM, alarm.id, text, user)
        self._saved = self._archive.log_transition(event, partial(journal.row_of, transition))

    async def flush(self) -> None:
        """Return once all transitions so far are in the database. Raises DatabaseError."""
        if self._saved is None:
            return
        try:
            await asyncio.wait_for(asyncio.wrap_future(self._saved), FLUSH_TIMEOUT_S)
        except (TimeoutError, DatabaseError):
            raise DatabaseError(_UNSAVED) from None
        if self._archive.health.state is not ArchiveState.OK:
            raise DatabaseError(_SPOOLED)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_TRIM_EVERY_S)
            try:
                while await asyncio.to_thread(journal.trim, self._database):
                    pass
            except Exception as error:
                _log.warning("Cannot drop old alarm transitions: %s", describe(error))
