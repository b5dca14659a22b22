"""Screen files and the demo, for tests."""

import shutil
import time
from contextlib import contextmanager

from scada_web.core.assets import DEMO_PROJECT
from scada_web.simulator.demo.plant import fit_demo_project, run_demo_plant
from scada_web.simulator.demo.pump_station import PumpStation
from tests.support.server import running_server


def write_screen(folder, name, text):
    (folder / "screens").mkdir(exist_ok=True)
    draft = folder / "screens" / ".draft"
    draft.write_text(text, encoding="utf-8")
    return draft.replace(folder / "screens" / f"{name}.yaml")


@contextmanager
def running_demo(folder, monkeypatch):
    """Gives the server and the simulated station."""
    shutil.copytree(DEMO_PROJECT, folder, dirs_exist_ok=True)
    fit_demo_project(folder)
    station = PumpStation(time.monotonic)
    with run_demo_plant(station) as endpoints:
        for name, value in endpoints.items():
            monkeypatch.setenv(name, value)
        with running_server(folder) as server:
            yield server, station
