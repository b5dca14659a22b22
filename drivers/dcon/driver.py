"""The DCON master.

A data reply carries no address, so one module's late reply could pass for another's. Its shape
tells a little: all inputs, or one. A module is asked in a shape that no other still owes. If both
are owed, it is asked until more replies agree than could have come from the others.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping

from drivers import (
    Block,
    Cause,
    Conversation,
    Driver,
    Flaw,
    Framing,
    Line,
    NoReply,
    PendingReplies,
    Permit,
    ProbeChooser,
    Protocol,
    ReadPlan,
    Reply,
    Request,
    Result,
    Signature,
    Value,
    bad,
    collect,
    msg,
    numbers,
)
from drivers.dcon import frames
from drivers.dcon.decoding import DconDecoder
from drivers.dcon.discovery import DconDiscovery
from drivers.dcon.settings import DconPoint, DconSettings

_ALL_INPUTS: Signature = (b">", b"all")
_ONE_INPUT: Signature = (b">", b"one")
_ADDRESSED: Signature = (b"?",)  # a refusal fits any request that is answered with an address
_NO_ADDRESS = -1
_READING_SIZE = 9
_SPARE_READS = 2
_MAX_SYNC_READS = 50
_FAULTY_INPUT = bad(msg("the module marks this input as faulty, and gives no reason"))


class _Framing(Framing):
    def __init__(self, settings: DconSettings) -> None:
        self._settings = settings
        self.awaits_data = False
        self.decoder = DconDecoder(checksum=settings.checksum)

    def take(self, buffer: bytearray, pending_replies: PendingReplies) -> Reply | None:
        while frame := frames.take_frame(buffer, checksum=self._settings.checksum):
            if not frame.text.startswith(b">"):
                signature = _ADDRESSED if frame.text.startswith(b"?") else (*_ADDRESSED, b"$")
                return Reply(int(frame.text[1:3], 16), signature, *frame)
            if readings := frames.split_readings(frame.text):
                return Reply(_NO_ADDRESS, _ALL_INPUTS if readings[1:] else _ONE_INPUT, *frame)
        return None

    def is_ours(self, reply: Reply) -> bool:
        if reply.sender == _NO_ADDRESS:
            return self.awaits_data
        return reply.sender == self._settings.address

    def ledgers_of(
        self, reply: Reply, ledgers: Mapping[Hashable, PendingReplies]
    ) -> Iterable[PendingReplies]:
        if reply.sender == _NO_ADDRESS:
            return ledgers.values()
        key = (_Framing, reply.sender)
        return [ledgers[key]] if key in ledgers else []

    def explain_misfit(self, request: Request, reply: Reply) -> str:
        if reply.sender == self._settings.address:
            return msg("the module refuses the request; check `channel`")
        return msg("only a reply to some other request was heard")


class _Inputs(Block):
    def __init__(self, driver: "DconDriver", points: Mapping[str, DconPoint]) -> None:
        self.names = tuple(points)
        self._driver = driver
        self._points = [(point.channel, _converter(point)) for point in points.values()]
        channels = sorted({point.channel for point in points.values()})
        self.location = f"channel {', '.join(map(str, channels))}"

    async def read(self) -> Result:
        readings = await self._driver.fetch({channel for channel, _ in self._points})
        return collect([convert(readings.get(channel)) for channel, convert in self._points])


def _converter(point: DconPoint) -> Callable[[float | None], Value | Flaw]:
    scale = numbers.scaler(point)
    absent = bad(msg("the module has no channel {channel}", point.channel))

    def convert(reading: float | None) -> Value | Flaw:
        if reading is None:
            return absent
        return _FAULTY_INPUT if abs(reading) >= point.fault_from else scale(reading)

    return convert


class DconDriver(Driver):
    def __init__(self, line: Line, settings: DconSettings) -> None:
        self._line, self._settings = line, settings
        self._framing = _Framing(settings)
        key = (_Framing, settings.address)
        self._pending = line.ledgers[key]
        self._conversation = Conversation(line, line.timing_for(settings), self._framing, key)
        # Asking for a ninth input is refused with an address, even by modules that give no name.
        self._sync_reads = [self._request("#", "8", (*_ADDRESSED, b"#")), self._ask_for("M")]
        self._probes: ProbeChooser[Request] = ProbeChooser()

    def _request(self, lead: str, command: str, signature: Signature, readings: int = 1) -> Request:
        text = f"{lead}{self._settings.address:02X}{command}"
        wire = frames.encode_frame(text, checksum=self._settings.checksum)
        return Request(wire, signature, 6 + _READING_SIZE * readings)

    def _ask_for(self, command: str) -> Request:
        return self._request("$", command, (*_ADDRESSED, b"$"))

    def plan(self, points: Mapping[str, DconPoint]) -> ReadPlan:
        return ReadPlan([_Inputs(self, points)])

    async def probe(self, timeout_s: float | None = None) -> None:
        # Never a data request: each unanswered one would be one more reply to beware of.
        self._framing.awaits_data = False
        request = self._probes.choose(self._sync_reads)
        await self._conversation.sound(request, timeout_s)
        self._probes.note_answered(request)

    async def fetch(self, channels: set[int]) -> dict[int, float]:
        """Readings by channel."""
        is_all_as_safe = self._owed_by_others(_ALL_INPUTS) <= self._owed_by_others(_ONE_INPUT)
        if channels != {1} and is_all_as_safe:
            readings = await self._read(self._request("#", "", _ALL_INPUTS, readings=8))
            return dict(enumerate(readings, 1))
        return {
            channel: (await self._read(self._request("#", str(channel - 1), _ONE_INPUT)))[0]
            for channel in sorted(channels)
        }

    def _owed_by_others(self, shape: Signature) -> int:
        devices = self._line.ledgers.values()
        return sum(pending.owed(shape) for pending in devices if pending is not self._pending)

    async def _read(self, request: Request) -> list[float]:
        await self._settle()
        if owed := self._owed_by_others(request.signature):
            text = await self._read_until_agreed(request, owed)
            await self._settle()
        else:
            text = await self._read_once(request)
        return frames.split_readings(text) or []

    async def _read_once(self, request: Request) -> bytes:
        self._framing.awaits_data = True
        return (await self._conversation.read(request, lambda: self._sync_reads)).data

    async def _read_until_agreed(self, request: Request, owed: int) -> bytes:
        heard: Counter[bytes] = Counter()
        try:
            for _ in range(owed + 1 + _SPARE_READS):
                text = await self._read_once(request)
                heard[text] += 1
                if heard[text] > owed:
                    return text
        finally:
            # Any reply taken may have been another module's, which leaves ours still to come.
            self._framing.awaits_data = False
            for _ in range(min(heard.total(), owed)):
                self._pending.note_request(request.signature)
        raise NoReply(
            msg("its replies cannot be told from those that silent DCON modules still owe")
        )

    async def _settle(self) -> None:
        """Make sure that this module owes no data."""
        for _ in range(_MAX_SYNC_READS):
            if _ALL_INPUTS not in self._pending and _ONE_INPUT not in self._pending:
                return
            await self.probe()
        raise NoReply(msg("it is still working through requests that it missed"), Cause.LATE_REPLY)

    async def write(self, point: DconPoint, value: Value, permit: Permit | None = None) -> None:
        raise ValueError(msg("DCON modules can only be read"))

    async def identify(self) -> Mapping[str, str]:
        self._framing.awaits_data = False
        identity = {}
        for key, command in (("model", "M"), ("version", "F")):
            reply = await self._conversation.read(
                self._ask_for(command), lambda: self._sync_reads[:1]
            )
            if reply.data.startswith(b"!"):
                identity[key] = reply.data[3:].decode("cp1251", "replace").strip()
        return identity


DCON = Protocol(
    "DCON",
    DconSettings,
    DconPoint,
    DconDriver,
    discovery=DconDiscovery,
    simulation="drivers.dcon.simulation:DconSimulation",
)
