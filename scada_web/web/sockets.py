"""What ASGI lacks for a crowd of websockets: shared frames, a sign of congestion, and a queue."""

import asyncio
import socket
from contextlib import suppress

from starlette.websockets import WebSocket
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.frames import Frame, Opcode
from websockets.http11 import Request

MAX_MESSAGE_BYTES = 2 * 1024 * 1024
_EXTENSION = "scada_web.socket"
_MAX_UNSENT_BYTES = 64 * 1024


def text_frame(text: bytes) -> bytes:
    """With no compression agreed, the same bytes suit every viewer."""
    return Frame(Opcode.TEXT, text).serialize(mask=False)


class ViewerSocket(WebSocketsSansIOProtocol):
    _queued = False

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

    def data_received(self, data: bytes) -> None:
        if self._queued:
            super().data_received(data)
            return
        self._queued = True
        self.transport.pause_reading()
        task = self.loop.create_task(self._greet_in_turn(data))
        self.tasks.add(task)
        task.add_done_callback(self.on_task_complete)

    def handle_connect(self, event: Request) -> None:
        super().handle_connect(event)
        if not self.close_sent:
            self.scope["extensions"][_EXTENSION] = {"protocol": self}
            self._limit_unsent()

    def keepalive_timeout(self) -> None:
        super().keepalive_timeout()
        self._abort_if_unread()

    def shutdown(self) -> None:
        super().shutdown()
        self._abort_if_unread()

    async def _greet_in_turn(self, request: bytes) -> None:
        """A handshake takes a millisecond, so hundreds in one go would hold up every poll."""
        async with self.app_state.setdefault(_EXTENSION, asyncio.Lock()):  # one for the server
            await asyncio.sleep(0)
            if not self.transport.is_closing():
                self.transport.resume_reading()
                super().data_received(request)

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
