"""Transitions as they are stored: the states to restore, and those of any past moment."""

import json

import sqlalchemy as sa
from sqlalchemy import Engine, select
from sqlalchemy.exc import SQLAlchemyError

from drivers import msg
from scada_web.alarms.machine import State
from scada_web.alarms.model import Alarm, Transition
from scada_web.core.database import DatabaseError, describe, reading, writing
from scada_web.core.translations import dump_message, load_message
from scada_web.historian.ingest.alarm_journal import (
    JournalRow,
    LastingStates,
    read_transitions,
    transitions,
)
from scada_web.historian.storage.tables import NAME_LENGTH, event_table
from scada_web.project.model import Priority

_TRIM_ROWS = 500
_MESSAGES = ("message", "advice", "rule", "detail")  # the fields that may hold a text of ours
_MAX_DATA = 65_535  # of MariaDB's TEXT
_columns = transitions.c


def row_of(transition: Transition) -> JournalRow:
    alarm = transition.alarm
    return JournalRow(
        transition.time_ms,
        alarm.id[:NAME_LENGTH],
        transition.action.value,
        alarm.state.value,
        alarm.priority.value,
        transition.annunciates,
        encode(alarm),
    )


def restored(lasting: LastingStates) -> list[Alarm]:
    return [decode(data) for _, data in lasting.values()]


def trim(engine: Engine) -> bool:
    """Drop some states that ended before the oldest event, and say whether there may be more."""
    with reading(engine) as connection:
        oldest_ms = connection.scalar(select(sa.func.min(event_table.c.time_ms))) or 0
        query = select(_columns.id).where(_columns.until_ms < oldest_ms).limit(_TRIM_ROWS)
        ids = connection.scalars(query).all()
    if ids:
        with writing(engine) as connection:
            connection.execute(sa.delete(transitions).where(_columns.id.in_(ids)))
    return bool(ids)


def last_states(engine: Engine) -> list[Alarm]:
    return _alarms(engine, _columns.until_ms.is_(None))


def states_at(engine: Engine, time_ms: int) -> list[Alarm]:
    """The alarms that were not normal at that moment."""
    lasts = _columns.until_ms.is_(None) | (_columns.until_ms > time_ms)
    return _alarms(engine, lasts & (_columns.time_ms <= time_ms))


def encode(alarm: Alarm) -> str:
    fields = alarm._asdict()
    dumped = {name: dump_message(fields[name]) for name in _MESSAGES}
    data = json.dumps(fields | {"messages": dumped}, separators=(",", ":"))
    return data if len(data) <= _MAX_DATA else json.dumps(fields)


def decode(data: str) -> Alarm:
    fields = json.loads(data)
    for name, dumped in fields.pop("messages", {}).items():
        fields[name] = load_message(fields[name], dumped)
    fields["other_areas"] = tuple(fields.get("other_areas", ()))
    alarm = Alarm(**fields)
    return alarm._replace(state=State(alarm.state), priority=Priority(alarm.priority))


def _alarms(engine: Engine, wanted: sa.ColumnElement[bool]) -> list[Alarm]:
    try:
        with reading(engine) as connection:
            rows = read_transitions(connection, wanted)
    except SQLAlchemyError as error:
        reason = msg("cannot read the alarm states: {reason}", describe(error))
        raise DatabaseError(reason) from None
    # After the clock was set back two states can cover one moment. The later one counts.
    alarms = (decode(row.data) for row in rows)
    return list({alarm.id: alarm for alarm in alarms}.values())
