"""The server's own health, for Prometheus."""

import asyncio
import importlib
from collections.abc import Callable, Coroutine

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse
from fastapi.routing import APIRoute

from scada_web.web.encoding import JsonResponse
from scada_web.web.guards import Viewer
from scada_web.web.services import RunningServices


class _ForPrograms(APIRoute):
    """Sent to the sign-in page, Prometheus would complain of its HTML instead of the token."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[object, object, Response]]:
        handle = super().get_route_handler()

        async def handle_plainly(request: Request) -> Response:
            try:
                return await handle(request)
            except HTTPException as error:
                return JsonResponse({"detail": error.detail}, error.status_code, error.headers)

        return handle_plainly


router = APIRouter(tags=["status"], route_class=_ForPrograms)


@router.get("/metrics", response_class=PlainTextResponse, summary="Health, as Prometheus text")
async def get_metrics(_caller: Viewer, services: RunningServices) -> Response:
    # Its library is too slow to import at the start, or on the event loop.
    await asyncio.to_thread(importlib.import_module, "scada_web.links.metrics")
    from scada_web.links.metrics import CONTENT_TYPE, exposition

    viewers = services.broadcaster.viewer_count
    text = await exposition(services.plant, services.links.links, viewers)
    return Response(text, media_type=CONTENT_TYPE)
