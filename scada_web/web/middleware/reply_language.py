"""The language of the messages in a JSON reply. It is English unless a page asks for its own.

`Accept-Language` does not count here: programs send it too, and they are promised English.
"""

from contextvars import ContextVar
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Receive, Scope, Send

from scada_web.core.translations import ENGLISH, LANGUAGES, translate_all


@dataclass(slots=True)
class _Reader:
    language: str


_reader: ContextVar[_Reader | None] = ContextVar("reader", default=None)


def asked_language(scope: Scope) -> str:
    """From `X-Language`, or from the query of a websocket, to which a browser can add no header."""
    if scope["type"] == "websocket":
        wish = HTTPConnection(scope).query_params.get("language", "")
    else:
        wish = dict(scope.get("headers") or ()).get(b"x-language", b"").decode("latin-1")
    return wish if wish in LANGUAGES else ENGLISH


def reply_language() -> str:
    """The language that the present request asks for."""
    return reader.language if (reader := _reader.get()) else ENGLISH


def for_reader(content: Any) -> Any:
    """Plain data with its messages in that language."""
    return translate_all(content, reply_language())


_T = TypeVar("_T")
# For a route's return type or a reply model's field: pydantic would make a message plain English.
Translated = Annotated[_T, BeforeValidator(for_reader)]


class ReplyLanguage:
    """Makes a request's language that of `for_reader`, for as long as the request lasts."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        _reader.set(reader := _Reader(asked_language(scope)))
        try:
            await self._app(scope, receive, send)
        finally:
            reader.language = ENGLISH  # a task or a timer that it started has the same reader
