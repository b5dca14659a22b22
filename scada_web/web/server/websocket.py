"""What ASGI lacks for a crowd of websockets: shared frames, a sign of congestion, and limits."""

import asyncio
import weakref
from functools import partial
from typing import Any

from starlette.websockets import WebSocket
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.frames import CloseCode, Frame, Opcode
from websockets.http11 import Request

from scada_web.web.server import limits
from scada_web.web.server.acceptor import MAX_UNSENT_BYTES, ConnectionSlot

MAX_MESSAGE_BYTES = 2 * 1024 * 1024
_EXTENSION = "scada_web.socket"
_PIECE_BYTES = 16 * 1024  # parsed in one go, though it be thousands of empty frames


def text_frame(text: bytes) -> bytes:
    """With no compression agreed, the same bytes suit every viewer."""
    return Frame(Opcode.TEXT, text).serialize(mask=False)


class ViewerSocket(WebSocketsSansIOProtocol):
    """A stream's connection. test_library_internals.py fails when uvicorn's class changes."""

    _is_refused = False
    _queued_bytes = _frames_in_window = 0
    _window_end_s = 0.0

    def __init__(self, slot: ConnectionSlot, **uvicorn_arguments: Any) -> None:
        super().__init__(**uvicorn_arguments)
        self._slot = slot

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
        if not self.open:
            return
        if len(frame) <= MAX_UNSENT_BYTES:
            self.transport.write(frame)
            return
        # In pieces, as TLS tells nothing of a write that it has passed on.
        for start in range(0, len(frame), MAX_UNSENT_BYTES):
            if self.open:
                self.transport.write(memoryview(frame)[start : start + MAX_UNSENT_BYTES])
        if self.open and self.congested:
            self._slot.outgoing.hold(self, len(frame))

    def abort(self) -> None:
        self.transport.abort()

    def resume_writing(self) -> None:
        self._slot.outgoing.release(self)
        super().resume_writing()

    def data_received(self, data: bytes) -> None:
        for start in range(0, len(data), _PIECE_BYTES):
            if self._is_refused or self.transport.is_closing():
                return
            super().data_received(data[start : start + _PIECE_BYTES])
        self._count_incoming()

    async def receive(self) -> Any:
        message = await super().receive()
        if self.queue.empty():
            self._queued_bytes = 0
            self._count_incoming()
        return message

    def _count_incoming(self) -> None:
        if not (self._is_refused or self.disconnected):
            unfinished_bytes = len(self.conn.reader.buffer) + sum(map(len, self.frames))
            self._slot.incoming.hold(self, unfinished_bytes + self._queued_bytes)

    def handle_events(self) -> None:
        if (now_s := self.loop.time()) >= self._window_end_s:
            self._window_end_s, self._frames_in_window = now_s + limits.FRAME_WINDOW_S, 0
        events = self.conn.events
        self._frames_in_window += len(events)
        if max(self._frames_in_window, len(self.frames)) > limits.MAX_FRAMES:
            self._refuse(f"Send at most {limits.MAX_FRAMES} frames in a message, or in a burst.")
            return
        super().handle_events()
        if events and isinstance(events[-1], Frame):
            events[-1].data = b""  # the parser keeps its last frame until the next one comes

    def handle_ping(self) -> None:
        if not self._is_refused:
            super().handle_ping()

    def send_receive_event_to_app(self) -> None:
        self._queued_bytes += sum(map(len, self.frames))
        super().send_receive_event_to_app()

    def evict(self) -> None:
        self._refuse("Too many large messages are on their way at once.")

    def _refuse(self, reason: str) -> None:
        self.conn.fail(CloseCode.TRY_AGAIN_LATER, reason)
        self.handle_parser_exception()

    def handle_parser_exception(self) -> None:
        """uvicorn would close at once, and a client that is still sending would not learn why."""
        can_reply = self.open and self.handshake_complete and not self.congested
        self._is_refused = self.close_sent = self.disconnected = True
        self._drop_incoming()
        self.queue.put_nowait({"type": "websocket.disconnect", "code": CloseCode.ABNORMAL_CLOSURE})
        if not can_reply:
            self.transport.abort()
            return
        self.transport.write(b"".join(self.conn.data_to_send()))
        if self.transport.can_write_eof():
            self.transport.write_eof()
        self.transport.resume_reading()
        self.close_timer = self.loop.call_later(limits.LINGER_S, self.transport.abort)

    def _drop_incoming(self) -> None:
        self.frames.clear()
        self.conn.events.clear()
        while self.handshake_complete and not self.queue.empty():
            self.queue.get_nowait()
        self._slot.incoming.release(self)

    def on_task_complete(self, task: asyncio.Task[None]) -> None:
        super().on_task_complete(task)
        if self.scheme == "ws" and not self.disconnected:  # TLS has a time limit of its own
            self._abort_if_unread()

    def connection_lost(self, exc: Exception | None) -> None:
        self.disconnected = True  # or the app could still write to it
        self._slot.incoming.release(self)
        self._slot.outgoing.release(self)
        self._slot.release()
        self._slot.steps.put(partial(self._finish, exc))

    def _finish(self, error: Exception | None) -> None:
        super().connection_lost(error)
        self.conn.parser.close()  # its frame refers back to it

    def handle_connect(self, event: Request) -> None:
        super().handle_connect(event)
        if not self.close_sent:
            self.scope["extensions"][_EXTENSION] = {"protocol": weakref.proxy(self)}

    def keepalive_timeout(self) -> None:
        super().keepalive_timeout()
        self._abort_if_unread()

    def shutdown(self) -> None:
        if not self.transport.is_closing():  # or it is lost, and waiting in the step queue
            super().shutdown()
        self._abort_if_unread()

    def _abort_if_unread(self) -> None:
        # Closing waits until all is written, which is never if the viewer has stopped reading.
        if self.transport.get_write_buffer_size():
            self.transport.abort()
