"""What a server answers while it is not the active one: never a value."""

from collections.abc import Callable

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.types import ASGIApp
from starlette.websockets import WebSocket

from drivers import msg
from scada_web.core.assets import FONT, STATIC
from scada_web.web.encoding import JsonResponse
from scada_web.web.language import browser_language
from scada_web.web.middleware.headers import DefaultHeaders
from scada_web.web.rendering import ENVIRONMENTS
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


def create_standby_app(title: Callable[[], str], has_database: Callable[[], bool]) -> ASGIApp:
    """Blocks. Open to all, so it tells no more than the sign-in page does."""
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
