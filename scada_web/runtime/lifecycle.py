"""A server's life, from loading its project to its last write."""

import gc
import logging
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import Protocol

from sqlalchemy import Engine

from drivers import msg
from scada_web.core.database import DatabaseError, DatabaseUnreachable, open_alone
from scada_web.core.database.engine import is_migrating
from scada_web.core.database.late import LateDatabase
from scada_web.project.model import Project
from scada_web.project.store import ProjectStore
from scada_web.runtime import gc_tuning
from scada_web.runtime.plant import Plant

_log = logging.getLogger(__name__)

# How long a busy thread may keep the event loop waiting, at each of a poll's many steps.
_SWITCH_INTERVAL_S = 0.0005
MAX_SILENCE_S = 6.0  # for which a start waits for a database that does not answer
MAX_MIGRATION_S = 60.0


class Frontend(Protocol):
    """What serves HTTP. To serve is to run an event loop, until `until()` or `must_stop`."""

    must_stop: bool  # a signal that comes while it serves sets this

    def serve_plant(
        self, plant: Plant, on_ready: Callable[[], None], until: Callable[[], bool]
    ) -> None:
        """Start the plant, serve it, and stop it."""

    def prepare_standby(self, title: Callable[[], str], has_database: Callable[[], bool]) -> None:
        """Called once and first, by a server that will change roles."""

    def serve_standby(self, on_ready: Callable[[], None], until: Callable[[], bool]) -> None: ...


def serve_alone(store: ProjectStore, frontend: Frontend) -> None:
    """The life of a server that has no standby."""
    while _serve_once(store, frontend) and not frontend.must_stop:
        _log.warning("The database has come, with states of its own: taking those over")
        gc_tuning.give_back()
        gc.disable()  # as at any start


def _serve_once(store: ProjectStore, frontend: Frontend) -> bool:
    """Whether the plant has stopped in order to be built anew from its database."""
    plant = Plant(store, database=open_or_await(store.project))
    frontend.serve_plant(plant, tune_for_polling, until=lambda: plant.archive.is_superseded)
    return plant.archive.is_superseded


def tune_for_polling() -> None:
    gc_tuning.take_over()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)


def open_or_await(project: Project) -> Engine | LateDatabase:
    """After a power cut, the database may well come up later than this server.

    Raises DatabaseError for a mistake, which waiting would not cure.
    """
    url = project.archive.url
    open_database = partial(open_alone, url, project.folder / "data")
    opening: Future[Engine] = Future()
    threading.Thread(target=_open, args=(open_database, opening), daemon=True).start()
    wait([opening], None if url.startswith("sqlite") else MAX_SILENCE_S)
    if is_migrating():
        wait([opening], MAX_MIGRATION_S)
    try:
        return opening.result(0)
    except DatabaseUnreachable as error:
        reason = str(error)
    except TimeoutError:
        reason = msg("it is locked or does not answer")
        opening.add_done_callback(_discard)
    _log.warning("Starting without the database: %s", reason)
    return LateDatabase(url, reason, open_database)


def _discard(opening: Future[Engine]) -> None:
    if not opening.exception():
        opening.result().dispose()


def _open(open_database: Callable[[], Engine], opening: Future[Engine]) -> None:
    try:
        try:
            opening.set_result(open_database())
        except DatabaseUnreachable:
            raise
        except DatabaseError:  # one that came up in that very moment looks like a mistake
            opening.set_result(open_database())
    except Exception as error:
        opening.set_exception(error)
