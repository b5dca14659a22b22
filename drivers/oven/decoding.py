"""OVEN frames in words. No I/O."""

from contextlib import suppress

from drivers.capture import Decoder
from drivers.oven import codes, frames


class OvenDecoder(Decoder):
    """A frame holds only the hash of a parameter's name, so names are those that were asked for."""

    def __init__(self, address_bits: int) -> None:
        self._address_bits = address_bits
        self.names: dict[int, str] = {}

    def describe(self, data: bytes, *, is_request: bool) -> str | None:
        for match in frames.FRAME.finditer(data):
            with suppress(frames.InvalidFrame):
                frame = frames.decode_frame(match[0])
                address = frame.address >> 3 if self._address_bits == 8 else frame.address
                return f"Address {address}: {self._meaning(frame, is_request=is_request)}"
        return None

    def _meaning(self, frame: frames.Frame, *, is_request: bool) -> str:
        name = self.names.get(frame.name_hash, f"parameter 0x{frame.name_hash:04X}")
        if frame.is_read:
            index = f", index {int.from_bytes(frame.data)}" if frame.data else ""
            return f"read {name}{index}"
        if frame.name_hash == frames.ERROR_HASH and frame.data and not is_request:
            return codes.network_error(frame.data[0])
        meaning = f"{name} = {frame.data.hex(' ').upper() or 'no data'}"
        return f"write {meaning}" if is_request else meaning
