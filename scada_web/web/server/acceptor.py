"""Accepting connections while there is room, and the memory that they share.

The event loop's own server would tell of a connection only after its TLS handshake, too late to
count it.
"""

import asyncio
import ipaddress
import logging
import socket
import sys
from collections import Counter, deque
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Protocol

from scada_web.web.server import limits
from scada_web.web.server.config import ServerConfig

MAX_UNSENT_BYTES = 64 * 1024
_BACKLOG = 2048
_RETRY_S = 0.1
_OWN_ADDRESSES = ("127.0.0.1", "::1")
_TLS_SHUTDOWN_S = 30

_log = logging.getLogger(__name__)


class SlotOwner(Protocol):
    def evict(self) -> None: ...


class MemoryBudget:
    """Memory for what is on its way. When it is full, the connection that holds most must go.

    Refusing the newcomer instead would let a few idle uploads keep every command out.
    """

    def __init__(self, size_bytes: int) -> None:
        self._size_bytes = size_bytes
        self._held: dict[SlotOwner, int] = {}
        self._total_bytes = 0

    def hold(self, owner: SlotOwner, size_bytes: int) -> None:
        """In place of what it held. However much that is, it leaves half for the others."""
        self.release(owner)
        if size_bytes:
            self._held[owner] = min(size_bytes, self._size_bytes // 2)
            self._total_bytes += self._held[owner]
        while self._total_bytes > self._size_bytes:
            largest = max(self._held, key=self._held.__getitem__)
            self.release(largest)
            largest.evict()

    def release(self, owner: SlotOwner) -> None:
        self._total_bytes -= self._held.pop(owner, 0)


class StepQueue:
    """Runs one step in each pass of the event loop.

    Opening or closing a viewer's stream takes up to a millisecond, so hundreds in one go would
    hold up every poll.
    """

    def __init__(self) -> None:
        self._steps: deque[Callable[[], None]] = deque()

    def put(self, step: Callable[[], None]) -> None:
        self._steps.append(step)
        if len(self._steps) == 1:
            asyncio.get_running_loop().call_soon(self._take_step)

    def _take_step(self) -> None:
        step = self._steps.popleft()
        if self._steps:
            asyncio.get_running_loop().call_soon(self._take_step)
        step()


class ConnectionSlot:
    """What one connection takes up. With a `refusal`, it is let in only to be sent that."""

    __slots__ = ("_counts", "_keys", "incoming", "outgoing", "refusal", "steps")

    def __init__(
        self, acceptor: "ConnectionAcceptor", keys: tuple[str, ...], refusal: str | None
    ) -> None:
        self.incoming, self.outgoing, self.refusal = acceptor.incoming, acceptor.outgoing, refusal
        self.steps, self._counts, self._keys = acceptor.steps, acceptor.counts, keys
        self._counts.update(keys)

    def release(self) -> None:
        for key in self._keys:
            self._counts[key] -= 1
            if not self._counts[key]:
                del self._counts[key]
        self._keys = ()


class ConnectionAcceptor:
    """Accepts connections, and gives each a slot and a protocol within the limits."""

    def __init__(
        self, config: ServerConfig, make_protocol: Callable[[ConnectionSlot], asyncio.Protocol]
    ) -> None:
        self.incoming = MemoryBudget(limits.MAX_INCOMING_BYTES)
        self.outgoing = MemoryBudget(limits.MAX_OUTGOING_BYTES)
        self.steps = StepQueue()
        self.counts: Counter[str] = Counter()  # by address, and of all "admitted" and "refused"
        self._tls, self._make_protocol = config.tls, make_protocol
        self._exempt = list(map(ipaddress.ip_network, (*_OWN_ADDRESSES, *config.trusted_proxies)))
        self._max = _max_connections()
        self._max_per_address = min(limits.MAX_CONNECTIONS_PER_ADDRESS, self._max // 4)
        self._tasks: set[asyncio.Task[None]] = set()

    def open(self, listener: socket.socket) -> None:
        listener.setblocking(False)
        listener.listen(_BACKLOG)
        self._start(self._accept(listener))

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _start(self, work: Coroutine[None, None, None]) -> None:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)

    async def _accept(self, listener: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        while True:
            try:
                connection, (address, *_) = await loop.sock_accept(listener)
            except ConnectionError:
                continue
            except OSError as error:
                _log.warning("Cannot accept a connection: %s", error)
                await asyncio.sleep(_RETRY_S)
                continue
            if slot := self._slot_for(address):
                self._start(self._connect(connection, slot))
            else:
                connection.close()
            await asyncio.sleep(0)  # accepting need not wait, and a flood must not hold up polls

    def _slot_for(self, address: str) -> ConnectionSlot | None:
        if self.counts["admitted"] >= self._max:
            refusal = f"The server already has its limit of {self._max} connections."
        elif self.counts[address] >= self._max_per_address and not self._is_exempt(address):
            refusal = f"{address} already has its limit of {self._max_per_address} connections."
        else:
            return ConnectionSlot(self, ("admitted", address), None)
        if self.counts["refused"] >= limits.MAX_REFUSALS:
            return None
        return ConnectionSlot(self, ("refused",), refusal)

    def _is_exempt(self, address: str) -> bool:
        """A proxy speaks for many, and one on this machine need not have been named."""
        return any(ipaddress.ip_address(address) in network for network in self._exempt)

    async def _connect(self, connection: socket.socket, slot: ConnectionSlot) -> None:
        _send_promptly(connection)
        timeout_s = limits.LINGER_S if slot.refusal else limits.TIMEOUT_S
        try:
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: self._make_protocol(slot),
                connection,
                ssl=self._tls,
                ssl_handshake_timeout=timeout_s if self._tls else None,
                ssl_shutdown_timeout=_TLS_SHUTDOWN_S if self._tls else None,
            )
        except OSError:  # a handshake that failed, or took too long
            slot.release()


def _send_promptly(connection: socket.socket) -> None:
    """Or the system would keep megabytes of old values for a viewer that does not read."""
    with suppress(OSError):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if option := getattr(socket, "TCP_NOTSENT_LOWAT", None):  # Windows has none
            connection.setsockopt(socket.IPPROTO_TCP, option, MAX_UNSENT_BYTES)


def _max_connections() -> int:
    """Half of the files that the process may open: the rest are for lines and the archive."""
    most = limits.MAX_CONNECTIONS
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 2 * most if hard == resource.RLIM_INFINITY else min(2 * most, hard)
        if 0 <= soft < wanted:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                soft = wanted
        if 0 <= soft < 2 * most:
            most = soft // 2
    return most
