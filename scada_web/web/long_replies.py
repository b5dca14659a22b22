"""Replies that are sent whole if they are short, and as they are made if they are long."""

import threading
from collections.abc import Iterator
from functools import partial
from itertools import chain

from fastapi import HTTPException
from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from drivers import msg
from scada_web.web.server import limits

_PIECE_BYTES = 256 * 1024

_slots = threading.BoundedSemaphore(limits.MAX_LONG_REPLIES)  # for the process, as its memory is


def json_in_pieces(pieces: Iterator[bytes]) -> Response:
    """Blocks. If making a long reply fails midway, its connection is broken off."""
    start = _take(pieces, limits.LONG_REPLY_BYTES)
    if len(start) < limits.LONG_REPLY_BYTES:
        return Response(start, media_type="application/json")
    if not _slots.acquire(blocking=False):
        detail = msg(
            "{count} very long replies are being sent already. Try again when one has ended.",
            limits.MAX_LONG_REPLIES,
        )
        raise HTTPException(429, detail, {"Retry-After": "10"})
    rest = iter(partial(_take, pieces, _PIECE_BYTES), b"")
    return _LongReply(chain([start], rest), media_type="application/json")


def _take(pieces: Iterator[bytes], size_bytes: int) -> bytes:
    """At least so much, unless the pieces end."""
    taken = bytearray()
    for piece in pieces:
        taken += piece
        if len(taken) >= size_bytes:
            break
    return bytes(taken)


class _LongReply(StreamingResponse):
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            _slots.release()
