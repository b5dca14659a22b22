"""Notices a device that answers, but has stopped measuring."""

import asyncio

from drivers.messages import msg
from drivers.readings import Flaw, stale


class FrozenWatch:
    """Follows one value's measurement time, which may repeat when we poll faster than it moves."""

    def __init__(self, limit_s: float) -> None:
        self._limit_s = limit_s
        self._flaw = stale(msg("the device has made no new measurement for over {n:g} s", limit_s))
        self._ticks: int | None = None
        self._moved_at = 0.0

    def check(self, ticks: int) -> Flaw | None:
        now = asyncio.get_running_loop().time()
        if ticks != self._ticks:
            self._ticks, self._moved_at = ticks, now
        return None if now - self._moved_at < self._limit_s else self._flaw
