"""Things that happened, for the event log."""

from dataclasses import dataclass
from enum import StrEnum


class EventKind(StrEnum):
    ERROR = "error"  # a device was lost, a project file is broken
    RECOVERY = "recovery"  # what an error reported is over
    ALARM = "alarm"  # its source is the alarm's id
    WRITE = "write"  # to a tag
    SIGN_IN = "sign-in"
    CHANGE = "change"  # of the project, users or tokens
    SERVER = "server"  # started, stopped


@dataclass(frozen=True, slots=True)
class Event:
    time_ms: int
    kind: EventKind
    source: str  # a device name, a tag id, or a part of the server such as "project"
    message: str
    user: str | None = None
