"""The HTTP server around the app."""

import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from types import FrameType

import uvicorn
from fastapi import FastAPI

from scada_web.web.broadcast import MAX_VIEWERS
from scada_web.web.front import Front
from scada_web.web.sockets import MAX_MESSAGE_BYTES, HttpSocket, ViewerSocket

_GRACE_S = 2  # for downloads that are under way when the server is told to stop


def _allow_many_connections() -> None:
    """Of the usual 1024 open files, viewers could leave none for lines or the archive."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 2 * MAX_VIEWERS if hard == resource.RLIM_INFINITY else min(2 * MAX_VIEWERS, hard)
        if 0 <= soft < wanted:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


class Server(uvicorn.Server):
    """`run([listener])` serves until a signal comes or `should_exit` is set."""

    def __init__(
        self, app: FastAPI, on_ready: Callable[[], None], front: Front | None = None
    ) -> None:
        front = front or Front()
        super().__init__(
            uvicorn.Config(
                app,
                lifespan="on",
                root_path=front.base_path,
                http=HttpSocket,
                ws=ViewerSocket,
                ws_max_size=MAX_MESSAGE_BYTES,
                ws_per_message_deflate=False,  # it would compress each message once per viewer
                timeout_graceful_shutdown=_GRACE_S,
                proxy_headers=False,  # a guesser could claim a new address for each attempt
                server_header=False,
                access_log=False,
                log_config=None,
                log_level="warning",
            )
        )
        self._on_ready = on_ready

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        _allow_many_connections()
        await super().startup(sockets)
        self._on_ready()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # uvicorn would skip the archive's last write on a second Ctrl-C, and end by raising the
        # signal again, which cuts short whatever the caller has left to clean up.
        self.should_exit = True
