"""How devices and lines are doing, for people to see."""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto


class LineBusy(Exception):
    """The line has too many commands waiting, or other work that rules this out."""


class State(StrEnum):
    """Of a device or a line."""

    STARTING = "starting"
    ONLINE = "online"
    STALE = "stale"  # it is not known to be offline, but all its values are stale
    OFFLINE = "offline"
    DISABLED = "disabled"


class Verdict(Enum):
    """What an offline alarm should do about a device or a line."""

    WORKS = auto()
    AT_FAULT = auto()
    CUT_OFF = auto()  # of a device: its whole line is dead
    UNDECIDED = auto()
    NOT_POLLED = auto()


@dataclass(frozen=True, slots=True)
class DeviceHealth:
    """Whether a device answers, and how quickly."""

    state: State
    since_ms: int
    reason: str | None = None  # why it is offline or stale
    reply_ms: float | None = None  # median of recent replies
    reply_p95_ms: float | None = None
    cycle_ms: float | None = None  # real time between polls of its fastest tags
    requests: int = 0
    errors: int = 0


@dataclass(frozen=True, slots=True)
class LineHealth:
    """Whether a line works, and how busy it is."""

    state: State
    reason: str | None = None
    load: float = 0.0  # share of the time spent in exchanges, 0 to 1
    overloaded: bool = False  # polls are being skipped for lack of time
    warnings: tuple[str, ...] = ()  # late replies, noise and the like, with what to try
