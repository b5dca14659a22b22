"""Reading a file, one frame at a time, so that the line can do other work in between."""

from collections.abc import Awaitable, Callable, Generator

from drivers import Busy, ConnectionLost, Line, NoReply, msg
from drivers.modbus.pdus import RequestPdu
from drivers.sm160 import datagrams, frames
from drivers.sm160.datagrams import FileRefused, ReplyReader
from drivers.sm160.frames import Damaged, Flag, Frame
from drivers.sm160.session import Session, SignedOut, SignInRefused
from drivers.sm160.settings import Sm160Settings

ATTEMPTS = 3

_FRAME_WIRE_TIME_S = 1.0  # a write waits for the frame under way, and expires after a few seconds
_SLOWEST_BYTES_PER_S = 500  # poor GPRS
_USUAL_REPLY_LENGTH = 64

Step = Callable[[], Awaitable[bytes | None]]
# Yields each PDU to send, and is sent the reply's.
Dialogue = Generator[bytes, bytes, bytes]


def _transfer(
    number: int, request: bytes, frame_size: int, reader: ReplyReader
) -> Generator[bytes, bytes, None]:
    room = frame_size - frames.HEADER_SIZE
    for start in range(0, len(request), room):
        is_last = start + room >= len(request)
        flags = Flag.FROM_MASTER | Flag.FIRST * (start == 0) | Flag.LAST * is_last
        reply = yield frames.encode_frame(
            Frame(number, start, flags, request[start : start + room])
        )
        if not is_last and reply != frames.NEXT:
            raise Damaged(msg("it answered before the request was complete"))
    offset = len(request)
    while True:
        frame = frames.decode_frame(reply)
        _check_place(frame, number, offset, is_first=offset == len(request))
        reader.feed(frame.part)
        if frame.flags & Flag.LAST:
            return
        offset += len(frame.part)
        reply = yield frames.NEXT


def _check_place(frame: Frame, number: int, offset: int, *, is_first: bool) -> None:
    if frame.transfer != number:
        raise Damaged(
            msg("a frame is of transfer {transfer}, not {number}", frame.transfer, number)
        )
    if frame.offset != offset:
        raise Damaged(
            msg("a frame has the offset {offset} where {due} was due", frame.offset, offset)
        )
    if frame.flags & (Flag.FROM_MASTER | Flag.FIRST) != Flag.FIRST * is_first:
        raise Damaged(msg("a frame's flags do not fit its place"))
    if not (frame.part or frame.flags & Flag.LAST):
        raise Damaged(msg("a frame is empty"))


def dialogue(
    request: bytes, frame_size: int, limit: int, next_number: Callable[[], int]
) -> Dialogue:
    """One attempt at a file, with no I/O. Raises Damaged, FileRefused or FileTooLarge."""
    reader = ReplyReader(datagrams.NEGOTIATE, limit)
    yield from _transfer(next_number(), datagrams.negotiation(frame_size), frame_size, reader)
    try:
        frame_size = min(frame_size, reader.granted_size())
    except FileRefused as refusal:  # which must not pass for a missing file
        raise Damaged(
            msg("it refuses frames of {size} bytes: {reason}", frame_size, refusal)
        ) from None
    reader = ReplyReader(datagrams.READ_FILE, limit)
    yield from _transfer(next_number(), request, frame_size, reader)
    return reader.content()


def _frame_size_for(line: Line) -> int:
    character_s = line.settings.character_s
    size = round(_FRAME_WIRE_TIME_S / character_s) if character_s else frames.MAX_FRAME
    return min(max(size, frames.MIN_FRAME), frames.MAX_FRAME)


class FileRead:
    """A device serves one transfer at a time: finish one before starting the next."""

    def __init__(self, line: Line, settings: Sm160Settings, request: bytes) -> None:
        self._line, self._request, self._limit = line, request, settings.max_file_bytes
        self._frame_size = settings.frame_size or _frame_size_for(line)
        arriving_s = self._frame_size * max(1 / _SLOWEST_BYTES_PER_S, 2 * line.settings.character_s)
        timing = line.timing_for(settings)._replace(arriving_s=arriving_s)
        self._session = Session(line, settings, timing)
        self._dialogue: Dialogue | None = None
        self._pdu = b""
        self._failures = self._sign_ins = 0

    async def run(self, submit: Callable[[Step], Awaitable[bytes | None]] | None = None) -> bytes:
        """Every step, each through `submit` if the line is shared."""
        while True:
            content = await (submit(self.step) if submit else self.step())
            if content is not None:
                return content

    async def step(self) -> bytes | None:
        """Move one frame. Gives the content once all of it is here and intact, and None before.

        Raises FileRefused for an error status, FileTooLarge, or another DriverError.
        """
        try:
            return await self._move_frame()
        except SignInRefused:
            raise
        except (NoReply, ConnectionLost, Busy, SignedOut) as error:
            self._dialogue, self._failures = None, self._failures + 1
            # The rest of a long frame may never come, and would swallow the replies after it.
            if not self._line.transport.is_serial and self._line.has_unfinished_frame:
                await self._line.close()
            if self._failures < ATTEMPTS:
                return None
            message = msg("the transfer failed {attempts} times: {reason}", ATTEMPTS, error)
            raise NoReply(message, error.cause) from error

    async def _move_frame(self) -> bytes | None:
        session = self._session
        await session.settle()
        if self._dialogue is None:
            self._dialogue = dialogue(
                self._request, self._frame_size, self._limit, session.next_number
            )
            self._pdu, self._sign_ins = next(self._dialogue), session.sign_ins
        elif self._sign_ins != session.sign_ins:
            raise Damaged(msg("the session ended in the middle of it"))
        reply = await session.ask_once(RequestPdu(self._pdu, (frames.FILES,), _USUAL_REPLY_LENGTH))
        try:
            self._pdu = self._dialogue.send(reply)
        except StopIteration as end:
            content: bytes = end.value
            return content
        return None
