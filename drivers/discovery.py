"""How a protocol finds its devices on a line: by trying addresses, by listening or by browsing."""

from __future__ import annotations

import asyncio
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from drivers.errors import Cause, ConnectionLost, LineDown, NoReply
from drivers.readings import Value
from drivers.settings import DeviceSettings, Point, Settings

if TYPE_CHECKING:
    from drivers.line import Line
    from drivers.protocol import Driver, Protocol

T = TypeVar("T")

_RECONNECT_WAIT_S, _MAX_RECONNECT_WAITS = 0.5, 24  # outlasts two of the longest back-offs
_MAX_HEARD = 1 << 20


@dataclass(frozen=True)
class Found:
    """A device that was found. A later report of the same device replaces the earlier one."""

    keys: Mapping[str, object]  # of the device, as a project file has them
    identity: Mapping[str, str] = field(default_factory=dict)  # `vendor`, `model` and `version`
    tags: Mapping[str, Mapping[str, object]] = field(default_factory=dict)  # that it offers
    last_address: int | None = None  # if it takes several
    answers_any_address: bool = False


@dataclass(frozen=True)
class ScanContext:
    """What a scan gives to one protocol's discovery."""

    protocol: Protocol
    line: Line  # only to be used within `submit`, as polling goes on
    submit: Callable[[Callable[[], Awaitable[Any]]], Awaitable[Any]]
    addresses: range
    timeout_s: float
    options: Any  # of the discovery's `options` class
    devices: Mapping[str, DeviceSettings]  # those that are switched on, on this line
    is_found: Callable[[DeviceSettings], bool]  # already, at another speed or in another framing
    profile_points: Callable[[Found], Sequence[Point]]  # of the profile that fits its model


class Discovery(ABC):
    """One protocol's part of a scan. It only reads. Creating one raises ValueError to refuse."""

    options: ClassVar[type[Settings]] = Settings  # its own keys of a scan, each with a default
    order: ClassVar[int] = 100  # the lowest is tried first
    is_usual: ClassVar[bool] = True  # if not, only when asked for, or when the line has its devices

    def __init__(self, scan: ScanContext) -> None:
        self.scan = scan
        self.heard_garbage = False

    def steps(self) -> Sequence[Any]:
        """What the progress bar counts, such as addresses or folders. Each is shown as text."""
        return ("",)

    @abstractmethod
    def search(self, step: Any) -> AsyncIterator[Found]:
        """Yield what one step finds. A DriverError ends the scan, with its text."""

    async def ask(self, command: Callable[[], Awaitable[T]]) -> T:
        """Run a command between two polls. A device that keeps hanging up counts as silent."""
        was_cut_short, waits = False, 0
        while True:
            try:
                answer: T = await self.scan.submit(command)
                return answer
            except ConnectionLost as error:
                if was_cut_short:
                    raise NoReply(str(error)) from error
                was_cut_short = True
            except LineDown as error:
                if error.cause is not Cause.CONNECTION_LOST or waits == _MAX_RECONNECT_WAITS:
                    raise
                waits += 1
                await asyncio.sleep(_RECONNECT_WAIT_S)

    async def listen(self, seconds: float) -> bytes:
        """Open the line, and give the first megabyte that arrives in this time. Polling goes on."""
        line, heard = self.scan.line, bytearray()

        def hear(data: bytes) -> None:
            heard.extend(data[: _MAX_HEARD - len(heard)])

        line.taps.add(hear)  # before it connects, as a device may speak at once
        try:
            await self.ask(lambda: line.prepare(line.timing_for(DeviceSettings(address=0))))
            await asyncio.sleep(seconds)
        finally:
            line.taps.discard(hear)
        return bytes(heard)


class AddressDiscovery(Discovery):
    """Asks each address in turn, through the driver, so that late replies fool no one."""

    addresses: ClassVar[Sequence[int]]  # in the order in which they are tried

    def steps(self) -> Sequence[int]:
        return [each for each in self.addresses if each in self.scan.addresses]

    async def search(self, step: int) -> AsyncIterator[Found]:
        if not self.scan.is_found(self.settings(step)) and (found := await self.visit(step)):
            yield found

    async def visit(self, address: int) -> Found | None:
        identity = await self.identity_at(address)
        return None if identity is None else Found(self.keys(address), identity)

    async def identity_at(self, address: int) -> Mapping[str, str] | None:
        """None if nothing answers."""
        try:
            return await self.identify(self.driver(self.settings(address)), address)
        except NoReply as silence:
            self.heard_garbage |= silence.cause is Cause.GARBAGE
            return None

    async def identify(self, driver: Driver, address: int) -> Mapping[str, str]:
        """Empty for a device that says nothing of itself. Raises NoReply if there is none."""
        return await self.ask(driver.identify)

    def keys(self, address: int) -> dict[str, object]:
        """The settings that an address is asked with, as a project file has them."""
        return {"address": address}

    def settings(self, address: int) -> DeviceSettings:
        kind = self.scan.protocol.settings
        for known in self.scan.devices.values():
            if type(known) is kind and known.address == address:
                return known  # hurrying it would upset its polls
        settings = kind.model_validate(self.keys(address))
        return settings.model_copy(update={"timeout_s": self.scan.timeout_s})

    def driver(self, settings: DeviceSettings) -> Driver:
        return self.scan.protocol.driver(self.scan.line, settings)

    async def read(self, driver: Driver, point: Point) -> Value | None:
        (block,) = driver.plan({"value": point}).blocks()
        return (await self.ask(block.read)).values[0]
