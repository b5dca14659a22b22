"""Websocket viewers on bare sockets.

Each follows its first tag in every message, which gives its rate and its delay. Decoding all that
arrives would cost more than sending it, so whole messages are checked at a bounded pace.
"""

import asyncio
import re
import socket
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations, repeat
from typing import NamedTuple, cast

import numpy as np
import orjson

from benchmarks.plant.work import LOOPBACK, age_ms, now_ms, tag_id

WATCHED_TAGS = 100
_CHECK_EVERY_S = 0.02
_OLDEST_RIGHT_MS = 10_000  # a neighbour's value looks at least 25 s old
_JOINING_AT_ONCE = 100
_TEXT, _CLOSE, _PING, _PONG = 1, 8, 9, 10


class Stream(NamedTuple):
    port: int
    path: str
    headers: str = ""
    socket_io: bool = False


class Seen(NamedTuple):
    mean_hz: float
    slowest_hz: float
    p99_ms: float
    checked: int
    wrong: int
    cut_off: int


@dataclass
class _Tally:
    since_s: float = field(default_factory=time.monotonic)
    delays_ms: list[int] = field(default_factory=list)
    next_check_s: float = 0.0
    checked: int = 0
    wrong: int = 0


class Crowd:
    def __init__(self) -> None:
        self.tally = _Tally()
        self._viewers: list[_Viewer] = []
        self._omissions: Iterator[tuple[int, ...]] = repeat(())

    async def aim(self, stream: Stream, devices: list[int]) -> None:
        """Viewers take these devices in turn."""
        self._stream, self._devices = stream, devices

    async def differ(self) -> None:
        """From now on each newcomer leaves out two tags of its own, so none shares a message."""
        self._omissions = combinations(range(1, WATCHED_TAGS), 2)

    async def resize(self, count: int, at_once: int = _JOINING_AT_ONCE) -> float:
        """How many seconds it took until every newcomer had a value."""
        began_s = time.monotonic()
        while len(self._viewers) > count:
            self._viewers.pop().transport.abort()
        async with asyncio.timeout(60):
            while missing := min(count - len(self._viewers), at_once):
                numbers = range(len(self._viewers), len(self._viewers) + missing)
                self._viewers += await asyncio.gather(*map(self._join, numbers))
        return time.monotonic() - began_s

    async def stop_reading(self) -> None:
        for viewer in self._viewers:
            # With a small window, the kernel cannot hide the stall from the server for long.
            own = viewer.transport.get_extra_info("socket")
            own.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            viewer.transport.pause_reading()

    async def begin(self) -> None:
        self.tally = _Tally()
        for viewer in self._viewers:
            viewer.updates = 0

    async def seen(self) -> Seen:
        """Since `begin`. With no update at all, the delay is infinite."""
        tally = self.tally
        elapsed_s = time.monotonic() - tally.since_s
        rates_hz = [viewer.updates / elapsed_s for viewer in self._viewers]
        p99_ms = float(np.percentile(tally.delays_ms, 99)) if tally.delays_ms else float("inf")
        cut_off = sum(viewer.transport.is_closing() for viewer in self._viewers)
        mean_hz = sum(rates_hz) / len(rates_hz)
        return Seen(mean_hz, min(rates_hz), p99_ms, tally.checked, tally.wrong, cut_off)

    async def _join(self, number: int) -> "_Viewer":
        device = self._devices[number % len(self._devices)]
        viewer = partial(_Viewer, self, self._stream, device, next(self._omissions))
        loop = asyncio.get_running_loop()
        _, joined = await loop.create_connection(viewer, LOOPBACK, self._stream.port)
        await joined.first_value
        return joined


