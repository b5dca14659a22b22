"""A project after loading: validated, with profiles applied, and frozen."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from pathlib import Path

from drivers.readings import Kind, Quality, Value
from drivers.settings import DeviceSettings, LineSettings, Point, Settings
from scada_web.core.expressions import Expression, Ref

COMPUTED = "computed"  # stands for the device in the ids of computed and memory tags


@dataclass(frozen=True, slots=True)
class WriteLimits:
    """What may be written to a tag, in engineering units. None is no limit."""

    min: float | None = None
    max: float | None = None
    interval_s: float = 0.0  # the least time between writes
    max_step: float | None = None  # the largest change from the present value
    max_pulse_s: float = 30.0  # the longest that a pulse or a held button keeps it on


@dataclass(frozen=True, slots=True)
class ArchivePolicy:
    """Which of a tag's readings are stored. The default is every change."""

    enabled: bool = True
    deadband: float = 0.0  # in engineering units, from the last stored value
    interval_s: float = 0.0  # the least time between stored values


@dataclass(frozen=True, slots=True)
class Tag:
    device: str
    name: str
    point: Point
    period_s: float = 1.0
    unit: str = ""
    description: str = ""
    decimals: int | None = None  # for display only
    states: Mapping[int, str] = field(default_factory=dict)  # an enumeration's names, by value
    bits: Mapping[int, str] = field(default_factory=dict)  # a status word's names, by bit
    writable: WriteLimits | None = None  # None: never written
    archive: ArchivePolicy = ArchivePolicy()
    renamed_from: str | None = None  # its earlier name within the device
    id: str = field(init=False, repr=False, compare=False)  # one string, for every index to share

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", f"{self.device}.{self.name}")


class ComputedPoint(Point):
    """Stands for the address of a tag that lives in the server."""

    type: Kind
    is_memory: bool = False

    @property
    def raw_kind(self) -> Kind:
        return self.type

    @property
    def location(self) -> str:
        return "memory" if self.is_memory else "computed"

    @property
    def can_be_written(self) -> bool:
        return self.is_memory


@dataclass(frozen=True, slots=True)
class ComputedTag:
    tag: Tag
    expression: Expression | None = None  # None: a memory tag, which holds what was written to it
    initial: Value | None = None  # a memory tag's value until then; None is no value
    area: str = ""


class Priority(StrEnum):
    CRITICAL = "critical"
    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"

    @property
    def rank(self) -> int:
        """0 is the most urgent."""
        return _RANKS[self]


_RANKS = {priority: rank for rank, priority in enumerate(Priority)}


class AlarmKind(StrEnum):
    ABOVE = "above"
    BELOW = "below"
    EQUAL = "equal"
    BIT = "bit"  # the bit that the limit numbers is set
    RATE = "rate"  # the value moves, up or down, by more than the limit in `per_s`
    QUALITY = "quality"  # the reading's quality is one of `qualities`


@dataclass(frozen=True, slots=True)
class AlarmMessage:
    """Text in which tags stand for their values."""

    parts: tuple[str | Ref, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.parts)

    @property
    def tags(self) -> tuple[str, ...]:
        return tuple(part.tag for part in self.parts if isinstance(part, Ref))

    def render(self, show: Callable[[str], str]) -> str:
        """`show` gives, for a tag's id, its value or the name of its state."""
        return "".join(part if isinstance(part, str) else show(part.tag) for part in self.parts)


@dataclass(frozen=True, slots=True)
class AlarmRule:
    id: str  # device.tag.alarm
    tag: str  # an id
    kind: AlarmKind
    limit: Expression | None  # None only for QUALITY
    qualities: frozenset[Quality] = frozenset()
    per_s: float = 1.0
    deadband: float = 0.0
    on_delay_s: float = 0.0
    off_delay_s: float = 0.0
    priority: Priority = Priority.MEDIUM
    area: str = ""  # its own, or else that of its device or computed tag
    message: AlarmMessage = AlarmMessage()  # empty if none was written
    advice: str = ""
    needs_ack: bool = True
    suppress_when: Expression | None = None

    @property
    def name(self) -> str:
        return self.id.rpartition(".")[2]


@dataclass(frozen=True)
class NotificationRule:
    name: str
    urls: tuple[str, ...] = field(repr=False)  # secrets, with `${NAME}` expanded
    min_priority: Priority = Priority.HIGH
    areas: tuple[str, ...] = ()  # none: all
    delay_s: float = 0.0  # tell only of what is still unacknowledged after this long
    enabled: bool = True


@dataclass(frozen=True)
class Faceplate:
    """Which of a device's tags an operator sees first, by name. What is empty is chosen for it."""

    values: tuple[str, ...] = ()
    trend: tuple[str, ...] = ()
    details: tuple[str, ...] = ()


@dataclass(frozen=True)
class Device:
    name: str
    line: str
    protocol: str
    settings: DeviceSettings
    tags: Mapping[str, Tag]  # by name: those that are polled, in the order written
    period_s: float = 1.0
    title: str = ""
    profile: str | None = None
    enabled: bool = True
    poll_order: int = 0  # among devices due at once, the lowest goes first
    renamed_from: str | None = None  # its earlier name
    area: str = ""
    offline_priority: Priority | None = Priority.HIGH  # None: no alarm when it goes offline
    faceplate: Faceplate = Faceplate()  # its profile's, which may name tags that are not polled

    @property
    def full_name(self) -> str:
        """With where to find it, for messages."""
        address = f", address {self.settings.address}" if self.settings.has_address else ""
        return f"{self.name} (line {self.line}{address})"


@dataclass(frozen=True)
class ServerSettings:
    title: str = "scada-web"
    timezone: str = "UTC"
    public_view: bool = False
    allow_writes: bool = False
    start_screen: str = ""  # a screen's name
    standby: bool = False  # one of several servers, of which only one runs the plant at a time


@dataclass(frozen=True)
class ArchiveSettings:
    url: str = field(repr=False)  # may hold a password; a SQLite path in it is absolute
    retention_s: float | None = None  # of raw samples; None is for ever
    summary_retention_s: float | None = None  # of summaries and events
    spool_bytes: int = 256_000_000


@dataclass(frozen=True)
class Project:
    folder: Path
    server: ServerSettings
    archive: ArchiveSettings
    lines: Mapping[str, LineSettings]
    devices: Mapping[str, Device]
    computed: Mapping[str, ComputedTag] = field(default_factory=dict)  # each after those it uses
    alarms: Mapping[str, AlarmRule] = field(default_factory=dict)  # by id
    notifications: Mapping[str, NotificationRule] = field(default_factory=dict)
    links: Mapping[str, Settings] = field(default_factory=dict)  # those that are enabled, by kind

    @cached_property
    def tags(self) -> Mapping[str, Tag]:
        """Every tag, polled or computed, by id."""
        polled = (tag for device in self.devices.values() for tag in device.tags.values())
        return {tag.id: tag for tag in (*polled, *(entry.tag for entry in self.computed.values()))}
