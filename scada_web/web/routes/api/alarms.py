"""Alarms: lists, the banner's summary, health, and what operators do to them."""

import asyncio
from collections.abc import Callable
from enum import StrEnum
from typing import Annotated, TypeVar, TypeVarTuple
from weakref import WeakKeyDictionary
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from pydantic import BaseModel, ConfigDict, Field, StringConstraints
from sqlalchemy.exc import OperationalError

from drivers import msg
from drivers.toolkit.threads import compute
from scada_web.access.roles import Caller
from scada_web.alarms import health, journal
from scada_web.alarms.engine import MAX_SHELF_S, AlarmEngine, WrongState
from scada_web.alarms.machine import AWAITING, LISTED, State
from scada_web.alarms.model import Alarm
from scada_web.alarms.views import AlarmFilter, list_order, summarise, to_json
from scada_web.core.database import DatabaseError, describe
from scada_web.historian.query.request import ALL_TIME, TimeRange, parse_range
from scada_web.project.model import Priority
from scada_web.runtime.plant import Plant
from scada_web.web.encoding import JsonResponse, encode_json
from scada_web.web.guards import Engineer, Operator, RunningPlant, Viewer
from scada_web.web.middleware.reply_language import Translated, for_reader, reply_language
from scada_web.web.privacy import alarms_for
from scada_web.web.routes.api.history import query_refusals

router = APIRouter(prefix="/api/v1/alarms", tags=["alarms"])

_ACKNOWLEDGED_AT_ONCE = 100
# By `detail`, language and whether names are hidden, with the revision that each was made for.
_summaries: WeakKeyDictionary[AlarmEngine, dict[object, tuple[int, asyncio.Task[bytes]]]]
_summaries = WeakKeyDictionary()

_Choice = TypeVar("_Choice", bound=StrEnum)
_Arguments = TypeVarTuple("_Arguments")

Comment = Annotated[str, StringConstraints(strip_whitespace=True, max_length=500)]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)]


