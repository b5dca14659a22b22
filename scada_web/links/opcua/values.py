"""Readings as OPC UA values, with their quality as a status code (Part 8, 7.3 of the standard)."""

from typing import Any, NamedTuple

from asyncua import ua

from drivers import Quality, Value
from scada_web.acquisition.snapshot import NOT_READ_YET
from scada_web.core.readings import Reading
from scada_web.core.times import to_datetime
from scada_web.links.opcua.status import Code, UaFault, status
from scada_web.project.model import Tag

_TYPE_OF_KIND = {
    "bool": ua.VariantType.Boolean,
    "int": ua.VariantType.Int64,
    "float": ua.VariantType.Double,
    "text": ua.VariantType.String,
}
_UNECE = "http://www.opcfoundation.org/UA/units/un/cefact"
_NO_CODE = -1
_UNIT_CODES = {  # only where the spelling leaves no doubt
    "%": "P1",
    "°C": "CEL",
    "°F": "FAH",
    "K": "KEL",
    "V": "VLT",
    "kV": "KVT",
    "A": "AMP",
    "mA": "4K",
    "Hz": "HTZ",
    "W": "WTT",
    "kW": "KWT",
    "kWh": "KWH",
    "kVA": "KVA",
    "Pa": "PAL",
    "kPa": "KPA",
    "MPa": "MPA",
    "bar": "BAR",
    "mm": "MMT",
    "m": "MTR",
    "m³": "MTQ",
    "m³/h": "MQH",
    "kg": "KGM",
    "s": "SEC",
    "min": "MIN",
    "h": "HUR",
}
_WITH_SOURCE_TIME = (ua.TimestampsToReturn.Source, ua.TimestampsToReturn.Both)
_WITH_SERVER_TIME = (ua.TimestampsToReturn.Server, ua.TimestampsToReturn.Both)


class UaSample(NamedTuple):
    """A value with its status code and time. It is far lighter than asyncua's DataValue."""

    code: int
    value: Value | ua.Variant | None = None
    time_ms: int | None = None


def sample_of(reading: Reading | None) -> UaSample:
    """None is a tag that the project no longer has."""
    if reading is None:
        return UaSample(Code.BadNodeIdUnknown)
    value, quality, time_ms, _ = reading
    if quality is Quality.GOOD:
        return UaSample(Code.Good, value, time_ms)
    if quality is Quality.BAD:
        return UaSample(Code.Bad, None, time_ms)
    if value is not None:
        return UaSample(Code.UncertainNoCommunicationLastUsableValue, value, time_ms)
    if reading == NOT_READ_YET:
        return UaSample(Code.BadWaitingForInitialData)
    return UaSample(Code.BadNoCommunication, None, time_ms)


def when_stalled(last: UaSample | None) -> UaSample:
    """What is left of a sample while the plant's side does not answer."""
    if last is None or last.value is None:
        return UaSample(Code.BadNoCommunication)
    return last._replace(code=Code.UncertainLastUsableValue)


def type_of(tag: Tag) -> ua.VariantType:
    point = tag.point
    is_unsigned = getattr(point, "type", None) == "uint64" and min(point.scale, point.offset) >= 0
    if point.kind == "int" and is_unsigned:
        return ua.VariantType.UInt64
    return _TYPE_OF_KIND[point.kind]


def unit_information(unit: str) -> ua.EUInformation:
    code = _UNIT_CODES.get(unit)
    unit_id = int.from_bytes(code.encode()) if code else _NO_CODE
    return ua.EUInformation(_UNECE, unit_id, ua.LocalizedText(unit), ua.LocalizedText(unit))


def check_timestamps(wanted: ua.TimestampsToReturn) -> None:
    if wanted == ua.TimestampsToReturn.Invalid:
        raise UaFault(Code.BadTimestampsToReturnInvalid)


class ValueEncoder:
    """Makes the values of one reply, with the timestamps that were asked for."""

    def __init__(self, wanted: ua.TimestampsToReturn, now_ms: int) -> None:
        check_timestamps(wanted)
        self._with_source = wanted in _WITH_SOURCE_TIME
        self._server_time: Any = to_datetime(now_ms) if wanted in _WITH_SERVER_TIME else None

    def data_value(self, sample: UaSample, tag: Tag | None) -> ua.DataValue:
        source_time: Any = None
        if self._with_source and sample.time_ms is not None:
            source_time = to_datetime(sample.time_ms)
        variant = _variant(sample.value, tag)
        return ua.DataValue(variant, status(sample.code), source_time, self._server_time)


def _variant(value: Value | ua.Variant | None, tag: Tag | None) -> ua.Variant:
    """A value that its tag's type cannot hold, as in a retyped tag's history, keeps its own."""
    if isinstance(value, float):
        return ua.Variant(value, ua.VariantType.Double)
    if isinstance(value, ua.Variant):
        return value
    if value is None or isinstance(value, bool | str):
        return ua.Variant(value)
    declared = type_of(tag) if tag else ua.VariantType.Int64
    if declared is ua.VariantType.Double or not -(2**63) <= value < 2**64:
        return ua.Variant(float(value), ua.VariantType.Double)
    if value >= 2**63 or (declared is ua.VariantType.UInt64 and value >= 0):
        return ua.Variant(value, ua.VariantType.UInt64)
    return ua.Variant(value, ua.VariantType.Int64)
