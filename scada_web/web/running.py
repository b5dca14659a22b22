"""A server's life, from loading its project to its last write."""

import sys
from collections.abc import Callable
from pathlib import Path
from socket import socket

from scada_web.plant import Plant
from scada_web.web import garbage
from scada_web.web.app import create_app
from scada_web.web.front import Front
from scada_web.web.server import Server
from scada_web.web.services import Services

# How long a busy thread may keep the event loop waiting, at each of a poll's many steps.
_THREAD_TURN_S = 0.0005


def serve_project(
    folder: Path, listener: socket, front: Front, greet: Callable[[Services], None]
) -> None:
    """Serve until told to stop. `greet` is called as soon as it answers."""
    app = create_app(Plant(folder))

    def on_ready() -> None:
        garbage.take_over()
        sys.setswitchinterval(_THREAD_TURN_S)
        greet(app.state.services)

    Server(app, on_ready, front).run([listener])
