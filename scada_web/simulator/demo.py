"""The plant behind `scada-web demo`."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scada_web.project.files import PROJECT_FILE
from scada_web.simulator.bus import ModbusTcpBus, SerialBus
from scada_web.simulator.pump_station import STEP_S, PumpStation
from scada_web.simulator.serving import Simulator


@contextmanager
def run_demo_plant(station: PumpStation | None = None) -> Iterator[dict[str, str]]:
    """Serve the pump station, and give the environment variables that the demo project reads."""
    station = station or PumpStation(time.monotonic)
    rs485 = SerialBus(station.sensors, station.thermostat, station.plc)
    with Simulator() as simulator:
        simulator.every(STEP_S, station.advance)
        yield {
            "DEMO_DRIVE": simulator.serve_tcp(ModbusTcpBus(station.drive)).endpoint,
            "DEMO_RS485": (
                simulator.serve_pty(rs485) if _has_pty() else simulator.serve_tcp(rs485).endpoint
            ),
        }


def fit_demo_project(folder: Path) -> None:
    """Without pseudo-terminals, point a copy of the demo project at a serial device server."""
    if not _has_pty():
        file = folder / PROJECT_FILE
        file.write_bytes(file.read_bytes().replace(b"serial: ${DEMO_", b"tcp: ${DEMO_"))


def _has_pty() -> bool:
    return hasattr(os, "openpty")
