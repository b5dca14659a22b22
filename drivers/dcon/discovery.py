"""Finding DCON modules."""

from collections.abc import Mapping
from contextlib import suppress

from pydantic import Field

from drivers import AddressDiscovery, Driver, NoReply, Settings


class DconOptions(Settings):
    """What a scan must know of DCON modules."""

    checksum: bool = Field(True, description="DCON frames carry a checksum")


class DconDiscovery(AddressDiscovery):
    """Asks each address for its name."""

    options, order, addresses = DconOptions, 50, range(256)

    def keys(self, address: int) -> dict[str, object]:
        return {"address": address, **self.scan.options.model_dump(exclude_defaults=True)}

    async def identify(self, driver: Driver, address: int) -> Mapping[str, str]:
        with suppress(NoReply):
            return await self.ask(driver.identify)
        await self.ask(driver.probe)  # some modules ignore the request for a name
        return {}
