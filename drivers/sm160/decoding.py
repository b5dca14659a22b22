"""SM160 frames in words, with the answer to its challenge masked. No I/O."""

from collections.abc import Iterable

from drivers import Decoder, msg
from drivers.modbus import library
from drivers.modbus.decoding import RtuDecoder, TcpDecoder
from drivers.modbus.pdus import EXCEPTION_BIT
from drivers.sm160 import frames

_MEANINGS = {
    frames.ACCEPTED: msg("sign-in accepted"),
    frames.REFUSED: msg("sign-in refused"),
    frames.USER: msg("sign in"),
    frames.CHALLENGE: msg("sign-in challenge"),
}


class Sm160Decoder(Decoder):
    def __init__(self, *, is_tcp: bool) -> None:
        self._is_tcp, self._pdu_at = is_tcp, 7 if is_tcp else 1
        self._plain = TcpDecoder() if is_tcp else RtuDecoder()

    def secrets(self, data: bytes, *, is_request: bool) -> Iterable[int]:
        """With the challenge, the response would let a password be guessed offline."""
        if is_request and data.startswith(frames.RESPONSE, self._pdu_at):
            return range(self._pdu_at + len(frames.RESPONSE), len(data))
        return ()

    def describe(self, data: bytes, *, is_request: bool) -> str | None:
        pdu = data[self._pdu_at : None if self._is_tcp else -2]
        if len(pdu) >= 2 and self._is_intact(data) and (meaning := _meaning(pdu)):
            return msg("Unit {unit}: {meaning}", data[self._pdu_at - 1], meaning)
        return self._plain.describe(data, is_request=is_request)

    def _is_intact(self, data: bytes) -> bool:
        if self._is_tcp:
            return int.from_bytes(data[2:6]) == len(data) - 6
        return library.has_good_crc(data)


def _meaning(pdu: bytes) -> str | None:
    if pdu[0] & EXCEPTION_BIT:
        return msg("not signed in") if pdu[1] == frames.NOT_SIGNED_IN else None
    if pdu[0] == frames.ECHO:
        return msg("echo")
    if pdu[0] != frames.FILES:
        return _MEANINGS.get(pdu[:2])
    if pdu == frames.NEXT:
        return msg("next frame")
    try:
        frame = frames.decode_frame(pdu)
    except frames.Damaged as damage:
        return str(damage)
    values = frame.transfer, len(frame.part), frame.offset
    if frame.flags & frames.Flag.LAST:
        return msg("transfer {transfer}, {count} bytes at {offset}, the last", *values)
    return msg("transfer {transfer}, {count} bytes at {offset}", *values)
