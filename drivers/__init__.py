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
from drivers.push import DeviceEvent, Feed, NotStored, PushDriver, PushedPoint, Sample
from drivers.readings import Flaw, Quality, Result
from drivers.settings import DeviceSettings, LineSettings, Point

__all__ = [
    "BadRange",
    "Block",
    "Busy",
    "Cause",
    "Decoder",
    "DeviceEvent",
    "DeviceSettings",
    "Driver",
    "DriverError",
    "Feed",
    "Flaw",
    "Line",
    "LineDown",
    "LineSettings",
    "NoReply",
    "NotStored",
    "OutcomeUnknown",
    "Point",
    "Protocol",
    "PushDriver",
    "PushedPoint",
    "Quality",
    "ReadPlan",
    "Refused",
    "Result",
    "Sample",
    "joined",
    "msg",
    "plural",
    "protocols",
]
