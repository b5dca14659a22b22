"""The keys of equipment and pipes. static/js/screens/symbols/plant.js lists their drawings."""

from pydantic import Field

from scada_web.screens.elements import (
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


class Tank(Equipment):
    size: Size = (150, 240)
    tag: NumberTag
    range: Range = (0, 100)
    normal: Range | None = None


class Pump(Equipment):
    size: Size = (84, 132)
    tag: NumberTag
    above: float = 0
    fault: OptionalNumberTag = None


class Valve(Equipment):
    size: Size = (52, 52)
    tag: NumberTag
    above: float = 0


class Heater(Equipment):
    size: Size = (88, 56)
    tag: NumberTag
    above: float = 0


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

    @property
    def ends(self) -> dict[str, End]:
        return {"from": self.start, "to": self.to}


EQUIPMENT: dict[str, type[Element]] = {
    "tank": Tank,
    "pump": Pump,
    "valve": Valve,
    "heater": Heater,
    "sensor": Sensor,
    "pipe": Pipe,
}
