"""A server's life, from loading its project to its last write."""

import gc
import logging
import sys
import time
from collections.abc import Callable
from functools import partial
from socket import socket

from scada_web.core.database import DatabaseUnreachable
from scada_web.project.store import ProjectStore
from scada_web.runtime import gc_tuning
from scada_web.runtime.plant import Plant
from scada_web.web.app import create_app
from scada_web.web.server.config import ServerConfig
from scada_web.web.server.http_server import Server
from scada_web.web.services import Services

_log = logging.getLogger(__name__)

# How long a busy thread may keep the event loop waiting, at each of a poll's many steps.
_THREAD_TURN_S = 0.0005
_RETRY_S = 2.0

Greeting = Callable[[Services], None]


def serve_project(
    store: ProjectStore, listener: socket, front: ServerConfig, greet: Greeting
) -> None:
    """Serve until told to stop. `greet` is called whenever it starts to run the plant."""
    if store.project.server.standby:
        from scada_web.runtime.redundancy.failover import (
            serve_with_failover,  # others need not wait for its imports
        )

        serve_with_failover(store, listener, front, partial(_settle_in, greet))
    else:
        app = create_app(_wait_for_plant(store))
        Server(app, lambda: _settle_in(greet, app.state.services), front).run([listener])


def _settle_in(greet: Greeting, services: Services) -> None:
    gc_tuning.take_over()
    sys.setswitchinterval(_THREAD_TURN_S)
    greet(services)


def _wait_for_plant(store: ProjectStore) -> Plant:
    """After a power cut, the database may well come up later than this server."""
    told = None
    while True:
        try:
            return Plant(store)
        except DatabaseUnreachable as error:
            if str(error) != told:
                told = str(error)
                _log.warning("Waiting for the database, and polling nothing until then: %s", told)
        gc.collect()  # it is off until the server is ready
        time.sleep(_RETRY_S)
        store.reload()