class _Viewer(asyncio.Protocol):
    def __init__(self, crowd: Crowd, stream: Stream, device: int, omit: tuple[int, ...]) -> None:
        self.updates = 0
        self.first_value: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._crowd, self._stream, self._device = crowd, stream, device
        self._addresses = {tag_id(device, at): at for at in range(WATCHED_TAGS) if at not in omit}
        self._followed = re.compile(rb'"d%d\.t0"(?::\{|,)"value":(\d+)' % device)
        self._unread = self._last = b""
        self._upgraded = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.transport.write(
            f"GET {self._stream.path} HTTP/1.1\r\nHost: {LOOPBACK}:{self._stream.port}\r\n"
            "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
            f"Sec-WebSocket-Key: {'A' * 22}==\r\n{self._stream.headers}\r\n".encode()
        )

    def connection_lost(self, error: Exception | None) -> None:
        if not self.first_value.done():
            self.first_value.set_exception(ConnectionError(f"turned away: {self._unread[:80]!r}"))

    def data_received(self, data: bytes) -> None:
        data = self._unread + data
        at = 0 if self._upgraded else self._upgrade(data)
        while self._upgraded and len(data) - at >= 2:
            size, start = data[at + 1], at + 2
            if size >= 126:
                start += 2 if size == 126 else 8
                size = int.from_bytes(data[at + 2 : start])
            if start + size > len(data):
                break
            self._receive(data[at] & 15, data[start : start + size])
            at = start + size
        self._unread = data[at:]

    def _upgrade(self, data: bytes) -> int:
        """Where the frames begin."""
        head, whole, _ = data.partition(b"\r\n\r\n")
        if not whole:
            return 0
        if not head.startswith(b"HTTP/1.1 101"):
            self.transport.abort()
            return 0
        self._upgraded = True
        if not self._stream.socket_io:
            self._send(_TEXT, orjson.dumps({"subscribe": list(self._addresses)}))
        return len(head + whole)

    def _send(self, opcode: int, payload: bytes) -> None:
        size = len(payload)
        length = bytes([128 + size]) if size < 126 else b"\xfe" + size.to_bytes(2)
        self.transport.write(bytes([128 + opcode]) + length + bytes(4) + payload)  # a mask of zeros

    def _receive(self, opcode: int, payload: bytes) -> None:
        if opcode == _PING:
            self._send(_PONG, payload)
        elif opcode == _CLOSE:
            self.transport.close()
        elif found := self._followed.search(payload):
            if found[1] != self._last:
                self._last = found[1]
                self._count(int(found[1]), payload)
        elif self._stream.socket_io:
            self._keep_up_socket_io(payload)

    def _keep_up_socket_io(self, packet: bytes) -> None:
        if packet.startswith(b"0"):
            self._send(_TEXT, b"40")
        elif packet.startswith(b"40"):
            subscribe = ["device-tags-subscribe", {"tagsId": list(self._addresses)}]
            self._send(_TEXT, b"42" + orjson.dumps(subscribe))
        elif packet == b"2":
            self._send(_TEXT, b"3")

    def _count(self, value: int, payload: bytes) -> None:
        tally, time_ms = self._crowd.tally, now_ms()
        self.updates += 1
        tally.delays_ms.append(age_ms(self._device, 0, value, time_ms))
        if not self.first_value.done():
            self.first_value.set_result(None)
        if time_ms / 1000 >= tally.next_check_s:
            tally.next_check_s = time_ms / 1000 + _CHECK_EVERY_S
            for tag, given in self._good_values(payload):
                tally.checked += 1
                age = age_ms(self._device, self._addresses[tag], given, time_ms)
                tally.wrong += age > _OLDEST_RIGHT_MS

    def _good_values(self, payload: bytes) -> Iterator[tuple[str, int]]:
        if self._stream.socket_io:
            for tag in orjson.loads(payload[2:])[1]["values"]:
                if tag.get("value") is not None:
                    yield tag["id"], tag["value"]
        else:
            for tag, reading in orjson.loads(payload)["values"].items():
                if reading["quality"] == "good":
                    yield tag, reading["value"]
