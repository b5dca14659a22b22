"""What those who watch without signing in are not told: which users exist."""

from collections.abc import Iterable
from dataclasses import replace

from sqlalchemy import Engine

from scada_web.access.roles import Caller
from scada_web.alarms.model import Alarm
from scada_web.core.events import EventKind
from scada_web.historian.event_log import EventFilter, LoggedEvent, find_events

_PRIVATE_KINDS = (EventKind.SIGN_IN, EventKind.CHANGE)  # their messages hold names and addresses
_BATCH = 500


def alarms_for(caller: Caller, alarms: Iterable[Alarm]) -> list[Alarm]:
    if caller.name is not None:
        return list(alarms)
    return [alarm._replace(user=None) if alarm.user else alarm for alarm in alarms]


def events_for(
    caller: Caller, engine: Engine, wanted: EventFilter, limit: int, cursor: str | None
) -> list[LoggedEvent]:
    """A page of the event log, as this caller may see it. Blocks."""
    if caller.name is not None:
        return find_events(engine, wanted, limit, cursor)
    kinds = [kind for kind in wanted.kinds or EventKind if kind not in _PRIVATE_KINDS]
    text = (wanted.text or "").lower()
    shown: list[LoggedEvent] = []
    while kinds and len(shown) < limit:
        found = find_events(engine, replace(wanted, kinds=kinds), max(limit, _BATCH), cursor)
        # The search covers the user too, so what it found by that alone would confirm a guess.
        shown += [
            event._replace(user=None)
            for event in found
            if text in event.message.lower() or text in event.source.lower()
        ]
        if len(found) < max(limit, _BATCH):
            break
        cursor = found[-1].cursor
    return shown[:limit]
