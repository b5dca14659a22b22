"""Reports, as lines of text with the sensor's name and its time in milliseconds. No I/O.

NOW attic 1767225600000 heat=21.5 damp=40    its present values
OLD attic 1767225000000 heat=20.5 damp=41    values that it kept while nobody listened
FAULT attic 1767225600000                    it cannot measure
"""

import re
from typing import NamedTuple

from drivers import Decoder

_MAX_LINE = 500
_REPORT = re.compile(rb"(NOW|OLD|FAULT) (\w{1,32}) (\d{13})((?: \w{1,32}=-?\d+(?:\.\d+)?)*)")


class Report(NamedTuple):
    kind: str
    sensor: str
    time_ms: int
    values: dict[str, float]

    def encode(self) -> bytes:
        values = "".join(f" {name}={value:.3f}" for name, value in self.values.items())
        return f"{self.kind} {self.sensor} {self.time_ms}{values}\n".encode()


class ReportReader:
    """Takes bytes as they come, and gives the reports that they complete."""

    def __init__(self) -> None:
        self._rest = b""

    def take(self, data: bytes) -> list[Report]:
        *lines, rest = (self._rest + data).split(b"\n")
        self._rest = rest[-_MAX_LINE:]
        return [_parse(match) for line in lines if (match := _REPORT.fullmatch(line))]


def _parse(match: re.Match[bytes]) -> Report:
    kind, sensor, time_ms, values = (part.decode() for part in match.groups())
    pairs = (pair.split("=") for pair in values.split())
    return Report(kind, sensor, int(time_ms), {name: float(value) for name, value in pairs})


class BeaconDecoder(Decoder):
    def describe(self, data: bytes, *, is_request: bool) -> str | None:
        reports = ReportReader().take(data)
        return "; ".join(f"Sensor {r.sensor}: {r.kind.lower()} {r.values}" for r in reports) or None
