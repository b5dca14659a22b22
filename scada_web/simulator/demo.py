"""The plant behind `scada-web demo`."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scada_web.project.files import PROJECT_FILE
from scada_web.simulator.bus import ModbusTcpBus, SerialBus
from scada_web.simulator.device import Device
from scada_web.simulator.plants.works import STEP_S as WORKS_STEP_S
from scada_web.simulator.plants.works import Works
from scada_web.simulator.pump_station import STEP_S, PumpStation
from scada_web.simulator.serving import Simulator

# Enough to load the demo project before its devices are served. Nothing connects to these.
UNSERVED_LINES = {
    "DEMO_DRIVE": "127.0.0.1:1",
    "DEMO_RS485": "127.0.0.1:2",
    "DEMO_SHOP": "127.0.0.1:3",
    "DEMO_YARD": "127.0.0.1:4",
}


@contextmanager
def run_demo_plant(station: PumpStation, works: Works | None = None) -> Iterator[dict[str, str]]:
    """Serve the plants, and give the environment variables that the demo project reads."""
    works = works or Works(time.monotonic)
    with Simulator() as simulator:

        def serve_serial(*devices: Device) -> str:
            bus = SerialBus(*devices)
            return simulator.serve_pty(bus) if _has_pty() else simulator.serve_tcp(bus).endpoint

        simulator.every(STEP_S, station.advance)
        simulator.every(WORKS_STEP_S, works.advance)
        yield {
            "DEMO_DRIVE": simulator.serve_tcp(ModbusTcpBus(station.drive)).endpoint,
            "DEMO_RS485": serve_serial(station.sensors, station.thermostat, station.plc),
            "DEMO_SHOP": simulator.serve_tcp(ModbusTcpBus(*works.shop.values())).endpoint,
            "DEMO_YARD": serve_serial(*works.yard.values()),
        }


def devices_by_name(station: PumpStation, works: Works) -> dict[str, Device]:
    """As the demo project names them."""
    return {
        "pump": station.drive,
        "sensors": station.sensors,
        "heater": station.thermostat,
        "plc": station.plc,
        **works.shop,
        **works.yard,
    }


def fit_demo_project(folder: Path) -> None:
    """Without pseudo-terminals, point a copy of the demo project at a serial device server."""
    if not _has_pty():
        file = folder / PROJECT_FILE
        file.write_bytes(file.read_bytes().replace(b"serial: ${DEMO_", b"tcp: ${DEMO_"))


def _has_pty() -> bool:
    return hasattr(os, "openpty")
