"""Queries of the archive run a few at a time, to leave threads and connections for all else."""

import asyncio
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from drivers import msg
from scada_web.web.errors import error_response
from scada_web.web.server import limits

# Exports and reports have limits of their own.
QUERY_PATHS = frozenset(
    {
        "/api/v1/history",
        "/api/v1/events",
        "/api/v1/alarms/health",
        "/api/v1/energy.csv",
        "/api/v1/energy.xlsx",
        "/api/v1/replacements",
        "/energy",
        "/page/replay",
    }
)
_ALARMS_PATH = "/api/v1/alarms"  # which reads the archive only for a past time


@dataclass
class _Client:
    slots: asyncio.Semaphore = field(
        default_factory=lambda: asyncio.Semaphore(limits.MAX_QUERIES_PER_ADDRESS)
    )
    waiting: int = 0


class QueryLimiter:
    """Queues queries on the event loop, where they hold no thread. No address gets every slot."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._slots = asyncio.Semaphore(limits.MAX_QUERIES)
        self._clients: WeakValueDictionary[str, _Client] = WeakValueDictionary()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not _is_query(scope):
            await self._app(scope, receive, send)
            return
        address, _port = scope.get("client") or ("", 0)
        client = self._clients.setdefault(address, _Client())
        async with AsyncExitStack() as held:

            async def release_and_send(message: Message) -> None:
                await held.aclose()  # the work is done, and a slow reader must not keep it
                await send(message)

            app = self._app if await self._acquire(client, held) else _refusal(Request(scope))
            await app(scope, receive, release_and_send)

    async def _acquire(self, client: _Client, held: AsyncExitStack) -> bool:
        if client.waiting >= limits.MAX_WAITING_QUERIES:
            return False
        client.waiting += 1
        try:
            async with asyncio.timeout(limits.QUERY_WAIT_S):
                await held.enter_async_context(client.slots)
                await held.enter_async_context(self._slots)
        except TimeoutError:
            return False
        finally:
            client.waiting -= 1
        return True


def _is_query(scope: Scope) -> bool:
    if scope["type"] != "http":
        return False
    path = scope["path"].removeprefix(scope.get("root_path", ""))
    if path == _ALARMS_PATH:
        return bool(QueryParams(scope["query_string"]).get("at"))
    return path in QUERY_PATHS


def _refusal(request: Request) -> ASGIApp:
    detail = msg("Too many queries of the archive are waiting. Try again shortly.")
    return error_response(request, 429, detail, {"Retry-After": "10"})
