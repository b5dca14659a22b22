"""The keys of a DCON module and of its tags."""

from pydantic import Field

from drivers.readings import Kind
from drivers.settings import DeviceSettings, Point, Whole


class DconSettings(DeviceSettings):
    address: Whole = Field(16, ge=0, le=255, description="Module address")
    checksum: bool = Field(True, description="Frames carry a checksum, as OVEN modules require")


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