class _AlarmAction(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Acknowledgement(_AlarmAction):
    reason: Comment = ""


class ManyAcknowledgements(Acknowledgement):
    ids: list[str] | None = Field(None, max_length=100_000)
    revision: int | None = Field(None, description="Of the list that the operator saw.")


class Shelving(_AlarmAction):
    duration_s: float = Field(ge=1, le=MAX_SHELF_S, strict=True)
    reason: Reason


class OutOfService(_AlarmAction):
    reason: Reason


def _choices(name: str, text: str | None, kind: type[_Choice]) -> frozenset[_Choice]:
    if text == "all":
        return frozenset(kind)
    try:
        return frozenset(kind(word.strip()) for word in (text or "").split(",") if word.strip())
    except ValueError:
        detail = msg("{name}: give all, or some of {names}", name, ", ".join(kind))
        raise HTTPException(422, detail) from None


async def _filter(
    state: Annotated[str | None, Query(description="Comma-separated, or all.")] = None,
    priority: Annotated[str | None, Query(description="Comma-separated.")] = None,
    area: str | None = None,
    device: str | None = None,
    tag: str | None = None,
    text: Annotated[str, Query(description="In the id, message or area.")] = "",
) -> AlarmFilter:
    states = _choices("state", state, State) or LISTED
    priorities = _choices("priority", priority, Priority) or frozenset(Priority)
    place = area or None, device or None, tag or None
    return AlarmFilter(states, priorities, *place, text.strip(), reply_language())


Filter = Annotated[AlarmFilter, Depends(_filter)]


@router.get("")
async def list_alarms(
    caller: Viewer,
    plant: RunningPlant,
    wanted: Filter,
    limit: Annotated[int | None, Query(ge=1)] = None,
    offset: Annotated[int, Query(ge=0)] = 0,
    at: Annotated[str | None, Query(description="A past time, instead of now.")] = None,
) -> Response:
    """Those active or not yet acknowledged, the most urgent first."""
    present = plant.alarms.all() if State.NORMAL in wanted.states else plant.alarms.abnormal()
    revision = None if at else plant.alarms.revision

    def answer() -> Response:
        alarms = journal.states_at(plant.engine, _range(plant, at, None).from_ms) if at else present
        found = sorted(wanted.select(alarms), key=list_order)
        page = [to_json(alarm) for alarm in alarms_for(caller, found[offset:][:limit])]
        return JsonResponse({"alarms": page, "total": len(found), "revision": revision})

    return await (asyncio.to_thread(answer) if at else compute(answer))


@router.get("/summary")
async def alarm_summary(caller: Viewer, plant: RunningPlant, detail: bool = False) -> Response:
    """Counts and the top few. Made once for all who ask, so it is cheap to poll."""
    engine = plant.alarms
    made = _summaries.setdefault(engine, {})
    variant = detail, reply_language(), caller.name is None
    last = made.get(variant)
    if last is None or (last[0] != engine.revision and last[1].done()):
        alarms = alarms_for(caller, engine.abnormal())
        head = {"revision": engine.revision, "annunciated": engine.annunciated}
        making = compute(lambda: encode_json(head | for_reader(summarise(alarms, detail=detail))))
        last = made[variant] = engine.revision, asyncio.create_task(making)
    return Response(await asyncio.shield(last[1]), media_type="application/json")


@router.get("/health")
async def alarm_health(
    caller: Viewer,
    plant: RunningPlant,
    start: Annotated[str | None, Query(alias="from")] = None,
    to: str | None = None,
) -> Response:
    """Rate, floods, and the chattering, standing and worst alarms."""
    now_ms, present = plant.clock(), alarms_for(caller, plant.alarms.abnormal())
    from_ms, to_ms = _range(plant, start, to)
    if to_ms == ALL_TIME.to_ms:
        to_ms = max(now_ms, from_ms)
    if from_ms == ALL_TIME.from_ms:
        from_ms = to_ms - health.DAY_MS
    if to_ms - from_ms > health.MAX_SPAN_MS:
        raise HTTPException(422, msg("Ask for at most 31 days at a time."))
    try:
        found = await asyncio.to_thread(
            health.measure, plant.engine, from_ms, to_ms, present, now_ms
        )
    except OperationalError as error:
        reason = msg("cannot read the alarms' history: {reason}", describe(error))
        raise DatabaseError(reason) from None
    return JsonResponse(found)


@router.post("/ack")
async def acknowledge_many(
    caller: Operator, plant: RunningPlant, wanted: Filter, body: ManyAcknowledgements
) -> Translated[dict[str, int | str]]:
    """Those in `ids`, or all raised up to `revision`, that fit the filters and await it.

    An id outside the caller's areas refuses the whole request. By `revision`, such alarms are left
    as they are and counted in `outside_areas`; it is refused if there are no others.
    """
    if body.ids is None and body.revision is None:
        raise HTTPException(422, msg("Give `ids`, or the `revision` of the list that you saw."))
    engine, count = plant.alarms, 0
    revision = engine.revision if body.revision is None else body.revision
    ids = None if body.ids is None else set(body.ids)

    def awaits(alarm: Alarm) -> bool:
        return alarm.state in AWAITING and not engine.came_after(alarm.id, revision)

    chosen = [each for each in wanted.select(engine.abnormal()) if ids is None or each.id in ids]
    chosen = list(filter(awaits, chosen))
    outside = [each for each in chosen if not any(map(caller.may_operate, each.areas))]
    if outside and (ids is not None or len(outside) == len(chosen)):
        _check_caller(caller, outside[0])
    for alarm_id in [each.id for each in chosen]:
        alarm = engine.get(alarm_id)
        if alarm and awaits(alarm) and not _refusal(caller, alarm):
            engine.acknowledge(alarm_id, caller.name, body.reason)
            count += 1
            if count % _ACKNOWLEDGED_AT_ONCE == 0:
                await asyncio.sleep(0)
    left = {"outside_areas": len(outside)} if outside else {}
    return {"acknowledged": count, **left, **await _save(plant)}


@router.post("/{alarm_id}/ack")
async def acknowledge(
    caller: Operator, plant: RunningPlant, alarm_id: str, body: Acknowledgement | None = None
) -> Response:
    reason = body.reason if body else ""
    return await _act(plant, caller, plant.alarms.acknowledge, alarm_id, caller.name, reason)


@router.post("/{alarm_id}/shelve")
async def shelve(caller: Operator, plant: RunningPlant, alarm_id: str, body: Shelving) -> Response:
    return await _act(
        plant, caller, plant.alarms.shelve, alarm_id, caller.name, body.reason, body.duration_s
    )


@router.post("/{alarm_id}/unshelve")
async def unshelve(caller: Operator, plant: RunningPlant, alarm_id: str) -> Response:
    return await _act(plant, caller, plant.alarms.unshelve, alarm_id, caller.name)


@router.post("/{alarm_id}/out-of-service")
async def take_out_of_service(
    caller: Engineer, plant: RunningPlant, alarm_id: str, body: OutOfService
) -> Response:
    return await _act(plant, caller, plant.alarms.take_out, alarm_id, caller.name, body.reason)


@router.post("/{alarm_id}/in-service")
async def put_back_in_service(caller: Engineer, plant: RunningPlant, alarm_id: str) -> Response:
    return await _act(plant, caller, plant.alarms.put_back, alarm_id, caller.name)


async def _act(
    plant: Plant,
    caller: Caller,
    action: Callable[[str, *_Arguments], None],
    alarm_id: str,
    *arguments: *_Arguments,
) -> Response:
    if plant.alarms.get(alarm_id) is None:
        raise HTTPException(404, msg("There is no alarm {alarm}.", alarm_id))
    _check_caller(caller, plant.alarms[alarm_id])
    try:
        action(alarm_id, *arguments)
    except WrongState as error:
        raise HTTPException(409, str(error)) from None
    alarm = plant.alarms[alarm_id]
    return JsonResponse(to_json(alarm) | await _save(plant))


def _refusal(caller: Caller, alarm: Alarm) -> str | None:
    return caller.refusal(alarm.id, next(filter(caller.may_operate, alarm.areas), alarm.area))


def _check_caller(caller: Caller, alarm: Alarm) -> None:
    if reason := _refusal(caller, alarm):
        raise HTTPException(403, msg("Refused: {reason}.", reason))


async def _save(plant: Plant) -> dict[str, str]:
    """What was done is in force whether or not it can be saved now, so that is no error."""
    try:
        await plant.alarm_recorder.flush()
    except DatabaseError as error:
        return {"warning": str(error)}
    return {}


def _range(plant: Plant, start: str | None, to: str | None) -> TimeRange:
    with query_refusals():
        return parse_range(start, to, ZoneInfo(plant.project.server.timezone))
