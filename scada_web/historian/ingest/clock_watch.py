"""Noticing that the clock was set, or that the machine slept."""

from datetime import timedelta
from typing import NamedTuple

from drivers import msg, plural
from scada_web.core.times import Clock, iso_utc

FORWARD_MS = 5000  # less could be a busy machine
BACK_MS = 1000


class ClockStep(NamedTuple):
    from_ms: int
    to_ms: int

    def came_after(self, time_ms: int) -> bool:
        return abs(time_ms - self.from_ms) < abs(time_ms - self.to_ms)

    def __str__(self) -> str:
        days, seconds = divmod(round(abs(self.to_ms - self.from_ms) / 1000), 86_400)
        size = str(timedelta(seconds=seconds))
        size = plural("{n} day, {time}", "{n} days, {time}", days, size) if days else size
        step = msg("by {size}, from {start} to {end}", size, *map(iso_utc, self))
        if self.to_ms < self.from_ms:
            return msg(
                "The clock was set back {step}: history holds both passes of that time", step
            )
        return msg(
            "The clock jumped forward {step}, or the machine slept: history shows a gap", step
        )


class ClockWatch:
    """Finds steps, if asked several times a second. A monotonic clock would miss some sleep."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._seen_ms: int | None = None

    def check(self) -> ClockStep | None:
        before_ms, self._seen_ms = self._seen_ms, self._clock()
        if before_ms is None or -BACK_MS <= self._seen_ms - before_ms <= FORWARD_MS:
            return None
        return ClockStep(before_ms, self._seen_ms)
