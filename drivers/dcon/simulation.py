"""A simulated DCON input module: request frames in, reply frames out."""

import re
from collections.abc import Sequence
from functools import partial

from drivers import Value, numbers
from drivers.dcon.settings import DconPoint
from drivers.simulation import (
    DeviceSimulation,
    HeardRequest,
    SimulatedDevice,
    SimulationSetup,
    Strikes,
)

FAULT_MARKER = 9999.9
_INPUTS = 8
_REQUEST = re.compile(rb"[#$]([0-9A-F]{2})[0-9A-Z]{0,3}\r")


class DconDevice(SimulatedDevice):
    """A module of analogue inputs. An input that is None has a faulty sensor."""

    def __init__(
        self, address: int = 16, inputs: Sequence[float | None] = (), *, checksum: bool = True
    ) -> None:
        super().__init__()
        self.address = address
        self.inputs = list(inputs)
        self._checksum = checksum

    @staticmethod
    def find_request(window: bytes, devices: Sequence["DconDevice"]) -> HeardRequest | None:
        if not (match := _REQUEST.match(window)):
            return None
        for device in devices:
            if device.address == int(match[1], 16):
                return HeardRequest(match[0], device, partial(device.answer, match[0]))
        return HeardRequest(match[0])

    def answer(self, request: bytes, strikes: Strikes = lambda _: None) -> bytes | None:
        body = request.removesuffix(b"\r")
        body = body[:-2] if self._checksum else body
        with self.lock:
            self.requests += 1
            if self.silent or self._frame(body) != request:
                return None
            reply = self._execute((body[:1] + body[3:]).decode(), strikes)
        return self._frame(reply.encode()) if reply else None

    def _execute(self, command: str, strikes: Strikes) -> str | None:
        is_faulty = strikes("sensor-fault") is not None
        fields = [_field(None if is_faulty else value) for value in self.inputs]
        if command == "#":
            return ">" + "".join(fields)
        if command[0] == "#" and len(command) == 2 and command[1].isdigit():
            index = int(command[1])
            return f">{fields[index]}" if index < len(fields) else f"?{self.address:02X}"
        text = {"$M": "MB110-8A", "$F": "2.07"}.get(command)
        return text and f"!{self.address:02X}{text}"

    def _frame(self, body: bytes) -> bytes:
        return body + (b"%02X" % (sum(body) & 0xFF) if self._checksum else b"") + b"\r"


def _field(value: float | None) -> str:
    """A sign and five digits, with a floating point."""
    number = -FAULT_MARKER if value is None else value
    return next((text for n in (3, 2, 1) if len(text := f"{number:+07.{n}f}") == 7), "+9999.9")


class DconSimulation(DeviceSimulation):
    """A DCON module that holds a project's tags."""

    device: DconDevice

    def build(self, setup: SimulationSetup) -> DconDevice:
        return DconDevice(setup.settings.address, [0.0] * _INPUTS, checksum=setup.settings.checksum)

    def put(self, point: DconPoint, value: Value) -> None:
        raw = float(numbers.unscale(point, value))
        if abs(raw) >= FAULT_MARKER:
            raise ValueError(f"a DCON input stays below {FAULT_MARKER}")
        self.device.inputs[point.channel - 1] = raw
