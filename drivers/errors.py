"""Failures, classed by what the caller should do next."""

from enum import StrEnum, auto


class Cause(StrEnum):
    """Why it failed, for counting and diagnosis."""

    NO_PERMISSION = auto()
    PORT_BUSY = auto()
    PORT_MISSING = auto()
    PORT_UNUSABLE = auto()
    CONNECTION_REFUSED = auto()
    UNREACHABLE = auto()
    UNKNOWN_HOST = auto()
    CONNECTION_LOST = auto()
    SILENCE = auto()
    GARBAGE = auto()
    LATE_REPLY = auto()
    WRONG_REPLY = auto()
    DAMAGED_REQUEST = auto()
    GATEWAY = auto()
    DEVICE_BUSY = auto()
    REFUSED = auto()
    BAD_RANGE = auto()
    OTHER = auto()


class DriverError(Exception):
    """Its text is written for the person who must mend the fault."""

    cause = Cause.OTHER

    def __init__(self, message: str | None = None, cause: Cause | None = None) -> None:
        super().__init__(message)
        self.cause = cause or self.cause


class LineDown(DriverError):
    """The port or connection is gone, for every device on it. Nothing to do but wait."""


class ConnectionLost(LineDown):
    """It went after the request was sent. Devices drop idle connections, so a read may go again."""

    cause = Cause.CONNECTION_LOST


class NoReply(DriverError):
    """Nothing came that is surely the answer. A read may be repeated."""

    cause = Cause.SILENCE


class Busy(DriverError):
    """The device is there, and asks to be asked again shortly."""

    cause = Cause.DEVICE_BUSY


class Refused(DriverError):
    """The device answered, but not with a value. Repeating the request will not help."""

    cause = Cause.REFUSED


class BadRange(Refused):
    """The device dislikes the addresses or their number. A smaller request may work."""

    cause = Cause.BAD_RANGE


class OutcomeUnknown(DriverError):
    """A write was sent and not confirmed. It may have taken effect, so it is never repeated."""
