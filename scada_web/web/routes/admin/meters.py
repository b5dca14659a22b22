"""Choosing which of an SM160's meters and quantities become tags."""

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from scada_web.acquisition.sm160.collector import BACKFILL_DAYS
from scada_web.acquisition.sm160.concentrator import Concentrator
from scada_web.acquisition.sm160.identity import meter_title
from scada_web.acquisition.sm160.messages import failure
from scada_web.acquisition.sm160.quantities import describe
from scada_web.acquisition.sm160.records import RESULT
from scada_web.acquisition.sm160.selection import Source, chosen_tags, sources_by_tag
from scada_web.core.events import EventKind
from scada_web.core.times import iso_utc
from scada_web.project.yaml.document import keys_of
from scada_web.runtime.plant import Plant
from scada_web.web.admin.saving import save
from scada_web.web.encoding import JsonResponse
from scada_web.web.guards import Admin, RunningPlant
from scada_web.web.rendering import render

router = APIRouter(tags=["admin"])

_METERS = "/api/v1/admin/devices/{name}/meters"


class Choice(BaseModel):
    """Only what changes, so that two admins do not undo each other's ticks."""

    model_config = ConfigDict(extra="forbid")

    add: list[Source] = Field([], max_length=2000)
    remove: list[Source] = Field([], max_length=2000)


@router.get("/admin/devices/{name}/meters", include_in_schema=False)
async def meters_page(request: Request, _caller: Admin, plant: RunningPlant, name: str) -> Response:
    _concentrator(plant, name)
    return render(request, "admin/meters.html", name=name, backfill_days=BACKFILL_DAYS)


@router.get(_METERS, summary="The meters and quantities that an SM160 has")
async def get_meters(_caller: Admin, plant: RunningPlant, name: str) -> Response:
    return JsonResponse(_describe(_concentrator(plant, name)))


@router.post(_METERS, summary="Choose which of them are tags")
async def choose(caller: Admin, plant: RunningPlant, name: str, choice: Choice) -> Response:
    concentrator = _concentrator(plant, name)
    for meter, param in choice.add:
        if param not in concentrator.progress.newest.get(meter, ()):
            raise HTTPException(422, f"{name} has no record of {param} from meter {meter}.")
    entry = plant.store.device_entries().get(name)
    if entry is None:
        raise HTTPException(409, f"Someone has removed or renamed {name}.")
    before = keys_of(entry.written.get("tags"))
    tags = chosen_tags(concentrator.device, before, choice.add, set(choice.remove))
    if tags != before:
        values = {**entry.written, "tags": tags or None}
        await save(plant, lambda: plant.store.put_device(name, values, entry.revision))
        added, removed = len(tags.keys() - before.keys()), len(before.keys() - tags.keys())
        message = f"Meter tags of {name}: {added} added, {removed} removed"
        plant.log(EventKind.CHANGE, name, message, caller.name)
    return JsonResponse(_describe(_concentrator(plant, name)))


def _concentrator(plant: Plant, name: str) -> Concentrator:
    if name not in plant.meters.concentrators:
        raise HTTPException(404, f"There is no SM160 {name}.")
    return plant.meters.concentrators[name]


def _describe(concentrator: Concentrator) -> dict[str, object]:
    progress = concentrator.progress
    tags = {source: name for name, source in sources_by_tag(concentrator.device).items()}
    meters = {*filter(None, progress.listed.values()), *(meter for meter, _ in tags)}
    return {
        "trouble": concentrator.failure or concentrator.trouble,
        "read": concentrator.read_ms and iso_utc(concentrator.read_ms),
        "days_left": len(concentrator.collector.backlog()),
        "sure_from": iso_utc(progress.sure_from_ms) if progress.sure_from_ms else None,
        "meters": [_describe_meter(concentrator, meter, tags) for meter in sorted(meters)],
    }


def _describe_meter(
    concentrator: Concentrator, meter: str, tags: dict[Source, str]
) -> dict[str, object]:
    progress = concentrator.progress
    found = progress.newest.get(meter, {})
    params = {*(found.keys() - {RESULT}), *(param for own, param in tags if own == meter)}
    result = found.get(RESULT)
    return {
        "meter": meter,
        "title": meter_title(meter),
        "prefix": next((key for key, own in progress.listed.items() if own == meter), None),
        "failure": failure(result.value) if result and result.value else None,
        "quantities": [
            {
                "param": param,
                "title": describe(param).title,
                "unit": describe(param).unit,
                "tag": tags.get((meter, param)),
                "reading": concentrator.reading(meter, param).to_json(),
            }
            for param in sorted(params, key=_place_in_list)
        ],
    }


def _place_in_list(param: str) -> tuple[bool, bool, str, str]:
    quantity = describe(param)
    return quantity.title == param, quantity.measure == "other", quantity.title, param
