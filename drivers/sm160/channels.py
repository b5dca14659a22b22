"""The Modbus envelopes, for replies that standard Modbus does not have or would not fit."""

from drivers import Cause, NoReply, Reply, Request, msg
from drivers.line import Line, Timing
from drivers.modbus import library, pdus
from drivers.modbus.channels import Channel, NumberedChannel, UnnumberedChannel
from drivers.modbus.frames import RtuFraming
from drivers.modbus.pdus import RequestPdu
from drivers.modbus.settings import ModbusTcpSettings
from drivers.sm160 import frames
from drivers.sm160.decoding import Sm160Decoder
from drivers.toolkit.pending_replies import PendingReplies, Signature, could_answer

_MISFIT = msg("the reply does not fit the request; check that the device is an SM160")


def _signature_of(pdu: bytes) -> Signature:
    if pdu[0] == frames.ECHO:
        return (frames.ECHO, pdu[1 : frames.ECHO_LENGTH])
    return (pdu[0],) if pdu[0] in (frames.FILES, frames.SIGN_IN) else pdus.signature_of(pdu)


class Sm160RtuFraming(RtuFraming):
    decoder = Sm160Decoder(is_tcp=False)

    def take(self, buffer: bytearray, pending_replies: PendingReplies) -> Reply | None:
        """Only this unit's frames are looked for: trying a checksum at every byte would be slow."""
        keep_from, start = len(buffer), -1
        while (start := buffer.find(self.unit, start + 1)) >= 0:
            head = bytes(buffer[start + 1 : start + 2 + frames.HEADER_SIZE])
            if (length := frames.reply_length(head)) is None:
                continue
            if len(buffer) < (end := start + length + 3):
                keep_from = min(keep_from, start)
                if len(head) < 2 or _signature_of(head) in pending_replies:
                    break  # its data could hold anything, even what looks like a frame
            elif library.has_good_crc(frame := bytes(buffer[start:end])):
                del buffer[:end]
                return Reply(self.unit, _signature_of(frame[1:-2]), frame[1:-2], len(frame))
        del buffer[:keep_from]
        return None

    def explain_misfit(self, request: Request, reply: Reply) -> str:
        return _MISFIT


class _TcpChannel(NumberedChannel):
    decoder = Sm160Decoder(is_tcp=True)
    longest_body = 2 + frames.MAX_FRAME

    def check_fit(self, question: RequestPdu, pdu: bytes) -> None:
        # A file's frame is left to its transfer, which can say more exactly what is wrong.
        is_whole = pdu[0] == frames.FILES or frames.reply_length(pdu) == len(pdu)
        if not (is_whole and could_answer(_signature_of(pdu), question.signature)):
            raise NoReply(_MISFIT, Cause.WRONG_REPLY)


def open_channel(line: Line, unit: int, timing: Timing) -> Channel:
    if not line.transport.is_serial:
        return _TcpChannel(line, ModbusTcpSettings(address=unit), timing)
    # Shared with a plain RTU device, so that the late replies of a scan are known here too.
    return UnnumberedChannel(line, timing, Sm160RtuFraming(unit), (RtuFraming, unit))
