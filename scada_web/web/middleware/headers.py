"""What browsers are told to refuse, and the limit on what they may send."""

import asyncio
from contextlib import suppress

from fastapi import HTTPException
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from drivers import msg
from scada_web.access.roles import ANONYMOUS, Caller, Role
from scada_web.web.credentials import credential_of
from scada_web.web.server import limits
from scada_web.web.services import services_of

MAX_BODY_BYTES = 4 * 1024 * 1024
MAX_STRANGER_BYTES = 64 * 1024
MAX_JSON_VALUES = 60_000  # each takes many times its text, once parsed
MAX_ENGINEER_JSON_VALUES = 300_000  # for the rows of an import
_FEW_JSON_VALUES = 2_000

# Plotly fills an empty style element by script, and colours its texts with style attributes.
_PLOTLY_STYLES = (
    " 'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='; style-src-attr 'unsafe-inline'"
)


def content_security_policy(*, inline_styles: bool = False) -> str:
    """Images may be `data:`, as those within a drawing are, and a trend that is being saved."""
    styles = _PLOTLY_STYLES if inline_styles else ""
    return (
        f"default-src 'none'; script-src 'self'; style-src 'self'{styles}; img-src 'self' data:; "
        "font-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'self'; "
        "frame-ancestors 'self'"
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
    """Adds the default headers that a reply has not set itself."""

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


class _BodyQueue:
    """Large bodies pass one at a time from being parsed to being answered."""

    def __init__(self) -> None:
        self.lock = asyncio.Lock()
        self._waiting = 0

    async def acquire(self) -> None:
        if self._waiting >= limits.MAX_WAITING_BODIES:
            detail = msg("Too many large requests are waiting. Try again shortly.")
            raise HTTPException(429, detail, {"Retry-After": "10"})
        self._waiting += 1
        try:
            await self.lock.acquire()
        finally:
            self._waiting -= 1


class BodyLimit:
    """Refuses large bodies. Starlette's limit answers in plain text, and the API promises JSON."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._queues = _BodyQueue(), _BodyQueue()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        body = _Body(HTTPConnection(scope), receive, *self._queues)

        async def release_and_send(message: Message) -> None:
            body.release()
            await send(message)

        try:
            with suppress(ClientDisconnect):  # an upload that broke off is no failure of ours
                await self._app(scope, body.receive, release_and_send)
        finally:
            body.release()


class _Body:
    """Checks a body as it arrives. Anyone can have one parsed, as its guard is asked later."""

    def __init__(
        self, connection: HTTPConnection, receive: Receive, strangers: _BodyQueue, known: _BodyQueue
    ) -> None:
        self._connection, self._receive = connection, receive
        self._strangers, self._known = strangers, known
        self._taken: _BodyQueue | None = None
        self._size_bytes = self._values = 0

    async def receive(self) -> Message:
        headers = self._connection.headers
        is_json = "json" in headers.get("content-type", "").partition(";")[0].lower()
        await self._check_size(int(headers.get("content-length", 0)), is_json=is_json)
        message = await self._receive()
        if message["type"] != "http.request":
            return message
        piece = message.get("body", b"")
        self._size_bytes += len(piece)
        await self._check_size(self._size_bytes, is_json=is_json)
        if is_json:
            self._values += sum(map(piece.count, (b",", b"[", b"{")))
            await self._check_values()
        is_large = self._size_bytes > MAX_STRANGER_BYTES or self._values > _FEW_JSON_VALUES
        if is_large and not message.get("more_body"):
            queue = self._strangers if await self._caller() in (None, ANONYMOUS) else self._known
            await queue.acquire()
            self._taken = queue
        return message

    def release(self) -> None:
        if self._taken:
            self._taken.lock.release()
            self._taken = None

    async def _check_size(self, size_bytes: int, *, is_json: bool) -> None:
        if size_bytes > MAX_BODY_BYTES:
            detail = msg("A request may carry at most {size} MiB.", MAX_BODY_BYTES // 2**20)
            raise HTTPException(413, detail)
        if size_bytes > MAX_STRANGER_BYTES:
            caller = await self._caller()
            # A public viewer may ask for a long list of values. A form is slow to parse.
            if caller is None or (caller is ANONYMOUS and not is_json):
                size = MAX_STRANGER_BYTES // 1024
                detail = msg(
                    "Sign in, or send a valid API token, to send more than {size} KiB.", size
                )
                raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})

    async def _check_values(self) -> None:
        if self._values > MAX_JSON_VALUES:
            caller = await self._caller()
            is_engineer = caller and caller.role.includes(Role.ENGINEER)
            most = MAX_ENGINEER_JSON_VALUES if is_engineer else MAX_JSON_VALUES
            if self._values > most:
                raise HTTPException(413, msg("JSON may hold at most {count} values.", most))

    async def _caller(self) -> Caller | None:
        services, credential = services_of(self._connection), credential_of(self._connection)
        if credential.token_digest and not credential.caller(services):
            await services.registry.sync()  # it may have been made a moment ago
        return credential.caller(services)
