"""The OVEN master. Each request reads or writes one parameter."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from drivers import (
    Block,
    Busy,
    Cause,
    ConnectionLost,
    Conversation,
    Driver,
    DriverError,
    Flaw,
    Framing,
    FrozenWatch,
    Line,
    LineDown,
    NoReply,
    OutcomeUnknown,
    PendingReplies,
    Permit,
    ProbeChooser,
    Protocol,
    ReadPlan,
    Refused,
    Reply,
    Request,
    Result,
    Signature,
    Value,
    collect,
    msg,
    numbers,
)
from drivers.oven import codes, frames, values
from drivers.oven.decoding import OvenDecoder
from drivers.oven.discovery import OvenDiscovery
from drivers.oven.frames import ERROR_HASH, MAX_FRAME, Frame
from drivers.oven.settings import OvenPoint, OvenSettings

# Every device has these, and even refusing one is an answer.
_SYNC_PARAMETERS = ("dev", "ver", "Addr", "bPS")


class _Parameter(NamedTuple):
    address: int  # as on the wire
    name_hash: int
    index_bytes: bytes

    def request(self, written: bytes | None = None) -> Request:
        data = (written or b"") + self.index_bytes
        wire = frames.encode_frame(Frame(self.address, written is None, self.name_hash, data))
        return Request(wire, (self.address, self.name_hash, self.index_bytes), MAX_FRAME)


class OvenFraming(Framing):
    def __init__(self, address_bits: int = 8) -> None:
        self.decoder: OvenDecoder = OvenDecoder(address_bits)
        self.addresses: set[int] = set()

    def take(self, buffer: bytearray, pending_replies: PendingReplies) -> Reply | None:
        for match in frames.FRAME.finditer(bytes(buffer)):
            with suppress(frames.InvalidFrame):
                frame = frames.decode_frame(match[0])
                del buffer[: match.end()]
                signature = _signature(frame, pending_replies)
                return Reply(frame.address, signature, match[0], len(match[0]))
        start = buffer.rfind(b"#", -MAX_FRAME)
        del buffer[: len(buffer) if start < 0 or b"\r" in buffer[start:] else start]
        return None

    def is_ours(self, reply: Reply) -> bool:
        return reply.sender in self.addresses

    def explain_misfit(self, request: Request, reply: Reply) -> str:
        if reply.sender != request.signature[0]:
            return msg("only a frame with another address was heard")
        return msg("the reply is about another parameter or index; check `index`")


def _signature(frame: Frame, pending: PendingReplies) -> Signature:
    if frame.is_read:
        return (None,)  # another master's request, which answers nothing
    about = (frame.address, frame.name_hash)
    if frame.name_hash == ERROR_HASH:
        # It names no request if that came damaged, or if this may be `n.Err` read on purpose.
        is_damaged = len(frame.data) < 3 or frame.data[0] in codes.DAMAGED_REQUEST
        if is_damaged or (*about, b"") in pending:
            return (frame.address,)
        return (frame.address, int.from_bytes(frame.data[1:3]))
    # Only the request says whether the last two bytes are an index. A lone fault code has none.
    if len(frame.data) < 2 or (*about, b"") in pending:
        return about
    return (*about, frame.data[-2:])


class _ParameterBlock(Block):
    """All the points, such as the bits of a mask, that one parameter holds."""

    def __init__(
        self, driver: "OvenDriver", parameter: _Parameter, points: Mapping[str, OvenPoint]
    ) -> None:
        self.names = tuple(points)
        self._driver, self._parameter = driver, parameter
        self._points = [(point, numbers.scaler(point)) for point in points.values()]
        first = self._points[0][0]
        index = "" if first.index is None else f"[{first.index}]"
        self.location = f"{first.param}{index} @ {driver.settings.address + first.channel - 1}"
        self._watch = FrozenWatch(driver.settings.frozen_after_s)

    async def read(self) -> Result:
        data = await self._driver.fetch(self._parameter)
        return collect([self._value(data, point, scale) for point, scale in self._points])

    def _value(self, data: bytes, point: OvenPoint, scale: numbers.Scaler) -> Value | Flaw:
        raw, ticks = values.decode(point, data)
        if isinstance(raw, Flaw):
            return raw
        if ticks is not None and (frozen := self._watch.check(ticks)):
            return frozen
        return raw if isinstance(raw, str | bool) else scale(raw)


class OvenDriver(Driver):
    def __init__(self, line: Line, settings: OvenSettings) -> None:
        self.settings = settings
        self._framing = OvenFraming(settings.address_bits)
        self._sync_parameters = [
            self._parameter(OvenPoint(param=name)) for name in _SYNC_PARAMETERS
        ]
        key = (OvenFraming, self._sync_parameters[0].address)
        self._conversation = Conversation(line, line.timing_for(settings), self._framing, key)
        self._planned: list[_Parameter] = []
        self._probes: ProbeChooser[_Parameter] = ProbeChooser()

    def _parameter(self, point: OvenPoint) -> _Parameter:
        address = self.settings.address + point.channel - 1
        address = frames.wire_address(address, self.settings.address_bits)
        self._framing.addresses.add(address)
        index = b"" if point.index is None else point.index.to_bytes(2)
        name_hash = frames.name_hash(point.param)
        self._framing.decoder.names[name_hash] = point.param
        return _Parameter(address, name_hash, index)

    def plan(self, points: Mapping[str, OvenPoint]) -> ReadPlan:
        grouped: defaultdict[_Parameter, dict[str, OvenPoint]] = defaultdict(dict)
        for name, point in points.items():
            grouped[self._parameter(point)][name] = point
        self._planned += grouped
        return ReadPlan([_ParameterBlock(self, *group) for group in grouped.items()])

    async def probe(self, timeout_s: float | None = None) -> None:
        with suppress(Refused, Busy):
            await self.fetch(
                self._probes.choose([*self._planned, self._sync_parameters[0]]), timeout_s
            )

    async def fetch(self, parameter: _Parameter, probe_timeout_s: float | None = None) -> bytes:
        """The parameter's data, without its index."""

        def sync_reads() -> list[Request]:
            others = [self._probes.last_answered, *self._sync_parameters]
            return [other.request() for other in others if other and other != parameter]

        reply = await self._conversation.read(parameter.request(), sync_reads, probe_timeout_s)
        frame = frames.decode_frame(reply.data)
        if frame.name_hash != parameter.name_hash:
            raise _failure_of(frame)
        self._probes.note_answered(parameter)
        if not frame.data or frame.data.endswith(parameter.index_bytes):
            return frame.data.removesuffix(parameter.index_bytes)
        if frame.data[0] < 0xF0:
            raise Refused(msg("the reply does not repeat the index; check `index`"))
        raise Refused(codes.exception(frame.data[0] & 0x0F))

    async def write(self, point: OvenPoint, value: Value, permit: Permit | None = None) -> None:
        _check_write(point, value)
        parameter = self._parameter(point)
        try:
            current = None if point.bit is None else await self.fetch(parameter)
            request = parameter.request(values.encode(point, value, current))
            if not self._conversation.is_ready_to_write:
                await self.probe()
        except ConnectionLost as error:
            raise LineDown(str(error)) from error  # the write itself was not sent
        reply = await self._conversation.write(request, permit)
        if reply.data == request.wire:
            return
        frame = frames.decode_frame(reply.data)
        if frame.name_hash != ERROR_HASH:
            raise OutcomeUnknown(msg("the reply confirms another value than was written"))
        failure = _failure_of(frame)
        raise OutcomeUnknown(str(failure)) if isinstance(failure, NoReply) else failure

    async def identify(self) -> Mapping[str, str]:
        identity = {}
        for key, name in (("model", "dev"), ("version", "ver")):
            point = OvenPoint(param=name, type="text")
            text = values.decode(point, await self.fetch(self._parameter(point))).raw
            if isinstance(text, str):
                identity[key] = text
        return identity


def _failure_of(frame: Frame) -> DriverError:
    if not frame.data:
        return Refused(msg("refused, with no reason given"))
    code = frame.data[0]
    if code in codes.DAMAGED_REQUEST or code in codes.GATEWAY_FAILURES:
        cause = Cause.GATEWAY if code in codes.GATEWAY_FAILURES else Cause.DAMAGED_REQUEST
        return NoReply(codes.network_error(code), cause)
    return (Busy if code == codes.BUSY else Refused)(codes.network_error(code))


def _check_write(point: OvenPoint, value: Value) -> None:
    values.encode(point, value)
    numbers.check_step(point, value, values.most_decimals(point))


OVEN = Protocol(
    "OVEN",
    OvenSettings,
    OvenPoint,
    OvenDriver,
    check_write=_check_write,
    discovery=OvenDiscovery,
    simulation="drivers.oven.simulation:OvenSimulation",
)
