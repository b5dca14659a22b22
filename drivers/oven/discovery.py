"""Finding OVEN devices. A module answers at one address for each channel, and is one device."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from drivers import AddressDiscovery, Busy, Driver, Found, NoReply, Refused, Value
from drivers.oven.settings import OvenPoint

_MAX_CHANNELS = 16


class OvenDiscovery(AddressDiscovery):
    """Asks each 8-bit address for its name, and joins the channels of one module."""

    order, addresses = 40, range(255)
    _latest: tuple[int, Found] | None = None  # with its base address

    async def identify(self, driver: Driver, address: int) -> Mapping[str, str]:
        reported: dict[str, Value | None] = {}
        with suppress(Refused, Busy):
            reported["model"] = await self.read(driver, OvenPoint(param="dev", type="text"))
            with suppress(NoReply):
                reported["version"] = await self.read(driver, OvenPoint(param="ver", type="text"))
        return {key: text for key, text in reported.items() if isinstance(text, str)}

    async def visit(self, address: int) -> Found | None:
        if (identity := await self.identity_at(address)) is None:
            return None
        base, identity = await self._module_at(address, identity)
        module = Found(self.keys(base), identity)
        if self._latest and self._latest[0] == base:
            module = self._latest[1]
        self._latest = base, replace(module, last_address=address)
        return self._latest[1]

    async def _module_at(
        self, address: int, identity: Mapping[str, str]
    ) -> tuple[int, Mapping[str, str]]:
        """The base address and identity of the module that has a channel at this address."""
        with suppress(NoReply, Refused, Busy):
            base = await self.read(self.driver(self.settings(address)), OvenPoint(param="Addr"))
            if isinstance(base, int) and 0 <= address - base < _MAX_CHANNELS:
                return base, identity
        if self._latest and self._latest[1].last_address == address - 1:
            base, before = self._latest
            points = self.scan.profile_points(before)
            channels = max((p.channel for p in points if isinstance(p, OvenPoint)), default=1)
            is_channel = not identity or (identity == before.identity and address < base + channels)
            return (base if is_channel else address), identity
        if not identity and address == self.scan.addresses[0]:  # it may start within a module
            for lower in reversed(range(max(address - _MAX_CHANNELS + 1, 0), address)):
                reported = await self.identity_at(lower)
                if reported is None:
                    break
                if reported:
                    return lower, reported
        return address, identity
