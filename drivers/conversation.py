"""Requests and replies with a device whose protocol does not number them.

A reply is accepted only if it cannot be the late answer to an earlier request. When it could be,
it is thrown away and a *fence* is sent: a harmless read whose reply must look different. Once that
is answered, nothing older can follow, and the request is asked again.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

from drivers.capture import Decoder
from drivers.errors import Cause, ConnectionLost, NoReply, OutcomeUnknown
from drivers.line import Line, Symptom, Timing
from drivers.protocol import Permit
from drivers.toolkit.pending_replies import PendingReplies, Signature, could_answer

_FENCE_ROUNDS = 4
# A neighbour may wait this long for an absent device's reply, and take our next request for it.
_NEIGHBOUR_DEAF_S = 0.55


class Request(NamedTuple):
    wire: bytes
    signature: Signature
    reply_size: int  # in bytes on the wire, at most


class Reply(NamedTuple):
    sender: int
    signature: Signature
    data: bytes
    size: int  # in bytes on the wire


class Framing(ABC):
    """Finds one device's replies among the bytes on a line."""

    is_stream = False
    decoder: Decoder

    @abstractmethod
    def take(self, buffer: bytearray, pending_replies: PendingReplies) -> Reply | None:
        """Remove and return the first whole, intact frame, with whatever lies before it."""

    @abstractmethod
    def is_ours(self, reply: Reply) -> bool: ...

    @abstractmethod
    def explain_misfit(self, request: Request, reply: Reply) -> str:
        """Why this frame is not the answer to the request."""

    def ledgers_of(
        self, reply: Reply, ledgers: Mapping[Hashable, PendingReplies]
    ) -> Iterable[PendingReplies]:
        """Those of the line's ledgers that could be the sender's."""
        return ledgers.values()


class _ReplyCollector:
    """All that is heard from one request until the next."""

    def __init__(
        self, line: Line, framing: Framing, pending_replies: PendingReplies, request: Request
    ) -> None:
        self._line, self._framing, self._pending_replies, self._request = (
            line,
            framing,
            pending_replies,
            request,
        )
        self._number = pending_replies.note_request(request.signature)
        self.is_waiting = True
        self.answer: Reply | None = None
        self.lookalike: Reply | None = None  # fits the request, and an earlier one too
        self.misfit: Reply | None = None
        self.heard_late_reply = self.heard_neighbour = False

    def __call__(self, buffer: bytearray) -> bool:
        while buffer:
            length = len(buffer)
            reply = self._framing.take(buffer, self._pending_replies)
            if length - len(buffer) > (reply.size if reply else 0):
                self._line.symptoms[Symptom.NOISE] += 1
            if reply is None:
                break
            self._sort(reply)
        return not self.is_waiting

    def _sort(self, reply: Reply) -> None:
        is_ours = self._framing.is_ours(reply)
        number = self._pending_replies.note_reply(reply.signature) if is_ours else None
        if number is None:
            self._sort_stranger(reply)
        elif self.is_waiting and number == self._number:
            self.answer, self.is_waiting = reply, False
        elif self.is_waiting and could_answer(reply.signature, self._request.signature):
            self.lookalike, self.is_waiting = reply, False
        else:
            self._line.symptoms[Symptom.LATE_REPLY] += 1
            self._pending_replies.note_lateness()
            self.heard_late_reply = True

    def _sort_stranger(self, reply: Reply) -> None:
        self.misfit = reply
        for pending_replies in self._framing.ledgers_of(reply, self._line.ledgers):
            if pending_replies is not self._pending_replies and pending_replies.expects(
                reply.signature
            ):
                self._line.symptoms[Symptom.LATE_REPLY] += 1
                pending_replies.note_lateness()
                self.heard_neighbour = True
                return
        self._line.symptoms[Symptom.UNREQUESTED_FRAME] += 1


