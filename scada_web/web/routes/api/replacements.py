"""Recording that a meter was replaced. Plain `def`, so that all of it runs off the event loop."""

from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, ConfigDict, Field

from drivers import msg
from scada_web.core.database import writing
from scada_web.core.events import EventKind
from scada_web.core.times import iso_utc, to_datetime
from scada_web.historian.counters import recording
from scada_web.historian.counters.history import CounterHistory
from scada_web.historian.counters.judgement import DAY_MS
from scada_web.historian.counters.readings import DECIMALS
from scada_web.historian.counters.replacements import Replacement, delete_replacement
from scada_web.historian.query.request import (
    ALL_TIME,
    TimeRange,
    choose_tags,
    parse_range,
    parse_time_ms,
)
from scada_web.project.problems import quote
from scada_web.runtime.plant import Plant
from scada_web.web.guards import Engineer, RunningPlant
from scada_web.web.routes.api.history import From, To, query_refusals

router = APIRouter(prefix="/api/v1", tags=["energy"])

_USUAL_SPAN_MS = 31 * DAY_MS
_MAX_SPAN_MS = 367 * DAY_MS
_TAG = "The id of a counter."

_Reading = Annotated[float, Field(allow_inf_nan=False, ge=-1e20, le=1e20)]


class Record(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    tag: str = Field(description=_TAG)
    time: str = Field(description="As in `from`; between the two meters' readings.")
    closing: _Reading = Field(description="The old meter's last reading.")
    opening: _Reading = Field(description="The new meter's first reading.")


class TimedValue(BaseModel):
    time: str
    value: float


class Doubt(BaseModel):
    before: TimedValue
    after: TimedValue


class Records(BaseModel):
    replacements: list[Record]
    doubts: list[Doubt]


@router.get("/replacements", summary="A counter's recorded replacements, and those suspected")
def list_replacements(
    _caller: Engineer,
    plant: RunningPlant,
    tag: Annotated[str, Query(description=_TAG)],
    start: From = None,
    to: To = None,
) -> Records:
    """`from` and `to` are for the doubts: by default the last 31 days, and at most a year."""
    with query_refusals():
        history = _history(plant, tag)
        from_ms, to_ms = parse_range(start, to, _zone(plant), plant.clock)
        to_ms = min(to_ms, history.present_ms)
        from_ms = to_ms - _USUAL_SPAN_MS if from_ms == ALL_TIME.from_ms else min(from_ms, to_ms)
        span = TimeRange(max(from_ms, to_ms - _MAX_SPAN_MS), to_ms)
        return Records(
            replacements=[_record(tag, each) for each in history.replacements()],
            doubts=[
                Doubt(before=_timed(before), after=_timed(after))
                for before, after in recording.doubtful_steps(history, span)
            ],
        )


@router.post("/replacements", status_code=201, summary="Record that a meter was replaced")
def add_replacement(caller: Engineer, plant: RunningPlant, record: Record) -> Record:
    with query_refusals():
        readings = round(record.closing, DECIMALS), round(record.opening, DECIMALS)
        new = Replacement(_time_ms(plant, record.time), *readings)
        recording.record_replacement(_history(plant, record.tag), new, _zone(plant))
    message = msg("Recorded a replacement: {record}", _describe(plant, new))
    plant.log(EventKind.CHANGE, record.tag, message, caller.name)
    return _record(record.tag, new)


@router.delete("/replacements", summary="Delete the record of a replacement")
def remove_replacement(
    caller: Engineer,
    plant: RunningPlant,
    tag: Annotated[str, Query(description=_TAG)],
    time: Annotated[str, Query(description="The record's own.")],
) -> Record:
    with query_refusals():
        history, time_ms = _history(plant, tag), _time_ms(plant, time)
        old = next((each for each in history.replacements() if each.time_ms == time_ms), None)
        if old is None or history.tag_id is None:
            raise HTTPException(404, msg("No replacement is recorded at that time."))
        with writing(plant.engine) as connection:
            delete_replacement(connection, history.tag_id, time_ms)
    message = msg("Deleted the record of a replacement: {record}", _describe(plant, old))
    plant.log(EventKind.CHANGE, tag, message, caller.name)
    return _record(tag, old)


def _history(plant: Plant, name: str) -> CounterHistory:
    """Of any number, since a report may count one that is not marked as a counter."""
    tag = plant.project.tags.get(name)
    if tag is None:
        raise HTTPException(404, msg("There is no tag {tag}.", quote(name)))
    if tag.point.kind in ("bool", "text"):
        raise HTTPException(422, msg("only a number can be a `counter`"))
    tag_id = choose_tags(plant.engine, name, [name])[name]
    return CounterHistory(plant.engine, name, tag, tag_id, plant.clock())


def _zone(plant: Plant) -> ZoneInfo:
    return ZoneInfo(plant.project.server.timezone)


def _time_ms(plant: Plant, text: str) -> int:
    return parse_time_ms(text, to_datetime(plant.clock()), _zone(plant), "time: ")


def _record(tag: str, replacement: Replacement) -> Record:
    time_ms, closing, opening = replacement
    return Record(tag=tag, time=iso_utc(time_ms), closing=closing, opening=opening)


def _timed(reading: recording.CounterReading) -> TimedValue:
    return TimedValue(time=iso_utc(reading.time_ms), value=reading.value)


def _describe(plant: Plant, replacement: Replacement) -> str:
    time_ms, closing, opening = replacement
    time = recording.local_time(time_ms, _zone(plant))
    return msg("at {time}, closing {closing:.15g}, opening {opening:.15g}", time, closing, opening)
