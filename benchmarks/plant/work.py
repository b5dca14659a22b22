"""The plant that a server is given, and the values that its registers hold.

A register holds the time of the reply in milliseconds, plus an offset of its own, in 16 bits.
Neighbours' offsets lie far apart, so a value under the wrong tag shows as one of the wrong age.
"""

import struct
import time
from dataclasses import dataclass

LOOPBACK = "127.0.0.1"
PROBE_PERIOD_MS = 100
WRAP = 2**16
_STRIDE = 40_503  # WRAP over the golden ratio
_PER_MS = pow(_STRIDE, -1, WRAP)
_DEVICE_SPAN = 1000
_RAMP = b"".join(struct.pack(">H", place * _STRIDE % WRAP) for place in range(WRAP + 125))


class Failed(Exception):
    """The scenario cannot give its figures."""


@dataclass(frozen=True)
class Work:
    devices: int
    tags_each: int
    period_ms: int
    archived: bool = False
    probes: int = 0  # this many of the first devices are polled at PROBE_PERIOD_MS instead

    @property
    def tags(self) -> int:
        return self.devices * self.tags_each

    @property
    def values_per_s(self) -> float:
        return sum(self.tags_each * 1000 / self.period_of(at) for at in range(self.devices))

    def period_of(self, device: int) -> int:
        return PROBE_PERIOD_MS if device < self.probes else self.period_ms

    def places(self) -> list[tuple[int, int]]:
        """Each tag's device and address."""
        return [(at, address) for at in range(self.devices) for address in range(self.tags_each)]

    def __str__(self) -> str:
        history = "all archived" if self.archived else "no history"
        return f"{self.devices} x {self.tags_each} tags at {self.period_ms} ms, {history}"


def now_ms() -> int:
    return time.time_ns() // 1_000_000


def tag_id(device: int, address: int) -> str:
    return f"d{device}.t{address}"


def value_at(device: int, address: int, time_ms: int) -> int:
    return (time_ms + (device * _DEVICE_SPAN + address) * _STRIDE) % WRAP


def registers(device: int, start: int, count: int, time_ms: int) -> bytes:
    """`value_at` for a block, as one slice of a table made in advance."""
    first = (time_ms * _PER_MS + device * _DEVICE_SPAN + start) % WRAP
    return _RAMP[2 * first : 2 * (first + count)]


def age_ms(device: int, address: int, value: int, time_ms: int) -> int:
    """How long before this time the device gave this value."""
    return (value_at(device, address, time_ms) - value) % WRAP
