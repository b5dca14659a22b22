"""The latest values, and what each tag is."""

import asyncio
from collections.abc import Iterable, Sequence
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response
from pydantic import BaseModel, Field

from drivers import Quality, msg
from drivers.readings import Kind, Value
from scada_web.acquisition.snapshot import Snapshot
from scada_web.project.model import COMPUTED, Tag
from scada_web.web.encoding import JsonResponse, encode_json
from scada_web.web.guards import RunningPlant, Viewer
from scada_web.web.middleware.reply_language import reply_language
from scada_web.web.streaming.changes import read, reading_json
from scada_web.web.tag_json import describe_tag

router = APIRouter(prefix="/api/v1", tags=["values"])

_TAGS_PER_YIELD = 2_000  # then the event loop can attend to polls
_MAX_NAMED = 10


# These models describe replies in OpenAPI. Building them for every tag would be too slow.
class Reading(BaseModel):
    value: Value | None
    quality: Quality
    time: str | None
    reason: str | None


class Values(BaseModel):
    values: dict[str, Reading]


class TagDescription(BaseModel):
    id: str
    device: str
    name: str
    kind: Kind
    unit: str
    description: str
    decimals: int | None
    states: dict[str, str]
    bits: dict[str, str]
    location: str
    period_ms: int
    writable: dict[str, float | None] | None = None  # its limits, if it may be written


class Tags(BaseModel):
    tags: list[TagDescription]


class TagIds(BaseModel):
    tags: list[str] = Field(fail_fast=True)  # or a long wrong list would hold up the event loop


@router.get("/values", response_model=Values, summary="The latest readings")
async def get_values(
    _caller: Viewer,
    plant: RunningPlant,
    tags: Annotated[str, Query(description="Tag ids, with commas between; all if left out")] = "",
) -> Response:
    wanted = [tag for part in tags.split(",") if (tag := part.strip())]
    if unknown := [tag for tag in wanted if tag not in plant.snapshot]:
        named, more = ", ".join(unknown[:_MAX_NAMED]), len(unknown) - _MAX_NAMED
        listed = msg("{names} and {count} more", named, more) if more > 0 else named
        raise HTTPException(404, msg("No such tag: {tag}", listed))
    return await _values(plant.snapshot, wanted or plant.snapshot.tags())


@router.post("/values", response_model=Values, summary="The latest readings of a long list")
async def post_values(_caller: Viewer, plant: RunningPlant, wanted: TagIds) -> Response:
    """As on the stream, for which this stands in, an unknown tag is a `bad` reading."""
    return await _values(plant.snapshot, wanted.tags)


@router.get("/tags", response_model=Tags, summary="What each tag is")
def get_tags(_caller: Viewer, plant: RunningPlant, device: str | None = None) -> Response:
    project = plant.project
    tags: Iterable[Tag]
    if device is None:
        tags = project.tags.values()
    elif device == COMPUTED:
        tags = (entry.tag for entry in project.computed.values())
    elif device in project.devices:
        tags = project.devices[device].tags.values()
    else:
        raise HTTPException(404, msg("No such device: {device}", device))
    return JsonResponse({"tags": [describe_tag(tag) for tag in tags]})


async def _values(snapshot: Snapshot, tags: Sequence[str]) -> Response:
    tags, language = list(dict.fromkeys(tags)), reply_language()
    parts = []
    for start in range(0, len(tags), _TAGS_PER_YIELD):
        part = tags[start : start + _TAGS_PER_YIELD]
        readings = {tag: reading_json(read(snapshot, tag), language) for tag in part}
        parts.append(encode_json(readings)[1:-1])
        await asyncio.sleep(0)
    return Response(b'{"values":{%b}}' % b",".join(parts), media_type="application/json")
