"""Failures, classed by what the caller should do next."""


class DriverError(Exception):
    """Its text is written for the person who must mend the fault."""


class LineDown(DriverError):
    """The port or connection is gone, for every device on it. Nothing to do but wait."""


class ConnectionLost(LineDown):
    """It went after the request was sent. Devices drop idle connections, so a read may go again."""


class NoReply(DriverError):
    """Nothing came that is surely the answer. A read may be repeated."""


class Busy(DriverError):
    """The device is there, and asks to be asked again shortly."""


class Refused(DriverError):
    """The device answered, but not with a value. Repeating the request will not help."""


class BadRange(Refused):
    """The device dislikes the addresses or their number. A smaller request may work."""


class OutcomeUnknown(DriverError):
    """A write was sent and not confirmed. It may have taken effect, so it is never repeated."""
