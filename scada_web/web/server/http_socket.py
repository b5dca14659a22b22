"""An HTTP connection that bounds the memory and the time that its client takes."""

import asyncio
from functools import partial
from http import HTTPStatus
from typing import Any, NoReturn, cast

from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

from drivers import msg
from scada_web.core.translations import translate
from scada_web.web.encoding import JsonResponse
from scada_web.web.middleware.headers import DEFAULT_HEADERS, MAX_BODY_BYTES
from scada_web.web.middleware.reply_language import asked_language
from scada_web.web.server import limits
from scada_web.web.server.acceptor import MAX_UNSENT_BYTES, ConnectionSlot
from scada_web.web.server.websocket import ViewerSocket

_CHECKS_PER_TIMEOUT = 4
_PIECE_BYTES = 256 * 1024
_PARSED_GROWTH = 4  # of a request, which its route keeps until the reply has gone


class _Refused(Exception):
    """Stops the parser, which would go on to the end of what it was fed."""


class HttpSocket(HttpToolsProtocol):
    """A client's connection. test_library_internals.py fails when uvicorn's class changes."""

    slot: ConnectionSlot
    _timer: asyncio.TimerHandle
    _answering: RequestResponseCycle | None = None
    _is_refused = _is_handed_over = _is_in_body = False
    _due_s: float | None = None  # while the client owes a request, or the rest of one
    _unread_since_s: float | None = None
    _request_bytes = 0
    _bytes_since_content = 0  # of a head, or of what frames the chunks of a body

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        # TLS would queue eight times as many old values before a viewer counted as congested.
        transport.set_write_buffer_limits(MAX_UNSENT_BYTES)
        super().connection_made(transport)
        self._due_s = self.loop.time() + limits.TIMEOUT_S
        self._check_later()
        if self.slot.refusal:
            self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, self.slot.refusal)

    def connection_lost(self, exc: Exception | None) -> None:
        self._abandon_requests()
        self._timer.cancel()
        self.slot.outgoing.release(self)
        self.slot.release()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        while data and not (self._is_refused or self._is_handed_over):
            free = limits.MAX_HEAD_BYTES - self._bytes_since_content
            piece, data = data[:free], data[free:]
            self._count(len(piece))
            super().data_received(piece)
            if self._bytes_since_content >= limits.MAX_HEAD_BYTES:
                size = f"{limits.MAX_HEAD_BYTES // 1024} KiB"
                detail = f"A request's URL and headers may take at most {size}."
                self._refuse(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE, detail)
        if not (self._is_refused or self._is_handed_over):
            is_dropped = self._is_in_body and self.cycle.response_complete
            self.slot.incoming.hold(self, 0 if is_dropped else self._request_bytes)

    def _count(self, size_bytes: int) -> None:
        self._bytes_since_content += size_bytes
        self._request_bytes += size_bytes
        latest_s = self.loop.time() + limits.TIMEOUT_S
        if self._due_s is None:
            self._due_s = latest_s
        elif self._request_bytes < 2 * MAX_BODY_BYTES:  # or a refused body could go on for ever
            self._due_s = min(latest_s, self._due_s + size_bytes / limits.MIN_BYTES_PER_S)

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._due_s = self._due_s or self.loop.time() + limits.TIMEOUT_S
        if len(self.pipeline) >= limits.MAX_PIPELINED:
            detail = f"At most {limits.MAX_PIPELINED} requests may wait on one connection."
            self._stop_parser(HTTPStatus.TOO_MANY_REQUESTS, detail)

    def on_header(self, name: bytes, value: bytes) -> None:
        if len(self.headers) >= limits.MAX_HEADERS:
            detail = f"A request may have at most {limits.MAX_HEADERS} headers."
            self._stop_parser(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE, detail)
        super().on_header(name, value)

    def on_headers_complete(self) -> None:
        super().on_headers_complete()
        self._bytes_since_content, self._is_in_body = 0, self.cycle is not None

    def on_body(self, body: bytes) -> None:
        self._bytes_since_content = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        super().on_message_complete()
        self._bytes_since_content, self._is_in_body, self._due_s = 0, False, None
        if self.cycle and self.cycle.response_complete:  # its keep-alive timer has been stopped
            self._request_bytes, self._due_s = 0, self.loop.time() + self.timeout_keep_alive

    def on_response_complete(self) -> None:
        self.slot.incoming.release(self)
        if not self._is_in_body:
            self._request_bytes = 0
        if self._answering:
            self._answering.body = bytearray()
        super().on_response_complete()

    def resume_writing(self) -> None:
        self._unread_since_s = None
        super().resume_writing()

    def _start_asgi_task(self, cycle: RequestResponseCycle, app: Any) -> None:
        self._answering = cycle
        super()._start_asgi_task(cycle, cast(Any, partial(self._answer, app)))

    async def _answer(self, app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
        await app(scope, receive, partial(self._send_in_pieces, send))

    async def _send_in_pieces(self, send: Send, message: Message) -> None:
        """Once handed to TLS, a reply could be neither counted nor seen to be read."""
        body = message.get("body", b"")
        if len(body) <= _PIECE_BYTES:
            await send(message)
            return
        self.slot.outgoing.hold(self, len(body) + _PARSED_GROWTH * self._request_bytes)
        try:
            for start in range(0, len(body), _PIECE_BYTES):
                piece = body[start : start + _PIECE_BYTES]
                await send({**message, "body": piece, "more_body": True})
            await send({**message, "body": b""})
        finally:
            self.slot.outgoing.release(self)

    def handle_websocket_upgrade(self) -> None:
        self._is_handed_over = True
        self.transport.pause_reading()
        self.slot.steps.put(self._upgrade)

    def _upgrade(self) -> None:
        if self.transport.is_closing():
            return
        self._abandon_requests()
        self._timer.cancel()
        self.transport.resume_reading()
        self.ws_protocol_class = cast(Any, partial(ViewerSocket, self.slot))
        super().handle_websocket_upgrade()
        del self.parser  # which refers back, so that only a full collection would free both

    def _check_later(self) -> None:
        self._timer = self.loop.call_later(limits.TIMEOUT_S / _CHECKS_PER_TIMEOUT, self._check_pace)

    def _check_pace(self) -> None:
        self._check_later()
        now_s = self.loop.time()
        if self.transport.is_closing() or self.flow.write_paused:
            # Closing waits until all is written, which is never if nothing is read.
            self._unread_since_s = self._unread_since_s or now_s
            if now_s - self._unread_since_s >= limits.MAX_UNREAD_S:
                self.transport.abort()
        elif self._due_s is not None and self.flow.read_paused:  # the delay is ours
            self._due_s = now_s + limits.TIMEOUT_S
        elif self._due_s is not None and now_s >= self._due_s:
            if self._request_bytes:
                self._refuse(
                    HTTPStatus.REQUEST_TIMEOUT, msg("This request took too long to arrive.")
                )
            else:  # a browser's spare connection, which would take a reply for its next page
                self.transport.close()

    def evict(self) -> None:
        detail = msg("Too many large requests are on their way at once. Try again shortly.")
        self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, detail)

    def send_400_response(self, msg: str) -> None:
        self._refuse(HTTPStatus.BAD_REQUEST, "This is not a valid HTTP request.")

    def _stop_parser(self, status: HTTPStatus, detail: str) -> NoReturn:
        self._refuse(status, detail)
        raise _Refused

    def _refuse(self, status: HTTPStatus, detail: str) -> None:
        if self._is_refused:
            return
        self._is_refused = True
        cycle = self._answering
        is_midway = cycle and cycle.response_started and not cycle.response_complete
        is_answered = self._is_in_body and self.cycle.response_complete
        self._abandon_requests()
        if is_midway or is_answered or self.transport.is_closing():
            self.transport.abort()
            return
        language = asked_language({"type": "http", "headers": self.headers})
        self.transport.write(_reply(status, translate(detail, language)))
        self.flow.resume_reading()
        self._timer.cancel()
        self._timer = self.loop.call_later(limits.LINGER_S, self.transport.abort)

    def _abandon_requests(self) -> None:
        """uvicorn would tell only the last that came, which may not be the one being answered."""
        self.pipeline.clear()
        self._unset_keepalive_if_required()
        self.slot.incoming.release(self)
        if (cycle := self._answering) and not cycle.response_complete:
            cycle.disconnected, cycle.body = True, bytearray()
            cycle.message_event.set()
        self.cycle = cast(RequestResponseCycle, cycle)


def _reply(status: HTTPStatus, detail: str) -> bytes:
    response = JsonResponse({"detail": detail}, status, {**DEFAULT_HEADERS, "Connection": "close"})
    head = b"".join(b"%s: %s\r\n" % header for header in response.raw_headers)
    return b"HTTP/1.1 %d %b\r\n%b\r\n" % (status, status.phrase.encode(), head) + response.body
