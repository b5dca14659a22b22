"""OVEN frames in words. No I/O."""

from contextlib import suppress

from drivers import Decoder, msg
from drivers.oven import codes, frames


class OvenDecoder(Decoder):
    """Describes frames. They hold only the hash of a name, so it knows the names asked for."""

    def __init__(self, address_bits: int) -> None:
        self._address_bits = address_bits
        self.names: dict[int, str] = {}

    def describe(self, data: bytes, *, is_request: bool) -> str | None:
        for match in frames.FRAME.finditer(data):
            with suppress(frames.InvalidFrame):
                frame = frames.decode_frame(match[0])
                address = frame.address >> 3 if self._address_bits == 8 else frame.address
                meaning = self._meaning(frame, is_request=is_request)
                return msg("Address {address}: {meaning}", address, meaning)
        return None

    def _meaning(self, frame: frames.Frame, *, is_request: bool) -> str:
        name = self.names.get(frame.name_hash) or msg("parameter 0x{hash:04X}", frame.name_hash)
        if frame.is_read and frame.data:
            return msg("read {parameter}, index {index}", name, int.from_bytes(frame.data))
        if frame.is_read:
            return msg("read {parameter}", name)
        if frame.name_hash == frames.ERROR_HASH and frame.data and not is_request:
            return codes.network_error(frame.data[0])
        meaning = msg("{name} = {data}", name, frame.data.hex(" ").upper() or msg("no data"))
        return msg("write {assignment}", meaning) if is_request else meaning