class Conversation:
    def __init__(self, line: Line, timing: Timing, framing: Framing, device_key: Hashable) -> None:
        self._line, self._timing, self._framing = line, timing, framing
        self._pending_replies = line.ledgers[device_key]
        self._useful_fence: Signature | None = None

    @property
    def is_ready_to_write(self) -> bool:
        """If not, a read must come first: a confirmation could be a late reply, or an echo."""
        return not self._pending_replies and (
            self._framing.is_stream or self._line.echoes is not None
        )

    async def read(
        self,
        request: Request,
        fences: Callable[[], Sequence[Request]],
        probe_timeout_s: float | None = None,
    ) -> Reply:
        timing = self._probe_timing(probe_timeout_s)
        hearing = await self._exchange(request, timing)
        fences_are_ignored = True
        for _ in range(_FENCE_ROUNDS):
            if hearing.lookalike is None:
                break
            fenced = await self._fence(fences())
            fences_are_ignored &= not hearing.heard_late_reply and _tells_nothing(fenced, request)
            hearing = await self._exchange(request, self._timing)
        if hearing.lookalike and fences_are_ignored and not hearing.heard_late_reply:
            # It answers this request promptly every time, and nothing else: no proof can be had.
            self._pending_replies.clear()
            hearing = await self._exchange(request, self._timing)
        if hearing.answer is None:
            raise self._no_reply(request, hearing, timing)
        self._pending_replies.take_lateness()
        return hearing.answer

    async def sound(self, request: Request, probe_timeout_s: float | None = None) -> None:
        """Send a request only to be answered. Whichever like request a reply is to, it will do."""
        timing = self._probe_timing(probe_timeout_s)
        hearing = await self._exchange(request, timing)
        if not (hearing.answer or hearing.lookalike):
            raise self._no_reply(request, hearing, timing)

    async def write(self, request: Request, permit: Permit | None) -> Reply:
        try:
            hearing = await self._exchange(request, self._timing, is_write=True, permit=permit)
        except ConnectionLost as error:
            raise OutcomeUnknown(str(error)) from error
        if hearing.answer is None:
            raise OutcomeUnknown(self._explain(request, hearing, self._timing))
        return hearing.answer

    def _probe_timing(self, timeout_s: float | None) -> Timing:
        if timeout_s is None:
            return self._timing
        # Silence is expected, and a late reply would be known, so spare the line a long quiet.
        quiet_s = min(self._timing.quiet_s, max(0.0, _NEIGHBOUR_DEAF_S - timeout_s))
        return self._timing._replace(timeout_s=timeout_s, quiet_s=quiet_s)

    async def _fence(self, fences: Sequence[Request]) -> _ReplyCollector:
        fence = min(
            fences,
            key=lambda f: (f.signature in self._pending_replies, f.signature != self._useful_fence),
        )
        hearing = await self._exchange(fence, self._timing)
        if hearing.answer:
            self._useful_fence = fence.signature
        return hearing

    async def _exchange(
        self,
        request: Request,
        timing: Timing,
        *,
        is_write: bool = False,
        permit: Permit | None = None,
    ) -> _ReplyCollector:
        await self._line.prepare(timing)
        if permit:
            permit()
        hearing = _ReplyCollector(self._line, self._framing, self._pending_replies, request)
        try:
            await self._line.exchange(
                request.wire,
                request.reply_size,
                hearing,
                timing,
                decoder=self._framing.decoder,
                is_stream=self._framing.is_stream,
                is_write=is_write,
            )
        finally:
            hearing.is_waiting = False
        return hearing

    def _cause(self, hearing: _ReplyCollector) -> Cause:
        if self._pending_replies.take_lateness() or hearing.lookalike:
            return Cause.LATE_REPLY
        if hearing.misfit:
            return Cause.SILENCE if hearing.heard_neighbour else Cause.WRONG_REPLY
        return Cause.GARBAGE if self._line.heard_garbage else Cause.SILENCE

    def _no_reply(self, request: Request, hearing: _ReplyCollector, timing: Timing) -> NoReply:
        cause = self._cause(hearing)
        if cause is Cause.GARBAGE:  # a damaged frame may still lie in the buffer, as if unfinished
            self._line.symptoms[Symptom.NOISE] += 1
        return NoReply(self._explain(request, hearing, timing), cause)

    def _explain(self, request: Request, hearing: _ReplyCollector, timing: Timing) -> str:
        if hearing.lookalike or hearing.heard_late_reply:
            return "its replies come too late to be matched with requests; try a longer timeout"
        if hearing.misfit:
            return self._framing.explain_misfit(request, hearing.misfit)
        return explain_silence(self._line, timing)


def _tells_nothing(fenced: _ReplyCollector, request: Request) -> bool:
    """Whether a fence met silence, or only an error that the request might have caused too."""
    if fenced.answer or fenced.heard_late_reply:
        return False
    return fenced.lookalike is None or could_answer(fenced.lookalike.signature, request.signature)


def explain_silence(line: Line, timing: Timing) -> str:
    if line.bytes_heard > 0:
        heard = "noise" if line.sent_secret else f"the bytes {line.last_heard.hex(' ').upper()}"
        return f"no intact reply, only {heard}; check the protocol, baud rate and format"
    return (
        f"no reply within {timing.timeout_s:.3g} s; check the address, the protocol, "
        "the wiring and the device's power"
    )
