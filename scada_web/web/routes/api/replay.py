"""The readings of one past moment, for replay. A plain `def`, so it runs off the event loop."""

from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Response
from sqlalchemy.exc import OperationalError

from scada_web.core.database import DatabaseError, describe
from scada_web.core.times import iso_utc
from scada_web.historian.query.moment import read_moment
from scada_web.historian.query.request import QueryError, choose_tags, parse_range
from scada_web.historian.storage.samples import Samples
from scada_web.runtime.plant import Plant
from scada_web.web.encoding import JsonResponse
from scada_web.web.guards import RunningPlant, Viewer

router = APIRouter(include_in_schema=False)

_SETTLED_MS = 2000  # newer samples may not be in the database yet
_MAX_TAGS = 200


@router.get("/page/replay")
def moment(_caller: Viewer, plant: RunningPlant, at: str = "", tags: str = "") -> Response:
    """No time, or one past what is archived, gives the latest. A tag with no sample is left out."""
    if tags.count(",") >= _MAX_TAGS:
        raise HTTPException(422, f"Ask for at most {_MAX_TAGS} tags at a time.")
    latest_ms = plant.clock() - _SETTLED_MS
    try:
        zone = ZoneInfo(plant.project.server.timezone)
        time_ms = min(parse_range(None, at.strip(), zone, plant.clock).to_ms, latest_ms)
    except QueryError as error:
        raise HTTPException(422, str(error).removeprefix("to: ")) from None
    try:
        found = _read(plant, tags, time_ms) if tags.strip(", ") else {}
    except OperationalError as error:
        raise DatabaseError(f"cannot read the archive: {describe(error)}") from None
    values = {name: _reading(samples) for name, samples in found.items() if samples}
    return JsonResponse({"time": iso_utc(time_ms), "latest": iso_utc(latest_ms), "values": values})


def _read(plant: Plant, tags: str, time_ms: int) -> dict[str, Samples]:
    # A screen may name a tag that the project lacks, which must not spoil the rest.
    chosen = choose_tags(plant.engine, tags, [name.strip() for name in tags.split(",")])
    return read_moment(plant.engine, chosen, time_ms, plant.clock())


def _reading(samples: Samples) -> dict[str, object]:
    last = samples[-1:]
    time = iso_utc(int(last.times[0]))
    return {"value": last.values()[0], "quality": last.qualities()[0], "time": time}
