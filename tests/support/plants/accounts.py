"""A plant of two areas behind a server, and people to work in it."""

import re
from contextlib import contextmanager

from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from tests.support.server import PASSWORD, running_server, wait_until, write_project

PROJECT = """\
server: {{allow_writes: true, public_view: true}}
lines:
  lan: {{tcp: "{endpoint}", timeout: 5s}}
devices:
  mixer:
    area: Mixing
    line: lan
    protocol: modbus-tcp
    period: 100ms
    tags:
      speed: {{holding: 0, writable: true, alarms: {{fast: {{above: 50}}}}}}
      jog: {{coil: 0, writable: true}}
  kiln:
    area: Firing
    line: lan
    protocol: modbus-tcp
    period: 100ms
    tags:
      target: {{holding: 1, writable: true, alarms: {{hot: {{above: 50}}}}}}
      fan: {{coil: 1, writable: true}}
computed:
  batch: {{type: int, initial: 1, writable: true}}
  blend: {{type: int, initial: 1, writable: true, area: Mixing}}
"""
FILES = {
    "recipes/both.yaml": "title: Both\nvalues: {mixer.speed: 7, kiln.target: 7}\n",
    "screens/main.yaml": """\
title: Main
elements:
  speed: {symbol: setpoint, at: [20, 20], tag: mixer.speed}
  target: {symbol: setpoint, at: [20, 200], tag: kiln.target}
""",
}


@contextmanager
def running_areas(folder):
    """Both devices' alarms are active and unacknowledged."""
    device = ModbusDevice(1, holding={0: 60, 1: 60}, coil={0: 0, 1: 0})
    for name, text in FILES.items():
        (folder / name).parent.mkdir()
        (folder / name).write_text(text, encoding="utf-8")
    with Simulator() as simulator:
        text = PROJECT.format(endpoint=simulator.serve_tcp(ModbusTcpBus(device)).endpoint)
        with running_server(write_project(folder, text)) as server:
            wait_until(lambda: len(server.plant.alarms.abnormal()) == 2)
            yield server


def sign_in(server, name, password=PASSWORD):
    client = server.client()
    assert client.post("/sign-in", data={"name": name, "password": password}).status_code == 303
    page = client.get("/account").text
    client.headers["X-CSRF-Token"] = re.search(r'"csrf-token" content="(\w+)"', page)[1]
    return client


def is_signed_in(client):
    return client.get("/account").status_code == 200
