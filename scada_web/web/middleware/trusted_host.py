"""Refusing requests that are addressed to a host name which is not ours."""

import asyncio
import ipaddress
import re
import socket
from collections.abc import Iterable
from concurrent.futures import Future

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from drivers.toolkit.threads import in_own_thread
from scada_web.web.encoding import JsonResponse
from scada_web.web.middleware.headers import DEFAULT_HEADERS

_HOST_HEADER = re.compile(r"(?P<name>\[[0-9a-f:.]+\]|[a-z0-9_.-]{1,254})(:[0-9]{0,5})?")


class TrustedHost:
    """Lets only those host names pass that nobody outside the plant can own.

    This stops DNS rebinding: a site that points its own name at us would count as our origin.
    """

    def __init__(self, app: ASGIApp, allowed_hosts: Iterable[str]) -> None:
        self._app = app
        own = socket.gethostname().lower()
        self._allowed = {*allowed_hosts, "*.localhost", own, f"{own.partition('.')[0]}.local"}
        self._full_name: Future[str] | None = None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        # Only programs leave the header out, such as a load balancer that checks our health.
        host = scope["type"] != "lifespan" and Headers(scope=scope).get("host")
        if host and (detail := await self._refusal(host)):
            app = JsonResponse({"detail": detail}, 403, DEFAULT_HEADERS)
        await app(scope, receive, send)

    async def _refusal(self, host: str) -> str | None:
        match = _HOST_HEADER.fullmatch(host.lower())
        if not match:
            return "The Host header is not a name or an address."
        if "." not in match["name"] or _is_address(match["name"]):
            return None
        name = match["name"].removesuffix(".")
        if self._is_listed(name) or name == await self._own_full_name():
            return None
        return (
            f"This server does not answer to the name {name}. Open it by its IP address, "
            f"or start it with --allowed-host {name} (SCADA_ALLOWED_HOST)."
        )

    def _is_listed(self, name: str) -> bool:
        return any(
            name.endswith(allowed[1:]) if allowed.startswith("*.") else name == allowed
            for allowed in self._allowed
        )

    async def _own_full_name(self) -> str:
        """Asked for once, and only when needed: a name server that is away takes seconds."""
        self._full_name = self._full_name or in_own_thread(socket.getfqdn)
        return (await asyncio.wrap_future(self._full_name)).lower()


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name.strip("[]"))
    except ValueError:
        return False
    return True
