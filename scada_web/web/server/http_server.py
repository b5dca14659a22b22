"""The HTTP server around the app."""

import asyncio
import socket
from collections.abc import Callable
from types import FrameType

import uvicorn
from starlette.types import ASGIApp

from scada_web.web.middleware.reply_language import ReplyLanguage
from scada_web.web.middleware.root_path import RootPath
from scada_web.web.middleware.trusted_host import TrustedHost
from scada_web.web.server import limits
from scada_web.web.server.acceptor import ConnectionAcceptor, ConnectionSlot
from scada_web.web.server.config import ServerConfig
from scada_web.web.server.http_socket import HttpSocket
from scada_web.web.server.websocket import MAX_MESSAGE_BYTES, ViewerSocket

_GRACE_S = 2  # for downloads that are under way when the server is told to stop
_WIND_UP_S = 1  # for their routes to notice that they were then cut off


class Server(uvicorn.Server):
    """Serves an app. `run([listener])` ends on `until()`, on a signal or on `should_exit`."""

    got_signal = False

    def __init__(
        self,
        app: ASGIApp,
        on_ready: Callable[[], None],
        config: ServerConfig | None = None,
        until: Callable[[], bool] = lambda: False,
    ) -> None:
        config = config or ServerConfig()
        if config.base_path:
            app = RootPath(app, config.base_path)
        super().__init__(
            uvicorn.Config(
                ReplyLanguage(TrustedHost(app, config.allowed_hosts)),
                lifespan="on",
                http=HttpSocket,
                ws=ViewerSocket,
                ws_max_size=MAX_MESSAGE_BYTES,
                ws_ping_interval=limits.TIMEOUT_S,
                ws_ping_timeout=limits.TIMEOUT_S,
                ws_per_message_deflate=False,  # it would compress each message once per viewer
                timeout_graceful_shutdown=_GRACE_S + _WIND_UP_S,
                # From anyone else, a guesser could claim a new address for each attempt.
                proxy_headers=bool(config.trusted_proxies),
                forwarded_allow_ips=list(config.trusted_proxies),
                server_header=False,
                access_log=False,
                log_config=None,
                log_level="warning",
            )
        )
        self._on_ready, self._until = on_ready, until
        self._acceptor = ConnectionAcceptor(config, self._make_protocol)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup([])
        for listener in sockets or []:
            self._acceptor.open(listener)
        self._on_ready()

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self._until()

    def _make_protocol(self, slot: ConnectionSlot) -> HttpSocket:
        connection = HttpSocket(self.config, self.server_state, self.lifespan.state)
        connection.slot = slot
        return connection

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        await self._acceptor.close()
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
        self.should_exit = self.got_signal = True
