"""Live values over a websocket."""

import asyncio
from contextlib import suppress

import orjson
from fastapi import APIRouter, WebSocket, WebSocketDisconnect, status

from scada_web.web.credentials import credential_of
from scada_web.web.encoding import encode_json
from scada_web.web.guards import Viewer
from scada_web.web.middleware.reply_language import reply_language
from scada_web.web.server.websocket import MAX_MESSAGE_BYTES, ViewerSocket
from scada_web.web.services import RunningServices, Services
from scada_web.web.streaming.broadcast import Overloaded

router = APIRouter()

MAX_SUBSCRIBED_TAGS = 50_000
MAX_TAG_ID_LENGTH = 256
_MIN_READ_PAUSE_S = 0.01
_EXPECTED = 'Send {"subscribe": ["device.tag", ...]} as text.'


class _Peer:
    def __init__(self, websocket: WebSocket, services: Services) -> None:
        self._websocket = websocket
        self._socket = ViewerSocket.beneath(websocket)
        self._services = services
        self._credential = credential_of(websocket)

    @property
    def allowed(self) -> bool:
        return self._credential.caller(self._services) is not None

    @property
    def congested(self) -> bool:
        return self._socket.congested

    def send(self, frame: bytes) -> None:
        if self._services.plant.leadership.is_active:  # or it woke from a freeze, with old values
            self._socket.send_frame(frame)

    async def send_error(self, detail: str) -> None:
        """Waits while it is congested, so that errors cannot pile up."""
        if self._socket.open:
            with suppress(WebSocketDisconnect):
                await self._websocket.send_text(encode_json({"detail": detail}).decode())

    async def dismiss(self, reason: str, code: int = status.WS_1008_POLICY_VIOLATION) -> None:
        if self.congested:
            self._socket.abort()
        elif self._socket.open:
            with suppress(WebSocketDisconnect):
                await self._websocket.close(code, reason)


@router.websocket("/api/v1/stream")
async def stream(websocket: WebSocket, _caller: Viewer, services: RunningServices) -> None:
    peer = _Peer(websocket, services)
    await websocket.accept()
    try:
        services.broadcaster.join(peer, reply_language())
        while await _handle_message(websocket, peer, services):
            pass
    except Overloaded as error:
        await peer.dismiss(str(error), status.WS_1013_TRY_AGAIN_LATER)
    finally:
        services.broadcaster.leave(peer)


async def _handle_message(websocket: WebSocket, peer: _Peer, services: Services) -> bool:
    """False at the end of the stream."""
    message = await websocket.receive()
    if message["type"] != "websocket.receive":
        return False
    length = len(message.get("text") or message.get("bytes") or "")
    refusal = None
    try:
        services.broadcaster.subscribe(peer, parse_subscription(message.get("text") or ""))
    except ValueError as error:
        refusal = str(error)
    del message  # or every viewer could keep 2 MiB
    if refusal:
        await peer.send_error(refusal)
    # Reading at a bounded pace keeps a talkative client from delaying polls.
    await asyncio.sleep(max(_MIN_READ_PAUSE_S, length / MAX_MESSAGE_BYTES))
    return True


def parse_subscription(text: str) -> list[str]:
    try:
        message = orjson.loads(text)
    except orjson.JSONDecodeError:
        raise ValueError(f"This message is not JSON. {_EXPECTED}") from None
    tags = message.get("subscribe") if isinstance(message, dict) else None
    if not isinstance(tags, list) or not all(isinstance(tag, str) for tag in tags):
        raise ValueError(f"This message has no list of tag ids. {_EXPECTED}")
    if len(tags) > MAX_SUBSCRIBED_TAGS:
        raise ValueError(f"A stream may watch at most {MAX_SUBSCRIBED_TAGS} tags.")
    if any(len(tag) > MAX_TAG_ID_LENGTH for tag in tags):
        raise ValueError(f"A tag id has at most {MAX_TAG_ID_LENGTH} characters.")
    return tags
