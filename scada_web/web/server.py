"""The HTTP server around the app."""

import asyncio
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from types import FrameType

import uvicorn
from starlette.types import ASGIApp

from scada_web.web.broadcast import MAX_VIEWERS
from scada_web.web.entrance import BasePath, HostCheck
from scada_web.web.front import Front
from scada_web.web.sockets import MAX_MESSAGE_BYTES, HttpSocket, ViewerSocket

_GRACE_S = 2  # for downloads that are under way when the server is told to stop
_WIND_UP_S = 1  # for their routes to notice that they were then cut off
_MAX_UNSENT_BYTES = 64 * 1024


def _allow_many_connections() -> None:
    """Of the usual 1024 open files, viewers could leave none for lines or the archive."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 2 * MAX_VIEWERS if hard == resource.RLIM_INFINITY else min(2 * MAX_VIEWERS, hard)
        if 0 <= soft < wanted:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


class _Connection(HttpSocket):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        # TLS would queue eight times as many old values before a viewer counted as congested.
        transport.set_write_buffer_limits(_MAX_UNSENT_BYTES)
        super().connection_made(transport)


class Server(uvicorn.Server):
    """`run([listener])` serves until a signal comes or `should_exit` is set."""

    def __init__(
        self, app: ASGIApp, on_ready: Callable[[], None], front: Front | None = None
    ) -> None:
        front = front or Front()
        tls = front.tls
        if front.base_path:
            app = BasePath(app, front.base_path)
        super().__init__(
            uvicorn.Config(
                HostCheck(app, front.allowed_hosts),
                lifespan="on",
                ssl_context_factory=(lambda _config, _default: tls) if tls else None,
                http=_Connection,
                ws=ViewerSocket,
                ws_max_size=MAX_MESSAGE_BYTES,
                ws_per_message_deflate=False,  # it would compress each message once per viewer
                timeout_graceful_shutdown=_GRACE_S + _WIND_UP_S,
                # From anyone else, a guesser could claim a new address for each attempt.
                proxy_headers=bool(front.trusted_proxies),
                forwarded_allow_ips=list(front.trusted_proxies),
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

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        cutting = asyncio.get_running_loop().call_later(_GRACE_S, self._cut_connections)
        await super().shutdown(sockets)
        cutting.cancel()

    def _cut_connections(self) -> None:
        """uvicorn would leave them open and cancel their routes, with a traceback for each."""
        for connection in list(self.server_state.connections):
            connection.transport.abort()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # uvicorn would skip the archive's last write on a second Ctrl-C, and end by raising the
        # signal again, which cuts short whatever the caller has left to clean up.
        self.should_exit = True
