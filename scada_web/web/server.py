"""The HTTP server around the app."""

import errno
import socket
from collections.abc import Callable
from types import FrameType

import uvicorn
from fastapi import FastAPI

from scada_web.web.sockets import MAX_MESSAGE_BYTES, ViewerSocket

_BACKLOG = 2048
_GRACE_S = 2  # for downloads that are under way when the server is told to stop


class CannotListen(Exception):
    pass


def listen(host: str, port: int) -> socket.socket:
    """Claim the port, so that a mistake shows before any device or database is touched."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        address = socket.getaddrinfo(host, port, family, socket.SOCK_STREAM)[0][4]
        return socket.create_server(address, family=family, backlog=_BACKLOG)
    except (OSError, UnicodeError) as error:
        raise CannotListen(f"Cannot listen on {host}:{port}: {_explain(error)}") from None


def _explain(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EADDRINUSE:
        return "the port is in use. Stop what uses it, or choose another with --port."
    if number == errno.EACCES:
        return "permission denied. Choose another port with --port, such as 8080."
    if number == errno.EADDRNOTAVAIL or isinstance(error, socket.gaierror | UnicodeError):
        return "this computer has no such address. Check --host; 0.0.0.0 means all its addresses."
    return str(error)


def address_of(listener: socket.socket) -> str:
    """What to open in a browser on this computer."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class Server(uvicorn.Server):
    """`run([listener])` serves until a signal comes or `should_exit` is set."""

    def __init__(self, app: FastAPI, on_ready: Callable[[], None]) -> None:
        super().__init__(
            uvicorn.Config(
                app,
                lifespan="on",
                ws=ViewerSocket,
                ws_max_size=MAX_MESSAGE_BYTES,
                ws_per_message_deflate=False,  # it would compress each message once per viewer
                backlog=_BACKLOG,
                timeout_graceful_shutdown=_GRACE_S,
                server_header=False,
                access_log=False,
                log_config=None,
                log_level="warning",
            )
        )
        self._on_ready = on_ready

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._on_ready()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # uvicorn would skip the archive's last write on a second Ctrl-C, and end by raising the
        # signal again, which cuts short whatever the caller has left to clean up.
        self.should_exit = True
