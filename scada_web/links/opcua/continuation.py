"""Continuation points: where a session's long reads left off."""

import secrets
from typing import Generic, TypeVar

from scada_web.links.opcua import limits

T = TypeVar("T")


class ContinuationPoints(Generic[T]):
    """Keeps each place for one use. The oldest makes room for a new one, as the standard allows."""

    def __init__(self) -> None:
        self._kept: dict[bytes | None, T] = {}

    def keep(self, place: T) -> bytes:
        if len(self._kept) >= limits.MAX_CONTINUATION_POINTS:
            del self._kept[next(iter(self._kept))]
        point = secrets.token_bytes(16)
        self._kept[point] = place
        return point

    def take(self, point: bytes | None) -> T | None:
        return self._kept.pop(point, None)
