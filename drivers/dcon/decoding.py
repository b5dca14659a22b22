"""DCON frames in words. No I/O."""

from drivers import Decoder, msg
from drivers.dcon import frames

_COMMANDS = {
    "#": msg("read all inputs"),
    "$M": msg("read the model"),
    "$F": msg("read the version"),
}


class DconDecoder(Decoder):
    def __init__(self, *, checksum: bool) -> None:
        self._checksum = checksum

    def describe(self, data: bytes, *, is_request: bool) -> str | None:
        if is_request:
            return _request(data[: -3 if self._checksum else -1].decode("ascii"))
        frame = frames.take_frame(bytearray(data), checksum=self._checksum)
        if frame is None:
            return None
        text = frame.text.decode("cp1251", "replace")
        if text[0] == ">":
            readings = frames.split_readings(frame.text)
            return msg("Inputs = {values}", " ".join(map(str, readings))) if readings else None
        meaning = msg("refused") if text[0] == "?" else text[3:]
        return msg("Address {address}: {meaning}", int(text[1:3], 16), meaning)


def _request(text: str) -> str:
    command = text[0] + text[3:]
    if command[0] == "#" and command[1:].isdigit():
        meaning = msg("read input {number}", int(command[1:]) + 1)
    else:
        meaning = _COMMANDS.get(command, msg("command {text}", text))
    return msg("Address {address}: {meaning}", int(text[1:3], 16), meaning)
