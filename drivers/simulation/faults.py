"""The catalogue of faults, and the switches that a line or a device has for them."""

import random
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import NamedTuple

from drivers.units import parse_seconds


class FaultKind(NamedTuple):
    """A way to go wrong, which `simulate --fault` can switch on."""

    default: str  # empty if it takes no parameter
    effect: str
    choices: tuple[str, ...] = ()
    whole_line: bool = False

    def parse(self, written: str) -> float:
        """A duration in seconds, a whole number, or the position of a choice."""
        if self.choices:
            if written not in self.choices:
                raise ValueError(f"choose from {', '.join(self.choices)}")
            return self.choices.index(written)
        if not self.default:
            if written:
                raise ValueError("it takes no parameter")
            return 0
        if self.default.endswith("s"):
            return parse_seconds(written)
        try:
            if 0 <= (number := int(written, 0)) <= (0xFF if "0x" in self.default else 0xFFFF):
                return number
        except ValueError:
            pass
        raise ValueError(f"{written!r} is not a number in range, such as {self.default}")


def _line(default: str, effect: str, *choices: str) -> FaultKind:
    return FaultKind(default, effect, choices, whole_line=True)


CATALOGUE = {
    "silence": FaultKind("", "Neither answers nor obeys"),
    "late": FaultKind("1500ms", "Answers this late, and in order"),
    "jitter": FaultKind("300ms", "Answers after a random time, up to this"),
    "echo": FaultKind("", "The request comes back ahead of the reply"),
    "noise-before": FaultKind("2", "This many bytes of 00 or FF come before the reply"),
    "noise-after": FaultKind("1", "This many bytes of 00 or FF follow the reply"),
    "pieces": FaultKind("30ms", "The reply comes in three random pieces, this far apart"),
    "trickle": FaultKind("2ms", "The reply comes byte by byte, this far apart"),
    "split": FaultKind("5", "The reply is cut after this many bytes; the rest is 20 ms late"),
    "corrupt": FaultKind("1", "This many bits of the reply are flipped"),
    "garbage": FaultKind("", "Random bytes replace the reply, as at a wrong baud rate"),
    "needs-pause": FaultKind("40ms", "Ignores a request this soon after the line's last byte"),
    "deaf-neighbour": FaultKind("500ms", "Ignores one request this soon after an unanswered one"),
    "overlap": FaultKind("", "Drops a request that comes while any reply is still owed"),
    "other-traffic": _line("2s", "A foreign 27-byte frame passes this often"),
    "second-master": _line("2s", "Another master reads one Modbus register this often"),
    "unplug": _line("", "The serial port vanishes, or the TCP port closes"),
    "single-connection": _line(
        "refuse", "What becomes of a second connection", "refuse", "hang", "evict"
    ),
    "half-open": _line("30s", "A connection of this age falls silent, but stays open"),
    "idle-close": _line("15s", "A connection that is idle this long is closed"),
    "deaf-after-connect": _line("2s", "Ignores requests for this long after a connection opens"),
    "greeting": _line("", "Sends its MAC address as text when a connection opens"),
    "busy": FaultKind("", "Modbus exception 06, or OVEN error 41"),
    "sensor-fault": FaultKind("0xFD", "This OVEN exception, a bad Modbus status, or DCON's marker"),
    "frozen-time": FaultKind("", "The time of measurement stands still"),
}

# Asked once for each chance to go wrong: the fault's parameter if it strikes now, or else None.
Strikes = Callable[[str], float | None]


def add_faults(kinds: Mapping[str, FaultKind]) -> None:
    """Enter the faults that only one protocol's devices have."""
    CATALOGUE.update(kinds)


def kind_of(name: str) -> FaultKind:
    if name not in CATALOGUE:
        near = get_close_matches(name, CATALOGUE, 1)
        hint = f"did you mean {near[0]}?" if near else "see `simulate --list-faults`"
        raise ValueError(f"unknown fault {name!r}: {hint}")
    return CATALOGUE[name]


class _Switch(NamedTuple):
    parameter: float
    chance: float


class Faults:
    """The faults that are on. Any thread may switch them."""

    def __init__(self) -> None:
        self.random = random.Random(0)
        self._on: dict[str, _Switch] = {}

    def on(self, name: str, parameter: str | int | None = None, chance: float = 1.0) -> None:
        """`parameter` is written as on the command line: "1.5s", 107, "evict"."""
        kind = kind_of(name)
        if not 0 <= chance <= 1:
            raise ValueError(f"{name}: the chance must be from 0 to 100%")
        try:
            parsed = kind.parse(kind.default if parameter is None else str(parameter))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        self._on[name] = _Switch(parsed, chance)

    def off(self, name: str | None = None) -> None:
        """Switch one fault off, or all."""
        if name is None:
            self._on.clear()
        else:
            kind_of(name)
            self._on.pop(name, None)

    def names(self) -> list[str]:
        return list(self._on)

    def parameter(self, name: str) -> float | None:
        """Of a fault that is on, whatever its chance."""
        switch = self._on.get(name)
        return switch.parameter if switch else None

    def strikes(self, name: str) -> float | None:
        return self._roll(self._on.get(name))

    def with_device(self, device: "Faults") -> Strikes:
        """A line's faults and a device's together. The device's setting comes first."""
        return lambda name: self._roll(device._on.get(name) or self._on.get(name))

    def _roll(self, switch: _Switch | None) -> float | None:
        if switch and (switch.chance == 1 or self.random.random() < switch.chance):
            return switch.parameter
        return None


def choice(strikes: Strikes, name: str) -> str | None:
    position = strikes(name)
    return None if position is None else CATALOGUE[name].choices[int(position)]
