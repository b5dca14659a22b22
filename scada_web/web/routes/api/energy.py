"""The Energy page and its exports. Plain `def`, so that all of it runs off the event loop."""

import re
from dataclasses import replace
from datetime import date, timedelta
from typing import Annotated, NamedTuple
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response

from drivers import msg
from scada_web.core.times import to_datetime
from scada_web.historian.energy import charts
from scada_web.historian.energy.export import Table, statement_csv, statement_xlsx
from scada_web.historian.energy.meters import Channel, Meter, find_meters, read_expiry, read_records
from scada_web.historian.energy.statement import MONTHS, Statement, draw_up, edges_needed
from scada_web.historian.export.spreadsheet import XLSX_MEDIA_TYPE
from scada_web.historian.export.styles import Preset
from scada_web.historian.health import ArchiveState
from scada_web.runtime.plant import Plant
from scada_web.web.downloads import file_headers
from scada_web.web.guards import Engineer, RunningPlant, Viewer
from scada_web.web.rendering import render
from scada_web.web.routes.api.history import query_refusals

router = APIRouter(tags=["energy"])

_FIRST_DAY = date(2000, 1, 1)
_METER = "DEVICE.KIND-SERIAL, or the id of a counter tag; by default the first."
_MAX_NAMED = 20


class _Answer(NamedTuple):
    meter: Meter
    channel: Channel
    today: date
    statement: Statement


class _EnergyQuery:
    def __init__(
        self,
        *,
        meter: Annotated[str, Query(description=_METER)] = "",
        channel: Annotated[Channel | None, Query(description="By default its first.")] = None,
        day: Annotated[date | None, Query(description="By default today.")] = None,
    ) -> None:
        self._meter, self._channel, self._day = meter, channel, day

    def answer(self, plant: Plant, month_count: int = MONTHS) -> _Answer:
        project = plant.project
        meters = list(find_meters(project))
        meter = next((each for each in meters if self._meter in ("", each.id)), None)
        if meter is None:
            known = ", ".join(each.id for each in meters[:_MAX_NAMED]) or msg("none")
            if len(meters) > _MAX_NAMED:
                known = msg("{names} and {count} more", known, len(meters) - _MAX_NAMED)
            refusal = msg("No meter {meter!r}. This project has: {known}.", self._meter[:80], known)
            raise HTTPException(404, refusal)
        channel = self._channel or next(iter(meter.channels))
        if channel not in meter.channels:
            names = meter.id, channel, ", ".join(meter.channels)
            raise HTTPException(
                404, msg("{meter} has no tags for {channel}, only for {known}.", *names)
            )
        now_ms = plant.clock()
        today = to_datetime(now_ms).astimezone(meter.zone).date()
        day = self._day or today
        if not _FIRST_DAY <= day <= today:
            days = _FIRST_DAY, today, day
            raise HTTPException(
                422, msg("day: choose one from {first} to {last}, not {day}.", *days)
            )
        edges = edges_needed(day, meter.zone, month_count)
        with query_refusals():
            records = read_records(plant.engine, project, meter, channel, edges, now_ms)
            expired_ms = read_expiry(plant.engine, edges[0])
        statement = draw_up(records, day, meter.zone, now_ms, month_count)
        return _Answer(meter, channel, today, replace(statement, expired_until_ms=expired_ms))


EnergyQuery = Annotated[_EnergyQuery, Depends()]


@router.get("/energy", include_in_schema=False)
def energy_page(
    _caller: Viewer, plant: RunningPlant, request: Request, query: EnergyQuery
) -> Response:
    if not (meters := list(find_meters(plant.project))):
        return render(request, "energy.html")
    meter, channel, today, statement = query.answer(plant)
    return render(
        request,
        "energy.html",
        meters=meters,
        meter=meter,
        channel=channel,
        units=meter.units(channel),
        statement=statement,
        profile_chart=charts.profile_chart(statement),
        days_chart=charts.days_chart(statement),
        months_chart=charts.months_chart(statement),
        first_day=_FIRST_DAY,
        today=today,
        earlier=statement.day - timedelta(days=1),
        later=statement.day + timedelta(days=1),
        query=lambda day: urlencode({"meter": meter.id, "channel": channel, "day": day}),
        is_behind=plant.archive.health.state is not ArchiveState.OK,
    )


@router.get("/api/v1/energy.csv", response_class=Response, summary="One table of a meter")
def energy_csv(
    _caller: Engineer,
    plant: RunningPlant,
    query: EnergyQuery,
    table: Table = Table.DAYS,
    preset: Preset = Preset.PLAIN,
) -> Response:
    answer = query.answer(plant, MONTHS if table is Table.MONTHS else 1)
    content = statement_csv(answer.statement, table, answer.meter.units(answer.channel), preset)
    return _download(answer, content, f"-{table}.csv", "text/csv")


@router.get("/api/v1/energy.xlsx", response_class=Response, summary="All tables of a meter")
def energy_workbook(_caller: Engineer, plant: RunningPlant, query: EnergyQuery) -> Response:
    answer = query.answer(plant)
    title = answer.meter.title if answer.meter.tag else f"{answer.meter.title}, {answer.channel}"
    content = statement_xlsx(answer.statement, title, answer.meter.units(answer.channel))
    return _download(answer, content, ".xlsx", XLSX_MEDIA_TYPE)


def _download(answer: _Answer, content: bytes, ending: str, media_type: str) -> Response:
    meter = answer.meter
    which = meter.id if meter.tag else f"{meter.id.rpartition('-')[2]}-{answer.channel}"
    name = f"energy-{re.sub(r'[^A-Za-z0-9_.-]', '', which)}-{answer.statement.day}{ending}"
    headers = file_headers(name, answer.statement.expired_until_ms)
    return Response(content, 200, headers, media_type)
