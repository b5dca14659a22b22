"""Looking for devices on one line, a request at a time, between its polls."""

import asyncio
import logging
from collections.abc import Collection
from contextlib import AbstractAsyncContextManager, nullcontext
from dataclasses import dataclass
from enum import StrEnum, auto

from drivers import DriverError, protocols
from drivers.line import Symptom
from scada_web.acquisition.polling.line_owner import LineBusy, LineOwner
from scada_web.acquisition.polling.poller import Poller
from scada_web.engineering.scan.options import MODBUS_TCP, ScanOptions, choose_protocols, has_quirk
from scada_web.engineering.scan.probing import AddressProber, Identity
from scada_web.engineering.scan.profile_match import propose_profile
from scada_web.project.loading.profiles import Profile
from scada_web.project.model import Device

_log = logging.getLogger(__name__)

_MAX_CHANNELS = 16
_RUN_OF_TWINS = 3
_UNLIKELY_UNITS = (199, 233)


class ScanState(StrEnum):
    RUNNING = auto()
    DONE = auto()
    CANCELLED = auto()
    FAILED = auto()


@dataclass
class Found:
    protocol: str
    address: int
    last_address: int  # an OVEN module has one for each channel
    baud: int
    format: str
    identity: Identity
    profile: Profile | None
    answers_any_address: bool = False

    @property
    def model(self) -> str:
        return self.identity.get("model", "")

    def is_at(self, protocol: str, address: int) -> bool:
        """A Modbus device that answers in two framings is still one device."""
        same_family = self.protocol.partition("-")[0] == protocol.partition("-")[0]
        return same_family and (self.address == address or self.answers_any_address)


