"""Captures a line's frames for as long as somebody keeps asking for them."""

import asyncio

from drivers import Decoder, Line
from drivers.capture import Capture, Frame

_LINGER_S = 10.0


class FrameTap:
    """Switches a line's capture on and off."""

    def __init__(self, line: Line) -> None:
        self._line, self._now = line, asyncio.get_running_loop().time
        self._asked_at = 0.0
        self._last_number = 0

    def frames_after(self, number: int, unasked: Decoder | None = None) -> list[Frame]:
        unasked = None if self._line.sent_secret else unasked  # what comes may be its echo
        capture = self._line.capture = self._line.capture or Capture(self._last_number, unasked)
        self._asked_at = self._now()
        # A number from the future was given before the line was changed or the server restarted.
        return capture.frames_after(number if number <= capture.last_number else 0, self._asked_at)

    def close_if_unwatched(self) -> None:
        if self._line.capture and self._now() - self._asked_at > _LINGER_S:
            self._last_number, self._line.capture = self._line.capture.last_number, None
