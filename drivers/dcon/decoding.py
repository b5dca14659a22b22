"""DCON frames in words. No I/O."""

from drivers.capture import Decoder
from drivers.dcon import frames, values

_COMMANDS = {"#": "read all inputs", "$M": "read the model", "$F": "read the version"}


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
            readings = values.split_readings(frame.text)
            return f"Inputs = {' '.join(map(str, readings))}" if readings else None
        return f"Address {int(text[1:3], 16)}: {'refused' if text[0] == '?' else text[3:]}"


def _request(text: str) -> str:
    command = text[0] + text[3:]
    if command[0] == "#" and command[1:].isdigit():
        meaning = f"read input {int(command[1:]) + 1}"
    else:
        meaning = _COMMANDS.get(command, f"command {text}")
    return f"Address {int(text[1:3], 16)}: {meaning}"
