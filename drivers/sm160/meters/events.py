"""Collection results and meter events, in words."""

from drivers import DeviceEvent, msg
from drivers.sm160.meters.records import RESULT, Record

_FAILURES = {
    0xA001: msg("the meter's password is wrong"),
    0xA002: msg("the meter does not answer"),
    0xA003: msg("the meter found an error in the request"),
    0xA004: msg("the meter's reply has a bad checksum"),
    0xA005: msg("the meter's reply is too long"),
    0xA006: msg("the request is too long"),
    0xA009: msg("the meter's protocol is not supported"),
    0xA00C: msg("the meter's serial number has changed"),
    0xA00D: msg("the meter has no address"),
    0xA00E: msg("the meter answered another request"),
    0xA00F: msg("the SM160 had an internal error"),
}
_EVENTS = {
    2001: DeviceEvent("recovery", msg("the meter was switched on")),
    2002: DeviceEvent("error", msg("the meter was switched off")),
    2003: DeviceEvent("change", msg("the meter restarted")),
    2004: DeviceEvent("change", msg("the meter's configuration was changed")),
    2005: DeviceEvent("change", msg("the meter's event log was cleared")),
    2006: DeviceEvent("change", msg("the meter's clock was set")),
    2007: DeviceEvent("change", msg("the meter's clock was corrected")),
}
_CLOCK_CORRECTED, _CLOCK_SET = 1008, 1009


def failure(result: float) -> str:
    return _FAILURES.get(int(result)) or msg("collection failed with code {code}", int(result))


def event_of(record: Record, who: str) -> DeviceEvent:
    if record.param != RESULT:
        event = _EVENTS.get(record.code) or DeviceEvent("change", _with_value(record))
    elif record.value:
        event = DeviceEvent("error", failure(record.value))
    else:
        event = DeviceEvent("recovery", msg("its readings are being collected"))
    return DeviceEvent(event.kind, msg("{meter}: {event}", who, event.message), record.time_ms)


def _with_value(record: Record) -> str:
    if record.code == _CLOCK_CORRECTED:
        return msg("the SM160's clock was corrected by {seconds:+.10g} s", record.value)
    if record.code == _CLOCK_SET:
        return msg("the SM160's clock was set, moving by {seconds:+.10g} s", record.value)
    return msg("event {code}, with the value {value:.10g}", record.code, record.value)
