"""Finding sensors by listening to them."""

from collections.abc import AsyncIterator

from pydantic import Field

from beacon_protocol.frames import ReportReader
from drivers import Discovery, Found, Seconds, Settings


class BeaconOptions(Settings):
    listen: Seconds = Field(2.0, gt=0, le=60, description="For how long to listen")


class BeaconDiscovery(Discovery):
    options = BeaconOptions

    async def search(self, step: object) -> AsyncIterator[Found]:
        for report in ReportReader().take(await self.listen(self.scan.options.listen)):
            if report.kind == "NOW":
                tags = {name: {"quantity": name} for name in report.values}
                yield Found({"sensor": report.sensor}, {"model": "Beacon"}, tags)
