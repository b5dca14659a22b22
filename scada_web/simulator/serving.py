"""Carries bytes between buses and loopback sockets or pseudo-terminals."""

import asyncio
import os
import sys
import threading
from collections.abc import Callable, Coroutine
from contextlib import ExitStack, suppress
from typing import Self, TypeVar, cast

from scada_web.simulator.bus import Bus

_Result = TypeVar("_Result")
_LOOPBACK = "127.0.0.1"


class _Connection(asyncio.Protocol):
    def __init__(self, bus: Bus, port: "TcpPort") -> None:
        self._bus = bus
        self._port = port
        self._received = bytearray()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._port.connections += 1
        self._port.transports.add(self._transport)

    def data_received(self, data: bytes) -> None:
        self._received += data
        for reply in self._bus.take(self._received):
            self._transport.write(reply)

    def connection_lost(self, exc: Exception | None) -> None:
        self._port.transports.discard(self._transport)


class TcpPort:
    """A bus on a loopback port. Closing and opening it again is a power cut to its masters."""

    def __init__(self, loop: asyncio.AbstractEventLoop, bus: Bus, port: int) -> None:
        self.port = port
        self.connections = 0  # accepted so far
        self.transports: set[asyncio.Transport] = set()
        self._loop = loop
        self._bus = bus
        self._server: asyncio.Server | None = None

    @property
    def endpoint(self) -> str:
        return f"{_LOOPBACK}:{self.port}"

    def open(self) -> None:
        listen = self._loop.create_server(
            lambda: _Connection(self._bus, self), _LOOPBACK, self.port
        )
        self._server = _wait(self._loop, listen)
        self.port = self._server.sockets[0].getsockname()[1]

    def close(self) -> None:
        _wait(self._loop, self._close())

    async def _close(self) -> None:
        if self._server is not None:
            self._server.close()
            self._server = None
        for transport in list(self.transports):
            transport.abort()
        await asyncio.sleep(0)  # an aborted transport closes its socket in the loop's next turn


class Simulator:
    """Serves buses from a thread of its own for the length of a `with` block."""

    def __enter__(self) -> Self:
        self._loop = asyncio.SelectorEventLoop()
        thread = threading.Thread(target=self._loop.run_forever, name="simulator", daemon=True)
        thread.start()
        self._cleanup = ExitStack()
        self._cleanup.callback(self._loop.close)
        self._cleanup.callback(thread.join)
        self._cleanup.callback(self._loop.call_soon_threadsafe, self._loop.stop)
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def serve_tcp(self, bus: Bus, port: int = 0) -> TcpPort:
        """Listen on a port, by default a free one. A serial bus acts as a serial device server."""
        served = TcpPort(self._loop, bus, port)
        served.open()
        self._cleanup.callback(served.close)
        return served

    def serve_pty(self, bus: Bus) -> str:
        """Give the path of a new pseudo-terminal, which masters open like a serial port."""
        if sys.platform == "win32":
            raise OSError("Windows has no pseudo-terminals: serve this bus on TCP")
        import tty

        ours, theirs = os.openpty()  # theirs stays open, or reading ours fails between masters
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        received = bytearray()

        def relay() -> None:
            # As on a wire, replies that nobody reads are lost rather than waited for.
            with suppress(BlockingIOError):
                received.extend(os.read(ours, 4096))
                for reply in bus.take(received):
                    os.write(ours, reply)

        async def close() -> None:
            self._loop.remove_reader(ours)
            os.close(ours)
            os.close(theirs)

        self._loop.call_soon_threadsafe(self._loop.add_reader, ours, relay)
        self._cleanup.callback(lambda: _wait(self._loop, close()))
        return os.ttyname(theirs)

    def every(self, period_s: float, step: Callable[[], None]) -> None:
        """Call `step` again and again in the simulator's thread, between requests."""

        def repeat() -> None:
            step()
            self._loop.call_later(period_s, repeat)

        self._loop.call_soon_threadsafe(repeat)


def _wait(loop: asyncio.AbstractEventLoop, work: Coroutine[None, None, _Result]) -> _Result:
    return asyncio.run_coroutine_threadsafe(work, loop).result()
