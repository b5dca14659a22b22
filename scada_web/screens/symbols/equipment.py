"""The keys of equipment and pipes. static/js/screens/equipment/index.js lists their drawings."""

from typing import Annotated, Literal

from pydantic import Field

from drivers.settings import LowerCase
from scada_web.screens.symbols.elements import (
    AnyTag,
    Box,
    Element,
    End,
    Equipment,
    NumberTag,
    OptionalNumberTag,
    Position,
    Range,
    Size,
)

Medium = Annotated[Literal["water", "oil", "solids"], LowerCase]


class Captioned(Equipment):
    caption: Annotated[Literal["below", "above", "left", "right", "none"], LowerCase] = "below"


class Tank(Captioned):
    size: Size = (150, 240)
    tag: OptionalNumberTag = None
    range: Range = (0, 100)
    normal: Range | None = None
    medium: Medium = "water"


class Hopper(Tank):
    size: Size = (150, 160)
    medium: Medium = "solids"


class Bin(Hopper):
    size: Size = (100, 110)


class Switched(Captioned):
    """Equipment that is on while its tag is `above` a value."""

    tag: OptionalNumberTag = None
    above: float = 0
    fault: OptionalNumberTag = None


class Pump(Switched):
    size: Size = (84, 132)


class Motor(Switched):
    size: Size = (96, 68)


class Fan(Switched):
    size: Size = (84, 84)


class Compressor(Switched):
    size: Size = (88, 76)


class Conveyor(Switched):
    size: Size = (240, 64)


class Feeder(Switched):
    size: Size = (180, 64)


class Cylinder(Switched):
    size: Size = (112, 40)


class Valve(Switched):
    size: Size = (52, 52)


class ManualValve(Valve):
    pass


class MotorValve(Valve):
    pass


class ThreeWayValve(Switched):
    size: Size = (52, 64)


class CheckValve(Switched):
    size: Size = (52, 32)


class Damper(Switched):
    size: Size = (44, 84)


class Filter(Switched):
    size: Size = (44, 84)


class Heater(Switched):
    size: Size = (88, 56)


class HeatExchanger(Switched):
    size: Size = (160, 80)


class Furnace(Switched):
    size: Size = (240, 140)


class Chamber(Captioned):
    size: Size = (240, 160)


class Electrode(Switched):
    size: Size = (44, 150)


class Breaker(Switched):
    size: Size = (48, 48)


class Transformer(Switched):
    size: Size = (84, 52)


class Luminaire(Switched):
    size: Size = (96, 84)


class Meter(Captioned):
    size: Size = (56, 64)
    tag: OptionalNumberTag = None
    code: str = Field("kWh", max_length=4)


class SignalColumn(Captioned):
    size: Size = (96, 180)
    red: NumberTag
    yellow: NumberTag
    green: NumberTag


class Sensor(Box):
    size: Size = (140, 40)
    tag: AnyTag
    code: str = Field("", max_length=4)
    to: End | None = None

    @property
    def ends(self) -> dict[str, End]:
        return {} if self.to is None else {"to": self.to}


class Pipe(Element):
    start: End = Field(alias="from")
    to: End
    via: tuple[Position, ...] = Field((), max_length=50)
    tag: OptionalNumberTag = None
    above: float = 0
    style: Annotated[Literal["pipe", "duct", "wire"], LowerCase] = "pipe"
    medium: Medium = "water"

    @property
    def ends(self) -> dict[str, End]:
        return {"from": self.start, "to": self.to}


# An element's symbol is known by its class, so no two names may share one.
EQUIPMENT: dict[str, type[Element]] = {
    "tank": Tank,
    "hopper": Hopper,
    "bin": Bin,
    "pump": Pump,
    "motor": Motor,
    "fan": Fan,
    "compressor": Compressor,
    "conveyor": Conveyor,
    "feeder": Feeder,
    "cylinder": Cylinder,
    "valve": Valve,
    "manual-valve": ManualValve,
    "motor-valve": MotorValve,
    "three-way-valve": ThreeWayValve,
    "check-valve": CheckValve,
    "damper": Damper,
    "filter": Filter,
    "heater": Heater,
    "heat-exchanger": HeatExchanger,
    "furnace": Furnace,
    "chamber": Chamber,
    "electrode": Electrode,
    "breaker": Breaker,
    "transformer": Transformer,
    "meter": Meter,
    "luminaire": Luminaire,
    "signal-column": SignalColumn,
    "sensor": Sensor,
    "pipe": Pipe,
}
