import shutil

import pytest

from scada_web.alarms import journal
from scada_web.cli._database import project_database
from scada_web.core.assets import DEMO_PROJECT
from scada_web.core.times import iso_utc, now_ms
from scada_web.project.loading.loader import load_project
from scada_web.simulator.demo.history import write_history
from scada_web.simulator.demo.plant import UNSERVED_LINES, fit_demo_project, run_demo_plant
from scada_web.simulator.demo.pump_station import PumpStation
from scada_web.simulator.demo.works import Works
from tests.support.server import running_server, wait_until


def test_the_demo_has_an_hour_behind_it_and_carries_on_from_there(tmp_path, monkeypatch):
    shutil.copytree(DEMO_PROJECT, tmp_path, dirs_exist_ok=True)
    fit_demo_project(tmp_path)
    for name, value in UNSERVED_LINES.items():
        monkeypatch.setenv(name, value)
    project, end_ms = load_project(tmp_path), now_ms()
    station, works = PumpStation(lambda: 0.0), Works(lambda: 0.0)  # they then stand still
    with project_database(project) as engine:
        write_history(project, engine, station, works, lambda: end_ms)
        assert journal.last_states(engine) == []
        raised = {
            alarm.id: alarm.message
            for ago_s in range(0, 3600, 15)
            for alarm in journal.states_at(engine, end_ms - 1000 * ago_s)
        }
    assert raised.keys() == {
        "vent1.temperature.low",
        "furnace.fault.trip",
        "dosing.fault.trip",
        "pump.faulted.fault",
        "sensors.input3.low",
        "conveyor.fault.trip",
    }
    assert raised["pump.faulted.fault"] == "Drive fault: Motor overload (OLF)"

    with run_demo_plant(station, works) as endpoints:
        for name, value in endpoints.items():
            monkeypatch.setenv(name, value)
        with running_server(tmp_path) as server:
            span = {
                "layout": "long",
                "from": iso_utc(end_ms - 3_700_000),
                "to": iso_utc(end_ms + 1),
            }
            for tag in ("bitumen.temperature", "dryer.moisture", "computed.pumped"):
                csv = server.client("engineer").get(
                    "/api/v1/export.csv", params={"tags": tag, **span}
                )
                rows = [row.split(",") for row in csv.text.splitlines() if ",good" in row]
                assert len(rows) > 50
                live = wait_until(lambda tag=tag: server.plant.snapshot[tag].value)
                last = rows[-1][rows[-1].index("good") - 1]
                assert float(last) == pytest.approx(live, rel=0.01)