class Scan:
    """Starts at once. Raises LineDown, LineBusy or ValueError if it cannot."""

    def __init__(
        self,
        poller: Poller,
        line: str,
        options: ScanOptions,
        devices: Collection[Device],
        profiles: Collection[Profile],
    ) -> None:
        """`devices` are those that the project has on this line."""
        self._poller, self._owner = poller, poller.borrow(line)
        self.options, self._devices, self._profiles = options, devices, profiles
        self.line = settings = self._owner.line.settings
        self._protocols = choose_protocols(options, settings, devices)
        self._own_speed, self._speeds = (settings.baud, settings.format), options.speeds(settings)
        if self._speeds != [self._own_speed] and (self._owner.devices or not settings.serial):
            raise ValueError("other speeds can be tried only on a serial line that polls no device")
        self.total = len(self._speeds) * sum(len(options.addresses(p)) for p in self._protocols)
        if not self.total:
            raise ValueError(f"{self._protocols[0]} has no address in this range")
        self.done = 0
        self.state, self.error, self.trying = ScanState.RUNNING, "", ""
        self.found: list[Found] = []
        self.heard_late_replies = self.heard_garbage = False
        self.task = asyncio.create_task(self._run(), name=f"scan of {line}")

    async def cancel(self) -> None:
        """Returns once the line has its port back."""
        if self.state is ScanState.RUNNING:
            self.state = ScanState.CANCELLED
            self.task.cancel()
        await asyncio.wait([self.task])

    async def _run(self) -> None:
        try:
            for speed in self._speeds:
                async with self._owner_at(speed) as owner:
                    for protocol in self._protocols:
                        await self._sweep(owner, protocol)
        except (DriverError, LineBusy) as error:
            self.state, self.error = ScanState.FAILED, str(error)
        except Exception:
            _log.exception("The scan of %s failed unexpectedly", self._owner.name)
            self.state, self.error = ScanState.FAILED, "a fault in the server; see its log"
        else:
            self.state = ScanState.DONE

    def _owner_at(self, speed: tuple[int, str]) -> AbstractAsyncContextManager[LineOwner]:
        if speed == self._own_speed:
            return nullcontext(self._owner)
        return self._poller.borrow_at(self._owner.name, *speed)

    async def _sweep(self, owner: LineOwner, protocol: str) -> None:
        line = owner.line
        speed = f", {line.settings.baud} {line.settings.format}" if line.settings.serial else ""
        late_replies = line.symptoms[Symptom.LATE_REPLY]
        for address in self.options.addresses(protocol):
            self.trying = f"{protocols()[protocol].title} {address}{speed}"
            if not any(each.is_at(protocol, address) for each in self.found):
                await self._visit(owner, protocol, address)
            self.heard_late_replies |= line.symptoms[Symptom.LATE_REPLY] > late_replies
            self.done += 1
        if line.settings.tcp and not owner.devices:
            await owner.submit(line.close)  # the next protocol starts on a clean stream

    async def _visit(self, owner: LineOwner, protocol: str, address: int) -> None:
        asker = self._asker(owner, protocol, address)
        identity = await asker.identity()
        if identity is None:
            self.heard_garbage |= asker.heard_garbage
            return
        base = address
        if protocol == "oven":
            base, identity = await self._oven_module(owner, address, identity)
        if module := next((each for each in self.found if each.is_at(protocol, base)), None):
            module.last_address = max(module.last_address, address)
            return
        line = owner.line.settings
        profile = propose_profile(identity.get("model", ""), protocol, self._profiles)
        self.found.append(Found(protocol, base, address, line.baud, line.format, identity, profile))
        if protocol == MODBUS_TCP and len(self.found) == _RUN_OF_TWINS:
            await self._merge_twins(owner)

    async def _oven_module(
        self, owner: LineOwner, address: int, identity: Identity
    ) -> tuple[int, Identity]:
        """The base address and identity of the module that has a channel at this address."""
        base = await self._asker(owner, "oven", address).oven_base()
        if base is not None and 0 <= address - base < _MAX_CHANNELS:
            return base, identity
        before = self.found[-1] if self.found else None
        if before and before.protocol == "oven" and before.last_address == address - 1:
            is_within = address < before.address + _channels(before.profile)
            is_channel = not identity or (identity == before.identity and is_within)
            return (before.address if is_channel else address), identity
        if not identity and address == self.options.first:  # the range may start within a module
            for lower in reversed(range(max(address - _MAX_CHANNELS + 1, 0), address)):
                told = await self._asker(owner, "oven", lower).identity()
                if told is None:
                    break
                if told:
                    return lower, told
        return address, identity

    async def _merge_twins(self, owner: LineOwner) -> None:
        """Many Ethernet devices do not look at the unit id."""
        first = self.found[0]
        if any(each.identity != first.identity for each in self.found):
            return
        for unit in _UNLIKELY_UNITS:
            if await self._asker(owner, MODBUS_TCP, unit).identity() != first.identity:
                return
        first.answers_any_address = True
        del self.found[1:]

    def _asker(self, owner: LineOwner, protocol: str, address: int) -> AddressProber:
        for device in self._devices:
            if (device.protocol, device.settings.address) == (protocol, address):
                return AddressProber(
                    owner, protocol, device.settings
                )  # hurrying it would upset its polls
        settings = protocols()[protocol].settings.model_validate(self.keys(protocol, address))
        hurried = settings.model_copy(update={"timeout_s": self.options.timeout_s})
        return AddressProber(owner, protocol, hurried)

    def keys(self, protocol: str, address: int) -> dict[str, object]:
        """The settings that this address is asked with, as a project file has them."""
        keys: dict[str, object] = {"address": address}
        if protocol == "dcon" and not self.options.checksum:
            keys["checksum"] = False
        if any(has_quirk(device, "ignore_transaction_id") for device in self._devices):
            keys["ignore_transaction_id"] = True  # it is the gateway's, so all units share it
        return keys

    def entry(self, found: Found) -> dict[str, object]:
        """The device, as a project file would have it."""
        profile = {"profile": found.profile.name} if found.profile else {}
        keys = self.keys(found.protocol, found.address)
        return {"line": self._owner.name, "protocol": found.protocol, **keys, **profile}


def _channels(profile: Profile | None) -> int:
    tags = profile.tags.values() if profile else ()
    return max((getattr(tag.point, "channel", 1) for tag in tags), default=1)
