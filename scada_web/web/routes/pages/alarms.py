"""The alarm pages. Each is a frame that its script fills from the API."""

from fastapi import APIRouter, Request, Response

from scada_web.web.guards import Viewer
from scada_web.web.rendering import render

router = APIRouter(prefix="/alarms", include_in_schema=False)


@router.get("")
def alarm_list(request: Request, _caller: Viewer) -> Response:
    return render(request, "alarms/list.html")


@router.get("/history")
def alarm_history(request: Request, _caller: Viewer) -> Response:
    return render(request, "alarms/history.html")


@router.get("/health")
def alarm_health(request: Request, _caller: Viewer) -> Response:
    return render(request, "alarms/health.html")
