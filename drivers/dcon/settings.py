"""The keys of a DCON module and of its tags."""

from collections.abc import Sequence

from pydantic import Field

from drivers import DeviceSettings, Kind, Point, Whole


class DconSettings(DeviceSettings):
    address: Whole = Field(16, ge=0, le=255, description="Module address")
    checksum: bool = Field(True, description="Frames carry a checksum, as OVEN modules require")

    def shortest_reply(self, points: Sequence[Point]) -> int:
        """A reading takes seven characters, and all come up to the last one that is wanted."""
        readings = max(point.channel for point in points if isinstance(point, DconPoint))
        return 2 + 2 * self.checksum + 7 * readings


class DconPoint(Point):
    channel: Whole = Field(ge=1, le=8, description="Input, counted from 1")
    fault_from: float = Field(
        9999.9, gt=0, description="A reading this large, of either sign, marks a faulty input"
    )

    @property
    def raw_kind(self) -> Kind:
        return "float"

    @property
    def location(self) -> str:
        return f"channel {self.channel}"
