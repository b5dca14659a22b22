"""A value as expressions see it: with its time on a steady clock, and what will renew it."""

import math
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from drivers import Flaw, Value
from scada_web.core.times import monotonic_ms, steady_ms

TICK_S = 1.0
MAX_PAUSE_S = 5.0  # after a longer silence of our own, the machine slept or was frozen


class Pace(IntEnum):
    """What brings the next sample. A result has the highest pace of its arguments."""

    TICKS = 0  # nothing: a constant, an entered value or a flaw is known at every moment
    PUSHES = 1  # the device, when it has news; the value holds until then
    POLLS = 2  # the next poll; nothing is known of the time since the last one


class Sample(NamedTuple):
    outcome: Value | Flaw
    at_s: float  # when it was read, or last changed
    pace: Pace = Pace.POLLS
    flaws: int = 0  # how many of the inputs that went into it were not good


def sample_of(outcome: Value | Flaw, at_s: float, pace: Pace) -> Sample:
    """The sample of one input."""
    if isinstance(outcome, Flaw):
        return Sample(outcome, at_s, Pace.TICKS, 1)
    return Sample(outcome, at_s, pace)


class Stopwatch:
    """The time of those who evaluate. Advance it every TICK_S, or it reports a pause."""

    def __init__(self, steady_s: Callable[[], float], on_pause: Callable[[], None]) -> None:
        self._steady_s, self._on_pause = steady_s, on_pause
        self.now_s = self._resumed_s = self._with_sleep_s = -math.inf

    def advance(self) -> None:
        self.now_s = max(self._steady_s(), math.nextafter(self.now_s, math.inf))
        before_s, self._with_sleep_s = self._with_sleep_s, self.now_s + _unseen_sleep_s()
        if self._with_sleep_s - before_s > MAX_PAUSE_S:
            self._resumed_s = self.now_s
            self._on_pause()

    def ago(self, age_s: float) -> float:
        """No earlier than the last pause, which nothing may be counted across."""
        return max(self.now_s - age_s, self._resumed_s)


def _unseen_sleep_s() -> float:
    """How long the machine has slept while the event loop's clock stood still, as on Linux."""
    return (steady_ms() - monotonic_ms()) / 1000
