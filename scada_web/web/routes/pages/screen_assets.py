"""The drawings and images that screens show."""

import asyncio
from collections import Counter

from fastapi import APIRouter, HTTPException, Request, Response

from drivers import msg
from scada_web.core.events import EventKind
from scada_web.project.problems import ProjectError
from scada_web.screens.pictures import (
    FOLDER,
    check_picture,
    list_pictures,
    read_picture,
    store_picture,
)
from scada_web.screens.svg.filter import Loss
from scada_web.screens.svg.reading import BadPicture
from scada_web.web.encoding import JsonResponse
from scada_web.web.guards import Engineer, RunningPlant, Viewer

router = APIRouter(prefix="/page/images", include_in_schema=False)

# A second barrier behind the filter, for a drawing that is opened by itself.
_POLICY = "default-src 'none'; img-src data:; sandbox"
_EXAMPLES = 8


@router.get("")
def picture_names(_caller: Engineer, plant: RunningPlant) -> Response:
    return JsonResponse({"files": list(list_pictures(plant.project.folder))})


@router.post("")
async def add_picture(caller: Engineer, plant: RunningPlant, request: Request) -> Response:
    """The body is the file."""
    try:
        picture = await asyncio.to_thread(check_picture, await request.body())
        name = await asyncio.to_thread(store_picture, plant.project.folder, picture)
    except BadPicture as error:
        raise HTTPException(422, msg("This file cannot be used: {reason}.", error)) from None
    except ProjectError as error:
        raise HTTPException(503, str(error)) from None
    plant.log(EventKind.CHANGE, "screens", msg("Added {entry}", f"{FOLDER}/{name}"), caller.name)
    dropped = _summarise(picture.dropped)
    return JsonResponse({"file": name, "size": picture.size, "dropped": dropped}, 201)


def _summarise(dropped: Counter[tuple[Loss, str]]) -> list[dict[str, object]]:
    kinds = {kind: {name: n for (of, name), n in dropped.items() if of is kind} for kind in Loss}
    return [
        {"kind": kind, "count": sum(names.values()), "examples": [*filter(None, names)][:_EXAMPLES]}
        for kind, names in kinds.items()
        if names
    ]


@router.get("/{name}")
def get_picture(_caller: Viewer, plant: RunningPlant, request: Request, name: str) -> Response:
    path = list_pictures(plant.project.folder).get(name)
    if path is None:
        raise HTTPException(404, msg("There is no {folder}/{name} in the project.", FOLDER, name))
    try:
        picture = read_picture(path)
    except BadPicture as error:
        raise HTTPException(
            422, msg("{folder}/{name} cannot be used: {reason}.", FOLDER, name, error)
        ) from None
    etag = f'W/"{picture.digest}"'
    headers = {"ETag": etag, "Cache-Control": "no-cache", "Content-Security-Policy": _POLICY}
    if etag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(picture.content, headers=headers, media_type=picture.media_type)
