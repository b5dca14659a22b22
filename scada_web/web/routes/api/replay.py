"""The readings of one past moment, for replay. A plain `def`, so it runs off the event loop."""

from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Response

from drivers import msg
from scada_web.core.times import iso_utc, to_datetime
from scada_web.historian.query.reader import read_moment
from scada_web.historian.query.request import choose_tags, parse_time_ms
from scada_web.historian.storage.samples import Samples
from scada_web.web.encoding import JsonResponse
from scada_web.web.guards import RunningPlant, Viewer
from scada_web.web.routes.api.history import query_refusals

router = APIRouter(include_in_schema=False)

_SETTLED_MS = 2000  # newer samples may not be in the database yet
_MAX_TAGS = 200


@router.get("/page/replay")
def moment(_caller: Viewer, plant: RunningPlant, at: str = "", tags: str = "") -> Response:
    """No time, or one past what is archived, gives the latest. A tag with no sample is left out."""
    if tags.count(",") >= _MAX_TAGS:
        raise HTTPException(422, msg("Ask for at most {limit} tags at a time.", _MAX_TAGS))
    latest_ms = plant.clock() - _SETTLED_MS
    with query_refusals():
        zone, now = ZoneInfo(plant.project.server.timezone), to_datetime(plant.clock())
        time_ms = min(parse_time_ms(at.strip(), now, zone), latest_ms) if at.strip() else latest_ms
        # A screen may name a tag that the project lacks, which must not spoil the rest.
        names = [name.strip() for name in tags.split(",")]
        chosen = choose_tags(plant.engine, tags, names) if any(names) else {}
        found = read_moment(plant.engine, chosen, time_ms, plant.clock())
    values = {name: _reading(samples) for name, samples in found.items() if samples}
    return JsonResponse({"time": iso_utc(time_ms), "latest": iso_utc(latest_ms), "values": values})


def _reading(samples: Samples) -> dict[str, object]:
    last = samples[-1:]
    time = iso_utc(int(last.times[0]))
    return {"value": last.values()[0], "quality": last.qualities()[0], "time": time}
