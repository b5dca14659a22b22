"""What passes on a line, kept while somebody watches, and shown with its secrets masked."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from drivers.messages import msg

MAX_FRAMES = 2000
MAX_FRAME = 1024
_PAUSE_BETWEEN_FRAMES_S = 0.1
_MASK = "**"


class Decoder(ABC):
    """Puts a protocol's frames into words, and finds their secrets. Every request brings one.

    It is given whatever was heard: noise, part of a frame, or several frames.
    """

    @abstractmethod
    def describe(self, data: bytes, *, is_request: bool) -> str | None:
        """In words, or None if there is no intact frame. Never called for data with a secret."""

    def secrets(self, data: bytes, *, is_request: bool) -> Iterable[int]:
        """The positions of the bytes that nobody may see."""
        return ()


class ShownFrame(NamedTuple):
    hex: str
    meaning: str


class _Request(NamedTuple):
    data: bytes
    at: float
    decoder: Decoder
    device: str | None


@dataclass(frozen=True, slots=True)
class Frame:
    """A request, or bytes that were heard together after one. Times are the event loop's."""

    number: int
    at: float
    is_request: bool
    _data: bytes
    _request: _Request
    _heard_before: bytes = b""  # since the request: a secret may come in pieces

    @property
    def device(self) -> str | None:
        """The device that was being polled. None for a command, such as a write or a scan."""
        return self._request.device

    @property
    def after_s(self) -> float | None:
        """Since the request. None for a frame that followed none."""
        return self.at - self._request.at if self._request.data else None

    def show(self) -> ShownFrame:
        if secret := self._secret_positions():
            pairs = (_MASK if at in secret else f"{byte:02X}" for at, byte in enumerate(self._data))
            return ShownFrame(" ".join(pairs), msg("Holds a secret, which is masked"))
        return ShownFrame(self._data.hex(" ").upper(), self._meaning())

    def _secret_positions(self) -> set[int]:
        decoder = self._request.decoder
        sent = set(decoder.secrets(self._request.data, is_request=True))
        if self.is_request:
            return sent
        if sent:  # any part of it may come back as an echo
            return set(range(len(self._data)))
        skipped = len(self._heard_before)
        heard = decoder.secrets(self._heard_before + self._data, is_request=False)
        return {at - skipped for at in heard if at >= skipped}

    def _meaning(self) -> str:
        decoder, sent, data = self._request.decoder, self._request.data, self._data
        if not self.is_request and data == sent:
            return decoder.describe(data, is_request=False) or msg("Echo of the request")
        rest = data if self.is_request else data.removeprefix(sent)
        meaning = decoder.describe(rest, is_request=self.is_request) or msg("No intact frame")
        return meaning if rest == data else msg("Echo, then: {meaning}", meaning)


class Capture:
    """Keeps the latest frames as they came. Decoding waits until one is shown."""

    def __init__(self, last_number: int = 0, unasked: Decoder | None = None) -> None:
        """`unasked` decodes what is heard before any request, which is otherwise left out."""
        self.device: str | None = None  # the one being polled; set by the poller
        self.last_number = last_number
        self._frames: deque[Frame] = deque(maxlen=MAX_FRAMES)
        self._request = _Request(b"", 0.0, unasked, None) if unasked else None
        self._heard = self._heard_before = b""
        self._heard_at = 0.0

    def note_request(self, data: bytes, decoder: Decoder, now: float) -> None:
        self.end_frame()
        self._request, self._heard_before = _Request(data, now, decoder, self.device), b""
        self.last_number += 1
        self._frames.append(Frame(self.last_number, now, True, data, self._request))

    def note_heard(self, data: bytes, now: float) -> None:
        if self._request is None:  # there is no decoder yet to say what is secret
            return
        self._end_after_pause(now)
        self._heard_at = now
        while data:
            room = MAX_FRAME - len(self._heard)
            self._heard, data = self._heard + data[:room], data[room:]
            if data:
                self.end_frame()

    def end_frame(self) -> None:
        if self._heard and self._request:
            self.last_number += 1
            heard, before = self._heard, self._heard_before
            frame = Frame(self.last_number, self._heard_at, False, heard, self._request, before)
            self._frames.append(frame)
            self._heard, self._heard_before = b"", (before + heard)[-MAX_FRAME:]

    def frames_after(self, number: int, now: float) -> list[Frame]:
        self._end_after_pause(now)
        return [frame for frame in self._frames if frame.number > number]

    def _end_after_pause(self, now: float) -> None:
        if now - self._heard_at > _PAUSE_BETWEEN_FRAMES_S:
            self.end_frame()
