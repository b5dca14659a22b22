"""Times are whole milliseconds since 1970, UTC, everywhere inside the server."""

import sys
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import lru_cache

Clock = Callable[[], int]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def now_ms() -> int:
    return time.time_ns() // 1_000_000


def monotonic_ms() -> int:
    return time.monotonic_ns() // 1_000_000


def steady_ms() -> int:
    """Counts all time that passes, whatever the wall clock is set to."""
    if sys.platform == "linux":  # whose monotonic clock stands still while the machine sleeps
        return time.clock_gettime_ns(time.CLOCK_BOOTTIME) // 1_000_000
    return monotonic_ms()


def to_datetime(time_ms: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=time_ms)


def to_ms(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(milliseconds=1)


@lru_cache(maxsize=4096)  # the tags of one reply share their time
def iso_utc(time_ms: int) -> str:
    return to_datetime(time_ms).isoformat(timespec="milliseconds").replace("+00:00", "Z")
