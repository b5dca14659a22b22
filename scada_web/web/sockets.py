"""What ASGI lacks for a websocket: knowing whether sending would wait, and sharing a frame."""

from starlette.websockets import WebSocket
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.frames import Frame, Opcode
from websockets.http11 import Request

MAX_MESSAGE_BYTES = 2 * 1024 * 1024
_EXTENSION = "scada_web.socket"


def text_frame(text: bytes) -> bytes:
    """With no compression agreed, the same bytes suit every viewer."""
    return Frame(Opcode.TEXT, text).serialize(mask=False)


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

    def handle_connect(self, event: Request) -> None:
        super().handle_connect(event)
        if not self.close_sent:
            self.scope["extensions"][_EXTENSION] = {"protocol": self}

    def keepalive_timeout(self) -> None:
        super().keepalive_timeout()
        self._abort_if_unread()

    def shutdown(self) -> None:
        super().shutdown()
        self._abort_if_unread()

    def _abort_if_unread(self) -> None:
        # Closing waits until all is written, which is never if the viewer has stopped reading.
        if self.transport.get_write_buffer_size():
            self.transport.abort()
