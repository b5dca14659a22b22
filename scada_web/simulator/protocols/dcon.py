"""A DCON input module: request frames in, reply frames out."""

from collections.abc import Sequence

from scada_web.simulator.device import Device
from scada_web.simulator.faults import Strikes, never

FAULT_MARKER = 9999.9


class DconDevice(Device):
    """An input that is None has a faulty sensor."""

    def __init__(
        self, address: int = 16, inputs: Sequence[float | None] = (), *, checksum: bool = True
    ) -> None:
        super().__init__()
        self.address = address
        self.inputs = list(inputs)
        self._checksum = checksum

    def answer(self, request: bytes, strikes: Strikes = never) -> bytes | None:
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
