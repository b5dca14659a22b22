"""The server's own health, for Prometheus."""

import asyncio
import importlib

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from scada_web.web.guards import Viewer
from scada_web.web.services import RunningServices

router = APIRouter(tags=["status"])


@router.get("/metrics", response_class=PlainTextResponse, summary="Health, as Prometheus text")
async def get_metrics(_caller: Viewer, services: RunningServices) -> Response:
    # Its library is too slow to import at the start, or on the event loop.
    await asyncio.to_thread(importlib.import_module, "scada_web.links.metrics")
    from scada_web.links.metrics import CONTENT_TYPE, exposition

    viewers = services.broadcaster.viewer_count
    text = await exposition(services.plant, services.links.links, viewers)
    return Response(text, media_type=CONTENT_TYPE)
