"""The plant behind `scada-web demo`."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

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
        if hasattr(os, "openpty"):
            serial_port = simulator.serve_pty(rs485)
        else:
            serial_port = f"socket://{simulator.serve_tcp(rs485).endpoint}"
        yield {
            "DEMO_DRIVE": simulator.serve_tcp(ModbusTcpBus(station.drive)).endpoint,
            "DEMO_RS485": serial_port,
        }
