import os

import pytest

from scada_web.screens.load import check_screens
from tests.support.plants.screens import running_demo
from tests.support.server import wait_until


@pytest.mark.parametrize("without_pty", [False, True])
def test_the_server_reads_every_tag_of_the_demo(tmp_path, monkeypatch, without_pty):
    if without_pty:
        monkeypatch.delattr(os, "openpty", raising=False)
    with running_demo(tmp_path, monkeypatch) as (server, _):
        client = server.client()

        def when_all_are_read():
            values = client.get("/api/v1/values").json()["values"]
            return all(each["quality"] != "stale" for each in values.values()) and values

        values = wait_until(when_all_are_read)
        assert (server.plant.project.lines["rs485"].serial is None) != hasattr(os, "openpty")
        assert check_screens(server.plant.project) == []
    flawed = {tag: each["reason"] for tag, each in values.items() if each["quality"] != "good"}
    assert flawed == {}
    assert values["sensors.input3"]["value"] == pytest.approx(4, abs=0.3)
    assert values["pump.speed"]["value"] == pytest.approx(1270, abs=120)
    assert values["pump.energy"]["value"] == pytest.approx(50_196, abs=1)
    assert (values["heater.setpoint"]["value"], values["plc.pressure_setpoint"]["value"]) == (18, 4)
