import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families

from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from tests.support.needs import need_program
from tests.support.ports import free_port
from tests.support.server import running_server, wait_until, write_project

PROJECT = """\
lines:
  мережа: {{tcp: "{endpoint}", timeout: 5s}}
  dead: {{tcp: "127.0.0.1:{closed}"}}
devices:
  піч:
    title: "a \\"b\\" }} 1"
    line: мережа
    protocol: modbus-tcp
    period: 100ms
    tags:
      heat: {{holding: 0, alarms: {{hot: {{above: 5, priority: critical}}}}}}
      absent: {{holding: 900}}
  le: {{line: dead, protocol: modbus-tcp, tags: {{speed: {{holding: 0}}}}}}
  spare: {{line: dead, protocol: modbus-tcp, address: 2, enabled: false}}
links:
  mqtt: {{broker: "127.0.0.1:{closed}"}}
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Simulator() as simulator:
        endpoint = simulator.serve_tcp(ModbusTcpBus(ModbusDevice(1, holding={0: 9}))).endpoint
        text = PROJECT.format(endpoint=endpoint, closed=free_port())
        with running_server(write_project(tmp_path_factory.mktemp("project"), text)) as running:
            wait_until(lambda: running.plant.poller.device_health("піч").requests > 5)
            wait_until(lambda: running.plant.alarms["піч.heat.hot"].active)
            yield running


def scrape(server):
    text = server.client("viewer").get("/metrics").text
    return {
        (sample.name.removeprefix("scada_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def test_it_tells_how_the_plant_is_doing(server):
    with server.stream("viewer") as stream:
        stream.send('{"subscribe": []}')
        stream.recv()
        figures = scrape(server)
    expected = {
        ("line_up", "мережа"): 1,
        ("line_up", "dead"): 0,
        ("device_up", "піч", "мережа"): 1,
        ("device_up", "le", "dead"): 0,
        ("device_up", "spare", "dead"): None,
        ("device_reply_median_seconds", "le", "dead"): None,
        ("tags", "піч", "good"): 1,
        ("tags", "піч", "bad"): 1,
        ("tags", "le", "stale"): 1,
        ("alarms", "critical", "unacknowledged"): 1,
        ("archive_state", "ok"): 1,
        ("archive_state", "spooling"): 0,
        ("link_up", "mqtt"): 0,
        ("viewers",): 1,
    }
    assert {key: figures.get(key) for key in expected} == expected
    assert figures["device_errors_total", "le", "dead"] > 0
    assert not [key for key in figures if "heat" in "".join(key)]


def test_counters_grow(server):
    requests = ("device_requests_total", "піч", "мережа")
    before = scrape(server)[requests]
    wait_until(lambda: scrape(server)[requests] > before)


def test_it_needs_a_viewer(server):
    assert server.client().get("/metrics").status_code == 401


def test_promtool_finds_no_fault(server):
    reply = server.client("viewer").get("/metrics")
    assert reply.headers["content-type"] == "text/plain; version=0.0.4; charset=utf-8"
    check = [need_program("promtool", package="prometheus"), "check", "metrics"]
    done = subprocess.run(check, input=reply.content, capture_output=True, timeout=60)
    assert (done.returncode, done.stdout + done.stderr) == (0, b"")
