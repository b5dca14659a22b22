"""What browsers are told to refuse, and the limit on what they may send."""

from contextlib import suppress

from fastapi import HTTPException
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from scada_web.access.roles import ANONYMOUS
from scada_web.web.credentials import credential_of
from scada_web.web.services import services_of

MAX_BODY_BYTES = 4 * 1024 * 1024
MAX_STRANGER_BYTES = 64 * 1024
MAX_JSON_VALUES = 300_000  # each takes up to a hundred times its text, once parsed

# Plotly fills an empty style element by script, and colours its texts with style attributes.
_PLOTLY_STYLES = (
    " 'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='; style-src-attr 'unsafe-inline'"
)


def content_security_policy(*, inline_styles: bool = False) -> str:
    """Images may be `data:`, as those within a drawing are, and a trend that is being saved."""
    styles = _PLOTLY_STYLES if inline_styles else ""
    return (
        f"default-src 'none'; script-src 'self'; style-src 'self'{styles}; img-src 'self' data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'self'"
    )


DEFAULT_HEADERS = {
    "Content-Security-Policy": content_security_policy(),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Permissions-Policy": "camera=(), microphone=(), geolocation=()",
    "Cache-Control": "no-store",  # a cached reply would show old values as good
}


class DefaultHeaders:
    """Adds those that a reply has not set itself."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in DEFAULT_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await self._app(scope, receive, send_with_headers if scope["type"] == "http" else send)


class BodyLimit:
    """Starlette has one too, but it answers in plain text where the API promises JSON."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            receive = _Body(HTTPConnection(scope), receive).receive
        with suppress(ClientDisconnect):  # an upload that broke off is no failure of ours
            await self._app(scope, receive, send)


class _Body:
    def __init__(self, connection: HTTPConnection, receive: Receive) -> None:
        self._connection, self._receive = connection, receive
        self._size_bytes = self._values = 0

    async def receive(self) -> Message:
        headers = self._connection.headers
        is_json = "json" in headers.get("content-type", "").partition(";")[0].lower()
        await self._check_size(int(headers.get("content-length", 0)), is_json=is_json)
        message = await self._receive()
        piece = message.get("body", b"")
        self._size_bytes += len(piece)
        await self._check_size(self._size_bytes, is_json=is_json)
        if is_json:
            self._values += sum(map(piece.count, (b",", b"[", b"{")))
            if self._values > MAX_JSON_VALUES:
                raise HTTPException(413, f"JSON may hold at most {MAX_JSON_VALUES} values.")
        return message

    async def _check_size(self, size_bytes: int, *, is_json: bool) -> None:
        if size_bytes > MAX_BODY_BYTES:
            raise HTTPException(413, f"A request may carry at most {MAX_BODY_BYTES // 2**20} MiB.")
        if size_bytes > MAX_STRANGER_BYTES and not await self._may_be_large(is_json=is_json):
            size = f"{MAX_STRANGER_BYTES // 1024} KiB"
            detail = f"Sign in, or send a valid API token, to send more than {size}."
            raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})

    async def _may_be_large(self, *, is_json: bool) -> bool:
        """A body is parsed before its route's guard is asked, and a form is slow to parse."""
        services, credential = services_of(self._connection), credential_of(self._connection)
        if credential.token_digest and not credential.caller(services):
            await services.registry.sync()  # it may have been made a moment ago
        caller = credential.caller(services)
        return is_json if caller is ANONYMOUS else caller is not None
