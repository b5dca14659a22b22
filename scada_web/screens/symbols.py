"""The keys of each symbol. static/js/screens/symbols/ draws them, under the same names."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, NamedTuple, get_args

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator

from drivers.settings import LowerCase, Seconds, Settings, Whole
from scada_web.project.problems import quote, suggest

_LARGEST = 10_000
_LONGEST_TREND_S = 86_400

Side = Literal["left", "right", "top", "bottom"]


@dataclass(frozen=True)
class Binding:
    """Marks a key whose value is a tag's id."""

    needs_number: bool


class Port(NamedTuple):
    element: str
    side: str


def _check_pair(written: object) -> object:
    if not isinstance(written, list | tuple) or len(written) != 2:
        raise ValueError("give two numbers, as in [40, 120]")
    return written


def _check_rising(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] >= span[1]:
        raise ValueError("give the lower number first, then a higher one")
    return span


def _read_end(written: object) -> Port | tuple[float, float]:
    if isinstance(written, str):
        element, dot, side = written.rpartition(".")
        if dot and side in get_args(Side):
            return Port(element, side)
        if dot:
            raise ValueError(f"there is no port {quote(side)}{suggest(side, get_args(Side))}")
    elif isinstance(written, list):
        try:
            x, y = (float(each) for each in written)
        except (TypeError, ValueError):
            pass
        else:
            if 0 <= x <= _LARGEST and 0 <= y <= _LARGEST:
                return x, y
    raise ValueError("give a port, as in tank.left, or a point on the screen, as in [40, 120]")


_Pair = BeforeValidator(_check_pair)
_Coordinate = Annotated[float, Field(ge=0, le=_LARGEST)]
_Length = Annotated[float, Field(ge=8, le=_LARGEST)]

Position = Annotated[tuple[_Coordinate, _Coordinate], _Pair]
Size = Annotated[tuple[_Length, _Length], _Pair]
Range = Annotated[tuple[float, float], _Pair, AfterValidator(_check_rising)]
End = Annotated[Port | tuple[float, float], PlainValidator(_read_end), PlainSerializer(list)]
Label = Annotated[str, Field(max_length=200)]

AnyTag = Annotated[str, Binding(needs_number=False)]
NumberTag = Annotated[str, Binding(needs_number=True)]
OptionalNumberTag = Annotated[str | None, Binding(needs_number=True)]


class Element(Settings):
    has_ports: ClassVar[bool] = False

    @property
    def bindings(self) -> dict[str, tuple[str, Binding]]:
        """The ids of the tags that it shows, by key."""
        return {
            key: (tag, binding)
            for key, field in type(self).model_fields.items()
            for binding in field.metadata
            if isinstance(binding, Binding) and (tag := getattr(self, key)) is not None
        }

    @property
    def ends(self) -> dict[str, End]:
        """Where its lines end, by key."""
        return {}


class Box(Element):
    at: Position  # of the top left corner
    size: Size
    label: Label | None = None


class Equipment(Box):
    has_ports = True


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


class Number(Box):
    size: Size = (130, 48)
    tag: AnyTag


class Bar(Box):
    size: Size = (280, 40)
    tag: NumberTag
    range: Range = (0, 100)
    normal: Range | None = None


class Lamp(Box):
    size: Size = (160, 22)
    tag: NumberTag
    above: float = 0
    alarm: bool = False


class StatusWord(Box):
    size: Size = (280, 88)
    tag: NumberTag
    bits: tuple[Annotated[Whole, Field(ge=0, le=63)], ...] = Field((), max_length=64)
    alarm: tuple[Whole, ...] = ()
    columns: Whole = Field(2, ge=1, le=16)


class State(Box):
    size: Size = (160, 48)
    tag: NumberTag
    states: dict[Whole, Label] = Field(default_factory=dict)
    alarm: tuple[Whole, ...] = ()


class Trend(Box):
    size: Size = (300, 180)
    tag: NumberTag
    range: Range = (0, 100)
    normal: Range | None = None
    span: Seconds = Field(120.0, ge=10, le=_LONGEST_TREND_S)


class Text(Box):
    size: Size = (160, 20)
    label: Label
    align: Annotated[Literal["left", "center", "right"], LowerCase] = "left"


class Frame(Box):
    pass


SYMBOLS: dict[str, type[Element]] = {
    "tank": Tank,
    "pump": Pump,
    "valve": Valve,
    "heater": Heater,
    "sensor": Sensor,
    "pipe": Pipe,
    "number": Number,
    "bar": Bar,
    "lamp": Lamp,
    "status-word": StatusWord,
    "state": State,
    "trend": Trend,
    "text": Text,
    "frame": Frame,
}
