"""Collection results and meter events, in words."""

from scada_web.acquisition.sm160.records import RESULT, Record
from scada_web.core.events import Event, EventKind

_FAILURES = {
    0xA001: "the meter's password is wrong",
    0xA002: "the meter does not answer",
    0xA003: "the meter found an error in the request",
    0xA004: "the meter's reply has a bad checksum",
    0xA005: "the meter's reply is too long",
    0xA006: "the request is too long",
    0xA009: "the meter's protocol is not supported",
    0xA00C: "the meter's serial number has changed",
    0xA00D: "the meter has no address",
    0xA00E: "the meter answered another request",
    0xA00F: "the SM160 had an internal error",
}
_EVENTS = {
    1008: (EventKind.CHANGE, "the SM160's clock was corrected by {value:+.10g} s"),
    1009: (EventKind.CHANGE, "the SM160's clock was set, moving by {value:+.10g} s"),
    2001: (EventKind.RECOVERY, "the meter was switched on"),
    2002: (EventKind.ERROR, "the meter was switched off"),
    2003: (EventKind.CHANGE, "the meter restarted"),
    2004: (EventKind.CHANGE, "the meter's configuration was changed"),
    2005: (EventKind.CHANGE, "the meter's event log was cleared"),
    2006: (EventKind.CHANGE, "the meter's clock was set"),
    2007: (EventKind.CHANGE, "the meter's clock was corrected"),
}
_UNKNOWN_EVENT = (EventKind.CHANGE, "event {code}, with the value {value:.10g}")


def failure(result: float) -> str:
    return _FAILURES.get(int(result), f"collection failed with code {int(result)}")


def event_of(record: Record, source: str, who: str) -> Event:
    if record.param != RESULT:
        kind, text = _EVENTS.get(record.code, _UNKNOWN_EVENT)
        text = text.format(code=record.code, value=record.value)
    elif record.value:
        kind, text = EventKind.ERROR, failure(record.value)
    else:
        kind, text = EventKind.RECOVERY, "its readings are being collected"
    return Event(record.time_ms, kind, source, f"{who}: {text}")
