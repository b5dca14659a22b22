"""The language of the messages in a JSON reply. It is English unless a page asks for its own.

`Accept-Language` does not count here: programs send it too, and they are promised English.
"""

from contextvars import ContextVar
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from scada_web.core.translations import ENGLISH, LANGUAGES, translate_all

_language = ContextVar("language", default=ENGLISH)
reply_language = _language.get


def for_reader(content: Any) -> Any:
    """Plain data with its messages in the language that the present request asks for."""
    return translate_all(content, _language.get())


_T = TypeVar("_T")
# For a route's return type or a reply model's field: pydantic would make a message plain English.
Translated = Annotated[_T, BeforeValidator(for_reader)]


class ReplyLanguage:
    """Notes the `X-Language` header of each request."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        wish = Headers(scope=scope).get("x-language", "") if scope["type"] == "http" else ""
        _language.set(wish if wish in LANGUAGES else ENGLISH)
        await self._app(scope, receive, send)
