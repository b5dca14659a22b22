"""A server's life, from loading its project to its last write."""

import gc
import logging
import sys
import time
from collections.abc import Callable
from typing import Protocol

from scada_web.core.database import DatabaseUnreachable
from scada_web.project.store import ProjectStore
from scada_web.runtime import gc_tuning
from scada_web.runtime.plant import Plant

_log = logging.getLogger(__name__)

# How long a busy thread may keep the event loop waiting, at each of a poll's many steps.
_SWITCH_INTERVAL_S = 0.0005
_RETRY_S = 2.0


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
    frontend.serve_plant(_wait_for_plant(store), tune_for_polling, until=lambda: False)


def tune_for_polling() -> None:
    gc_tuning.take_over()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)


def _wait_for_plant(store: ProjectStore) -> Plant:
    """After a power cut, the database may well come up later than this server."""
    logged = None
    while True:
        try:
            return Plant(store)
        except DatabaseUnreachable as error:
            if str(error) != logged:
                logged = str(error)
                _log.warning("Waiting for the database, and polling nothing until then: %s", logged)
        gc.collect()  # it is off until the server is ready
        time.sleep(_RETRY_S)
        store.reload()
