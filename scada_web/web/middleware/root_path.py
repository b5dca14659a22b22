"""Serving under a path such as /scada, behind a reverse proxy."""

from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from scada_web.web.middleware.headers import DEFAULT_HEADERS


class RootPath:
    """Mounts the app under a path, whether or not the proxy has taken that off."""

    def __init__(self, app: ASGIApp, base_path: str) -> None:
        self._app = app
        self._base = base_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] != "lifespan":
            scope["root_path"] = self._base
            if scope["path"] == self._base:  # where a browser sends none of our cookies
                app = RedirectResponse(f"{self._base}/", headers=DEFAULT_HEADERS)
            elif not scope["path"].startswith(f"{self._base}/"):
                scope["path"] = self._base + scope["path"]
                scope["raw_path"] = self._base.encode() + scope["raw_path"]
        await app(scope, receive, send)
