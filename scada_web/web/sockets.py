"""What ASGI lacks for a crowd of websockets: shared frames, a sign of congestion, and a queue."""

import asyncio
import socket
import weakref
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from starlette.websockets import WebSocket
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.frames import Frame, Opcode
from websockets.http11 import Request

MAX_MESSAGE_BYTES = 2 * 1024 * 1024
_EXTENSION = "scada_web.socket"
_MAX_UNSENT_BYTES = 64 * 1024


def text_frame(text: bytes) -> bytes:
    """With no compression agreed, the same bytes suit every viewer."""
    return Frame(Opcode.TEXT, text).serialize(mask=False)


class _Turnstile:
    """Runs one step in each turn of the event loop.

    Greeting a viewer or seeing one off takes up to a millisecond, so hundreds in one go would
    hold up every poll.
    """

    def __init__(self) -> None:
        self._steps: deque[Callable[[], None]] = deque()

    def admit(self, step: Callable[[], None]) -> None:
        self._steps.append(step)
        if len(self._steps) == 1:
            asyncio.get_running_loop().call_soon(self._take_step)

    def _take_step(self) -> None:
        step = self._steps.popleft()
        if self._steps:
            asyncio.get_running_loop().call_soon(self._take_step)
        step()


def _turnstile_of(protocol: "HttpSocket | ViewerSocket") -> _Turnstile:
    turnstile: _Turnstile = protocol.app_state.setdefault(_EXTENSION, _Turnstile())
    return turnstile


class HttpSocket(HttpToolsProtocol):
    def handle_websocket_upgrade(self) -> None:
        self.transport.pause_reading()
        _turnstile_of(self).admit(self._upgrade)

    def _upgrade(self) -> None:
        if not self.transport.is_closing():
            self.transport.resume_reading()
            super().handle_websocket_upgrade()
            del self.parser  # which refers back, so that only a full collection would free both


class ViewerSocket(WebSocketsSansIOProtocol):
    @classmethod
    def beneath(cls, websocket: WebSocket) -> "ViewerSocket":
        socket: ViewerSocket = websocket.scope["extensions"][_EXTENSION]["protocol"]
        return socket

    @property
    def congested(self) -> bool:
        return not self.writable.is_set()

    @property
    def open(self) -> bool:
        return not (self.close_sent or self.transport.is_closing())

    def send_frame(self, frame: bytes) -> None:
        if self.open:
            self.transport.write(frame)

    def connection_lost(self, exc: Exception | None) -> None:
        self.disconnected = True  # or the app could still write to it
        _turnstile_of(self).admit(partial(self._see_off, exc))

    def _see_off(self, error: Exception | None) -> None:
        super().connection_lost(error)
        self.conn.parser.close()  # its frame refers back to it

    def handle_connect(self, event: Request) -> None:
        super().handle_connect(event)
        if not self.close_sent:
            self.scope["extensions"][_EXTENSION] = {"protocol": weakref.proxy(self)}
            self._limit_unsent()

    def keepalive_timeout(self) -> None:
        super().keepalive_timeout()
        self._abort_if_unread()

    def shutdown(self) -> None:
        if not self.transport.is_closing():  # or it is lost, and waiting for its turn
            super().shutdown()
        self._abort_if_unread()

    def _limit_unsent(self) -> None:
        """Or the system would keep megabytes of old values for a viewer that does not read."""
        if option := getattr(socket, "TCP_NOTSENT_LOWAT", None):  # Windows has none
            with suppress(OSError):
                own = self.transport.get_extra_info("socket")
                own.setsockopt(socket.IPPROTO_TCP, option, _MAX_UNSENT_BYTES)

    def _abort_if_unread(self) -> None:
        # Closing waits until all is written, which is never if the viewer has stopped reading.
        if self.transport.get_write_buffer_size():
            self.transport.abort()
