"""The catalogue of faults, and the switches that a line or a device has for them."""

import random
from collections.abc import Callable
from difflib import get_close_matches
from typing import NamedTuple

from drivers.units import parse_seconds


class Kind(NamedTuple):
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


def _line(default: str, effect: str, *choices: str) -> Kind:
    return Kind(default, effect, choices, whole_line=True)


CATALOGUE = {
    "silence": Kind("", "Neither answers nor obeys"),
    "late": Kind("1500ms", "Answers this late, and in order"),
    "jitter": Kind("300ms", "Answers after a random time, up to this"),
    "echo": Kind("", "The request comes back ahead of the reply"),
    "noise-before": Kind("2", "This many bytes of 00 or FF come before the reply"),
    "noise-after": Kind("1", "This many bytes of 00 or FF follow the reply"),
    "pieces": Kind("30ms", "The reply comes in three random pieces, this far apart"),
    "trickle": Kind("2ms", "The reply comes byte by byte, this far apart"),
    "split": Kind("5", "The reply is cut after this many bytes, as by TCP; the rest is 20 ms late"),
    "corrupt": Kind("1", "This many bits of the reply are flipped"),
    "garbage": Kind("", "Random bytes replace the reply, as at a wrong baud rate"),
    "needs-pause": Kind("40ms", "Ignores a request this soon after the line's last byte"),
    "deaf-neighbour": Kind("500ms", "Ignores one request this soon after another went unanswered"),
    "overlap": Kind("", "Drops a request that comes while any reply is still owed"),
    "other-traffic": _line("2s", "A foreign 27-byte frame passes this often"),
    "second-master": _line("2s", "Another master reads one register over RTU this often"),
    "unplug": _line("", "The serial port vanishes, or the TCP port closes"),
    "single-connection": _line(
        "refuse", "What becomes of a second connection", "refuse", "hang", "evict"
    ),
    "half-open": _line("30s", "A connection of this age falls silent, but stays open"),
    "idle-close": _line("15s", "A connection that is idle this long is closed"),
    "deaf-after-connect": _line("2s", "Ignores requests for this long after a connection opens"),
    "greeting": _line("", "Sends its MAC address as text when a connection opens"),
    "rtu-on-tcp": _line("", "A Modbus TCP port speaks only RTU"),
    "only-unit": _line("0", "A Modbus TCP port answers only to this unit, as its first device"),
    "wrong-transaction": Kind("1", "Adds this to the Modbus TCP transaction id"),
    "fixed-transaction": Kind("0", "Always gives this transaction id"),
    "lagging-transaction": Kind("", "Gives the transaction id of the request before"),
    "lagging-reply": Kind("", "Gives the reply before, under the newest transaction id"),
    "wrong-unit": Kind("0x00", "Answers as this Modbus unit"),
    "gateway-no-path": Kind("", "Modbus exception 0A"),
    "gateway-no-answer": Kind("100ms", "Modbus exception 0B, after this long"),
    "busy": Kind("", "Modbus exception 06, or OVEN error 41"),
    "hole": Kind("0", "Refuses any read that touches this address"),
    "silent-hole": Kind("0", "Ignores any read that touches this address"),
    "max-block": Kind("16", "Refuses to read more registers than this"),
    "silent-max-block": Kind("16", "Ignores a read of more registers than this"),
    "min-block": Kind("2", "Refuses to read fewer registers than this"),
    "even-block": Kind("", "Refuses to read an odd number of registers"),
    "wrong-length": Kind(
        "double", "Register data of the wrong size", ("double", "short", "padded")
    ),
    "sentinel": Kind("", "Registers hold the tag's first `missing` pattern, or else 8000..."),
    "nan": Kind("", "Modbus floats are not a number"),
    "counter-zero": Kind("", "Register values drop to zero"),
    "counter-back": Kind("1", "Register values step back by this raw amount"),
    "swap-words": Kind("", "The registers of each value come in reverse order"),
    "swap-bytes": Kind("", "The two bytes of each register change places"),
    "shift-map": Kind("1", "Reads this many addresses further on"),
    "write-function": Kind("16", "The only function that writes registers", ("6", "16")),
    "sensor-fault": Kind("0xFD", "This OVEN exception, a bad Modbus status, or DCON's marker"),
    "empty-reply": Kind("", "OVEN replies carry no data"),
    "frozen-time": Kind("", "The time of measurement stands still"),
}

# Asked once for each chance to go wrong: the fault's parameter if it strikes now, or else None.
Strikes = Callable[[str], float | None]


def kind_of(name: str) -> Kind:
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


def never(_name: str) -> None:
    """The `Strikes` of a healthy device."""


def choice(strikes: Strikes, name: str) -> str | None:
    position = strikes(name)
    return None if position is None else CATALOGUE[name].choices[int(position)]
