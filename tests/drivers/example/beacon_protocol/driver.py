"""The keys of a sensor and of its tags, and the driver that listens to it."""

import asyncio
from collections.abc import Sequence

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from beacon_protocol.frames import Report, ReportReader
from drivers import (
    AddressClaim,
    DeviceSettings,
    Feed,
    Kind,
    Line,
    NotStored,
    Point,
    PushDriver,
    PushedPoint,
    Sample,
)

_MAX_WAITING = 1000
_RETRY_S = 5


class BeaconSettings(DeviceSettings):
    has_address = False

    address: SkipJsonSchema[int] = 0
    sensor: str = Field(pattern=r"^\w{1,32}$", description="The name that the sensor gives itself")

    @property
    def default_port(self) -> int:
        return 7070

    def address_claim(self, points: Sequence[Point]) -> AddressClaim:
        return AddressClaim(f"beacon {self.sensor}", range(1), f"sensor {self.sensor}")


class BeaconPoint(PushedPoint):
    quantity: str = Field(pattern=r"^\w{1,32}$", description="As the sensor names it")

    @property
    def raw_kind(self) -> Kind:
        return "float"

    @property
    def location(self) -> str:
        return self.quantity


class BeaconDriver(PushDriver):
    def __init__(self, line: Line, settings: BeaconSettings) -> None:
        self._sensor = settings.sensor
        self.location = f"sensor {settings.sensor}"

    async def run(self, feed: Feed) -> None:
        feed.max_silence_s = 30
        reader, kept = ReportReader(), asyncio.Queue[Report](_MAX_WAITING)

        def hear(data: bytes) -> None:
            for report in reader.take(data):
                if report.sensor != self._sensor:
                    continue
                if report.kind == "NOW":
                    feed.publish(_samples(feed, report))
                elif report.kind == "OLD":
                    kept.put_nowait(report)
                else:
                    feed.offline("the sensor reports that it cannot measure")

        async def store() -> None:
            while report := await kept.get():
                try:
                    await feed.backfill(_samples(feed, report).items())
                except NotStored:  # the sensor will not send it again
                    kept.put_nowait(report)
                    await asyncio.sleep(_RETRY_S)

        tasks = [asyncio.create_task(store()), asyncio.create_task(feed.listen(hear))]
        try:
            await asyncio.gather(*tasks)  # the error of either ends the run
        finally:
            for task in tasks:
                task.cancel()


def _samples(feed: Feed, report: Report) -> dict[str, Sample]:
    return {
        name: Sample(report.values[point.quantity], report.time_ms)
        for name, point in feed.points.items()
        if point.quantity in report.values
    }
