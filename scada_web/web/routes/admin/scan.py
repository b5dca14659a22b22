"""Looking for devices on one of the project's lines."""

import asyncio
import itertools
from weakref import WeakKeyDictionary

from fastapi import APIRouter, HTTPException, Request, Response

from drivers import LineDown, protocols
from scada_web.core.events import EventKind
from scada_web.engineering.scan.options import ScanOptions, possible_protocols, usual_protocols
from scada_web.engineering.scan.scanner import Found, Scan
from scada_web.project.model import Device
from scada_web.runtime.plant import Plant
from scada_web.web.encoding import JsonResponse
from scada_web.web.guards import Admin, RunningPlant
from scada_web.web.rendering import render

router = APIRouter(tags=["admin"])

_SCAN = "/api/v1/admin/lines/{name}/scan"
# Each line's latest scan, so that a page that is opened again finds it.
_scans: WeakKeyDictionary[Plant, dict[str, Scan]] = WeakKeyDictionary()


@router.get("/admin/scan", include_in_schema=False)
def scan_page(request: Request, _caller: Admin, plant: RunningPlant) -> Response:
    lines = {}
    for name, line in plant.project.lines.items():
        devices = _devices_on(plant, name)
        if line.enabled:
            lines[name] = {
                "possible": possible_protocols(line, devices),
                "usual": usual_protocols(line, devices),
                "isIdle": line.transport.is_serial
                and not any(d.enabled and d.tags for d in devices),
            }
    titles = {name: protocol.title for name, protocol in protocols().items()}
    return render(request, "admin/scan.html", data={"lines": lines, "titles": titles})


@router.post(_SCAN, status_code=202, summary="Start looking for devices on a line")
async def start_scan(
    caller: Admin, plant: RunningPlant, name: str, options: ScanOptions
) -> Response:
    profiles = await asyncio.to_thread(plant.store.profiles)
    earlier = _latest(plant, name)
    if earlier and not earlier.task.done():
        raise HTTPException(409, f"Line {name} is being scanned already.")
    try:
        scan = Scan(plant.poller, name, options, _devices_on(plant, name), profiles.values())
    except LineDown as error:
        raise HTTPException(409, str(error)) from None
    except ValueError as error:
        raise HTTPException(422, str(error)) from None
    _scans.setdefault(plant, {})[name] = scan
    plant.log(EventKind.SERVER, name, "Scanning for devices", caller.name)
    return JsonResponse(_describe(plant, name, scan), 202)


@router.get(_SCAN, summary="A line's latest scan, or null")
async def get_scan(_caller: Admin, plant: RunningPlant, name: str) -> Response:
    scan = _latest(plant, name)
    return JsonResponse(scan and _describe(plant, name, scan))


@router.delete(_SCAN, summary="Stop a scan")
async def cancel_scan(_caller: Admin, plant: RunningPlant, name: str) -> Response:
    if scan := _latest(plant, name):
        await scan.cancel()
    return JsonResponse(scan and _describe(plant, name, scan))


def _latest(plant: Plant, name: str) -> Scan | None:
    if name not in plant.project.lines:
        raise HTTPException(404, f"There is no line {name}.")
    scan, line = _scans.get(plant, {}).get(name), plant.project.lines[name]
    # What was found on another port is not on this line.
    return scan if scan and scan.line.transport.identity == line.transport.identity else None


def _devices_on(plant: Plant, line: str) -> list[Device]:
    return [device for device in plant.project.devices.values() if device.line == line]


def _describe(plant: Plant, name: str, scan: Scan) -> dict[str, object]:
    return {
        "state": scan.state,
        "error": scan.error,
        "done": scan.done,
        "total": scan.total,
        "trying": scan.trying,
        "heard_late_replies": scan.heard_late_replies,
        "heard_garbage": scan.heard_garbage,
        "line_has_devices": bool(_devices_on(plant, name)),
        "found": [_describe_found(plant, name, scan, each) for each in scan.found],
    }


def _describe_found(plant: Plant, name: str, scan: Scan, found: Found) -> dict[str, object]:
    line, speed = plant.project.lines.get(name), (found.baud, found.format)
    is_elsewhere = (
        line is not None and line.transport.is_serial and speed != (line.baud, line.format)
    )
    known = (
        d.name for d in _devices_on(plant, name) if found.is_at(d.protocol, d.settings.address)
    )
    return {
        "values": scan.entry(found),
        "last_address": found.last_address,
        "answers_any_address": found.answers_any_address,
        "other_speed": {"baud": found.baud, "format": found.format} if is_elsewhere else None,
        "identity": found.identity,
        "profile_title": found.profile and found.profile.title,
        "device": next(known, None),
        "free_name": _free_name(plant, found),
    }


def _free_name(plant: Plant, found: Found) -> str:
    kind = found.profile.name if found.profile else found.protocol
    stem = f"{kind.removesuffix('-modbus').removesuffix('-dcon')}-{found.address}"
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(name for name in names if name not in plant.project.devices)
