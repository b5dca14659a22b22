"""Resetting and presetting the totals of computed tags."""

import asyncio

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict

from drivers import joined, msg
from scada_web.core.events import EventKind
from scada_web.project.problems import quote
from scada_web.web.guards import Engineer, RunningPlant
from scada_web.web.middleware.reply_language import Translated

router = APIRouter(prefix="/api/v1", tags=["computed"])

_SAVE_TIMEOUT_S = 5.0


class Total(BaseModel):
    tag: str
    values: list[float]


class TotalPreset(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    value: float


@router.get("/totals", summary="The computed tags that have a total, a count or run hours")
async def get_totals(_caller: Engineer, plant: RunningPlant) -> dict[str, list[Total]]:
    totals = plant.computed.totals()
    return {"totals": [Total(tag=tag, values=values) for tag, values in totals.items()]}


@router.post("/tags/{tag}/preset", summary="Make a total count on from a value")
async def preset_total(
    tag: str, preset: TotalPreset, caller: Engineer, plant: RunningPlant
) -> Translated[dict[str, str]]:
    if tag not in plant.project.tags:
        raise HTTPException(404, msg("There is no tag {tag}.", quote(tag)))
    before = joined(msg("{total:.12g}", total) for total in plant.computed.totals().get(tag, ()))
    try:
        saved = plant.computed.preset(tag, preset.value)
    except ValueError as error:
        raise HTTPException(422, str(error)) from None
    message = msg("Total set from {before} to {value:.12g}", before, preset.value)
    plant.log(EventKind.CHANGE, tag, message, caller.name)
    try:
        await asyncio.wait_for(asyncio.wrap_future(saved), _SAVE_TIMEOUT_S)
    except TimeoutError:
        message = msg("{change}; it will be saved once the database answers", message)
    return {"message": message}
