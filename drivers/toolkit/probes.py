"""Choosing the one request that asks a silent device whether it is back."""

from collections.abc import Sequence
from typing import Generic, TypeVar

T = TypeVar("T")

_TRY_ANOTHER_EVERY = 4


class ProbeChooser(Generic[T]):
    """Picks the request last answered, and at times another: the device may have changed."""

    def __init__(self) -> None:
        self.last_answered: T | None = None
        self._in_a_row = self._others_tried = 0

    def note_answered(self, request: T) -> None:
        self.last_answered, self._in_a_row = request, 0

    def choose(self, others: Sequence[T]) -> T:
        self._in_a_row += 1
        if self.last_answered is not None and self._in_a_row % _TRY_ANOTHER_EVERY:
            return self.last_answered
        self._others_tried += 1
        return others[(self._others_tried - 1) % len(others)]
