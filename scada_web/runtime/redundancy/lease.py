"""Who may act, and when, by each server's own steady clock. No two clocks are ever compared.

The active server counts from the moment when it *sent* its last confirmed beat. The other counts
from when it first *saw* that beat, which is later. So a lease ends before a wait does, whenever
and however the lock was freed.
"""

import sys
import threading
import time
from collections.abc import Callable

BEAT_EVERY_S = 0.5
STAND_DOWN_AFTER_S = 3.5  # the rest of the lease is for switching held outputs off
LEASE_S = 5.0
TAKEOVER_AFTER_S = 5.5  # the difference is for a request that is on its way, and for unequal clocks

SteadyClock = Callable[[], float]


def steady_s() -> float:
    if sys.platform == "linux":  # whose monotonic clock stands still while the machine sleeps
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


class Lease:
    """The right to act, for a time. Any thread may use it. Once ending, it cannot be renewed."""

    def __init__(self, sent_s: float, clock: SteadyClock = steady_s) -> None:
        self._sent_s, self._clock = sent_s, clock
        self._is_given_up = False
        self._lock = threading.Lock()

    @property
    def is_held(self) -> bool:
        return self.left_s > 0

    @property
    def left_s(self) -> float:
        return self._sent_s + LEASE_S - self._clock()

    @property
    def timeout_s(self) -> float:
        """How long the next beat's confirmation may yet take."""
        return self._sent_s + STAND_DOWN_AFTER_S - self._clock()

    @property
    def is_ending(self) -> bool:
        with self._lock:
            self._is_given_up |= self.timeout_s <= 0
            return self._is_given_up

    def renew(self, sent_s: float) -> None:
        """The beat that was sent at this time is confirmed."""
        with self._lock:
            if not self._is_given_up and self.timeout_s > 0:
                self._sent_s = sent_s

    def give_up(self) -> None:
        """Let it run out."""
        with self._lock:
            self._is_given_up = True

    def end(self) -> None:
        with self._lock:
            self._is_given_up, self._sent_s = True, float("-inf")


class TakeoverTimer:
    """Watches the active server's beats."""

    def __init__(self, clock: SteadyClock = steady_s) -> None:
        self._clock = clock
        self._beat: object = None
        self._seen_s = clock()

    def left_s(self, beat: object) -> float:
        """Given the beat that was just read: how long its sender may still be acting."""
        if beat != self._beat:
            self._beat, self._seen_s = beat, self._clock()
        return self._seen_s + TAKEOVER_AFTER_S - self._clock()
