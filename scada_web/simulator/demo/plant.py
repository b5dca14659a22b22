"""The plant behind `scada-web demo`."""

import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from drivers.modbus.simulation.tcp_bus import ModbusTcpBus
from drivers.simulation import SerialBus, SimulatedDevice
from drivers.sm160.simulation.metering import MeteredSm160
from scada_web.project.files import PROJECT_FILE
from scada_web.simulator.demo.pump_station import STEP_S, PumpStation
from scada_web.simulator.demo.works import STEP_S as WORKS_STEP_S
from scada_web.simulator.demo.works import Works
from scada_web.simulator.serving import Simulator

# Enough to load the demo project before its devices are served. Nothing connects to these.
UNSERVED_LINES = {
    "DEMO_DRIVE": "127.0.0.1:1",
    "DEMO_RS485": "127.0.0.1:2",
    "DEMO_SHOP": "127.0.0.1:3",
    "DEMO_YARD": "127.0.0.1:4",
    "DEMO_SM160": "127.0.0.1:5",
    "DEMO_SM160_PASSWORD": secrets.token_hex(8),
}
# The demo project leaves some of these for its admin to tick.
_METER_PARAMS = (
    r"dt$30\import\a\p\AI",
    r"dt$30\import\r\p\AI",
    *(rf"r${tariff}\total\import\a\e\AI" for tariff in range(3)),
    r"r$0\fix\import\a\e\AI",
    r"l$1\phase\v\AI",
)
_METERS = dict.fromkeys(("24-310879", "127-452016"), _METER_PARAMS)


@contextmanager
def run_demo_plant(station: PumpStation, works: Works | None = None) -> Iterator[dict[str, str]]:
    """Serve the plants, and give the environment variables that the demo project reads."""
    works = works or Works(time.monotonic)
    concentrator = MeteredSm160(_METERS, password=secrets.token_hex(8))
    concentrator.contacts = 0b000011
    with Simulator() as simulator:

        def serve_serial(*devices: SimulatedDevice) -> str:
            bus = SerialBus(*devices)
            return simulator.serve_pty(bus) if _has_pty() else simulator.serve_tcp(bus).endpoint

        simulator.every(STEP_S, station.advance)
        simulator.every(WORKS_STEP_S, works.advance)
        yield {
            "DEMO_DRIVE": simulator.serve_tcp(ModbusTcpBus(station.drive)).endpoint,
            "DEMO_RS485": serve_serial(station.sensors, station.thermostat, station.plc),
            "DEMO_SHOP": simulator.serve_tcp(ModbusTcpBus(*works.shop.values())).endpoint,
            "DEMO_YARD": serve_serial(*works.yard.values()),
            "DEMO_SM160": simulator.serve_tcp(ModbusTcpBus(concentrator)).endpoint,
            "DEMO_SM160_PASSWORD": concentrator.password,
        }


def devices_by_name(station: PumpStation, works: Works) -> dict[str, SimulatedDevice]:
    """As the demo project names them. The SM160 is not among them: it keeps its own past."""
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
