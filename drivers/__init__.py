"""Lines and protocols, usable without the server. The names listed here are the public ones."""

from drivers.capture import Decoder
from drivers.errors import (
    BadRange,
    Busy,
    Cause,
    DriverError,
    LineDown,
    NoReply,
    OutcomeUnknown,
    Refused,
)
from drivers.line import Line
from drivers.messages import joined, msg, plural
from drivers.protocol import Block, Driver, Protocol, ReadPlan, protocols
from drivers.readings import Flaw, Quality, Result
from drivers.settings import DeviceSettings, LineSettings, Point

__all__ = [
    "BadRange",
    "Block",
    "Busy",
    "Cause",
    "Decoder",
    "DeviceSettings",
    "Driver",
    "DriverError",
    "Flaw",
    "Line",
    "LineDown",
    "LineSettings",
    "NoReply",
    "OutcomeUnknown",
    "Point",
    "Protocol",
    "Quality",
    "ReadPlan",
    "Refused",
    "Result",
    "joined",
    "msg",
    "plural",
    "protocols",
]
