"""What serves HTTP for the lifecycle and the failover loop: the apps, on a server, on a port."""

from collections.abc import Callable
from socket import socket

from starlette.types import ASGIApp, Receive, Scope, Send

from scada_web.runtime.plant import Plant
from scada_web.web.app import create_app, routers
from scada_web.web.server.config import ServerConfig
from scada_web.web.server.http_server import Server
from scada_web.web.services import Services
from scada_web.web.standby_app import create_standby_app


class WebFrontend:
    """A `lifecycle.Frontend`. It calls `greet` whenever it starts to serve a plant."""

    _standby_app: ASGIApp | None = None

    def __init__(
        self, listener: socket, config: ServerConfig, greet: Callable[[Services], None]
    ) -> None:
        self._listener, self._config, self._greet = listener, config, greet
        self.must_stop = False

    def prepare_standby(self, title: Callable[[], str], has_database: Callable[[], bool]) -> None:
        routers()  # or the first takeover would wait for their imports
        self._standby_app = create_standby_app(title, has_database)

    def serve_standby(self, on_ready: Callable[[], None], until: Callable[[], bool]) -> None:
        assert self._standby_app
        self._serve(self._standby_app, on_ready, until)

    def serve_plant(
        self, plant: Plant, on_ready: Callable[[], None], until: Callable[[], bool]
    ) -> None:
        app, standby_app = create_app(plant), self._standby_app

        async def active_or_standby(scope: Scope, receive: Receive, send: Send) -> None:
            # A server that wakes from a freeze must not answer even once with what it knew before.
            ended = standby_app if scope["type"] != "lifespan" and until() else None
            await (ended or app)(scope, receive, send)

        def start() -> None:
            on_ready()
            self._greet(app.state.services)

        self._serve(active_or_standby, start, until)

    def _serve(self, app: ASGIApp, on_ready: Callable[[], None], until: Callable[[], bool]) -> None:
        server = Server(app, on_ready, self._config, lambda: self.must_stop or until())
        # It closes its socket. Between roles, callers wait in the queue of the original.
        server.run([self._listener.dup() if self._standby_app else self._listener])
        self.must_stop |= server.got_signal
