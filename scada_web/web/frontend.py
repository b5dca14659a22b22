"""What serves HTTP in each role: a plant's app, or a standby's, which never gives a value."""

from collections.abc import Callable
from socket import socket

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocket

from drivers import msg
from scada_web.core.assets import FONT, STATIC
from scada_web.runtime.plant import Plant
from scada_web.web.app import create_app, routers
from scada_web.web.encoding import JsonResponse
from scada_web.web.language import browser_language
from scada_web.web.middleware.headers import DefaultHeaders
from scada_web.web.rendering import ENVIRONMENTS
from scada_web.web.server.config import ServerConfig
from scada_web.web.server.http_server import Server
from scada_web.web.services import Services
from scada_web.web.static_files import file_response
from scada_web.web.urls import link

_RETRY_S = "3"
_FILES = {
    name: STATIC / name
    for name in (
        *(f"css/{sheet}.css" for sheet in ("tokens", "layout", "components")),
        *("js/theme.js", "icons.svg", "logo.svg"),
    )
} | {"font.ttf": FONT}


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
        self._standby_app = _create_standby_app(title, has_database)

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
            self._greet(services := app.state.services)
            # Only once the users are known can it offer to make the first admin.
            services.registry.on_first_read = lambda: self._greet(services)

        self._serve(active_or_standby, start, until)

    def _serve(self, app: ASGIApp, on_ready: Callable[[], None], until: Callable[[], bool]) -> None:
        server = Server(app, on_ready, self._config, lambda: self.must_stop or until())
        # It closes its socket. Between roles or plants, callers wait in the queue of the original.
        server.run([self._listener.dup()])
        self.must_stop |= server.got_signal


def _create_standby_app(title: Callable[[], str], has_database: Callable[[], bool]) -> ASGIApp:
    """The standby's app. It is open to all, so it says no more than the sign-in page. Blocks."""
    pages = {name: each.get_template("standing_by.html") for name, each in ENVIRONMENTS.items()}

    async def health(_request: Request) -> Response:
        # Not 503, or a container's health check would keep restarting a sound standby.
        return JsonResponse({"status": "standby"})

    def static_file(request: Request) -> Response:
        path = _FILES.get(request.path_params["name"])
        return file_response(request, path) if path else _refusal()

    async def anything(request: Request) -> Response:
        is_api = request.path_params["path"].startswith("api/")
        if is_api or "text/html" not in request.headers.get("accept", ""):
            return _refusal()
        page = pages[browser_language(request)].render(
            title=title(),
            has_database=has_database(),
            static=lambda name: link(request, f"/static/{name}"),
        )
        return HTMLResponse(page, 503, {"Retry-After": _RETRY_S, "Refresh": _RETRY_S})

    async def refuse_socket(websocket: WebSocket) -> None:
        await websocket.send_denial_response(_refusal())

    routes = [
        Route("/healthz", health),
        Route("/static/{name:path}", static_file),
        Route("/{path:path}", anything, methods=["GET", "POST", "PUT", "PATCH", "DELETE"]),
        WebSocketRoute("/{path:path}", refuse_socket),
    ]
    return Starlette(routes=routes, middleware=[Middleware(DefaultHeaders)])


def _refusal() -> Response:
    detail = msg("This server is standing by. Ask the active one, or try again in a few seconds.")
    return JsonResponse({"detail": detail}, 503, {"Retry-After": _RETRY_S})
