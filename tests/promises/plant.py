"""A plant with some of everything, served by any version, for clients to look at from outside."""

from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator, Sm160Device
from tests.support.devices import meters
from tests.support.peers.broker import Broker
from tests.support.peers.receivers import webhook
from tests.support.ports import free_port
from tests.support.server import wait_until, write_project

PROJECT = r"""
server: {allow_writes: true, public_view: true, timezone: UTC}
archive: {spool_size: 10MB}
links:
  mqtt: {broker: "BROKER", allow_writes: true, repeat: 1s}
  opcua: {port: OPCUA, allow_unencrypted: true, allow_writes: true}
lines:
  lan: {tcp: "MODBUS", timeout: 20s}
  gprs: {tcp: "SM160", timeout: 20s}
  spare: {tcp: "SPARE", timeout: 20s}
  dead: {tcp: "EMPTY", timeout: 50ms}
devices:
  meter:
    title: Meter
    area: Hall
    line: lan
    protocol: modbus-tcp
    address: 1
    period: 200ms
    tags:
      level: {input: 1, unit: m, description: Level, decimals: 1, alarms: {high: {above: 10}}}
      mode: {input: 0, states: {7: Running}}
      flags: {input: 0, bits: {0: Ready}}
      probe: {input: 1, missing: [40]}
      pump: {coil: 0, writable: true}
      valve: {coil: 1, writable: true}
      speed: {holding: 0, scale: 0.1, unit: Hz, writable: {min: 0, max: 50, max_step: 50}}
      gain: {holding: 2, type: float32, writable: true}
      total: {holding: 4, type: uint64}
  absent: {line: dead, protocol: modbus-tcp, address: 2, period: 200ms, tags: {flow: {holding: 0}}}
  power:
    line: gprs
    protocol: sm160
    password: simulated
    period: 200ms
    tags:
      used: {meter: 24-310879, param: 'r$0\total\import\a\e\AI', unit: kWh}
computed:
  batch: {type: int, initial: 1, writable: true}
  партія: {type: text, initial: none, writable: true}
  pumped: {expr: "total(meter.level, 1h)"}
notifications:
  duty: {urls: ["WEBHOOK"], min_priority: critical, areas: [Hall]}
"""
FILES = {
    "reports/water.yaml": "title: Water\nrows: hourly\nschedule: true\n"
    "columns: [{tag: power.used, statistic: consumption}, {tag: meter.level, statistic: mean}]\n",
    "recipes/day.yaml": "title: Day\nvalues: {meter.speed: 12, computed.batch: 2}\n",
    "recipes/old.yaml": "title: Old\nvalues: {meter.gone: 1}\n",
    "screens/hall.yaml": "elements:\n  level: {symbol: number, at: [0, 0], tag: meter.level}\n",
}
PATIENCE_S = 90
_NOT_UP = ("starting", "down")


def _meter():
    registers = {"input": {0: 7, 1: 40}, "holding": dict.fromkeys(range(8), 0)}
    return ModbusDevice(1, coil={0: 0, 1: 0}, **registers)


def _concentrator():
    device, now = Sm160Device(password="simulated"), datetime.now(UTC)
    device.files[meters.LIST] = meters.listing(meters.ONE)
    for hours in range(30, -1, -1):
        meters.write(device.files, now - timedelta(hours=hours), 1, meters.TOTAL, 100 - hours)
    return device


@contextmanager
def running_plant(version, folder):
    with ExitStack() as stack:
        simulator, hook = stack.enter_context(Simulator()), stack.enter_context(webhook())
        broker, opcua_port = stack.enter_context(Broker(folder / "broker")), free_port()
        buses = {"MODBUS": [_meter()], "SPARE": [_meter()], "SM160": [_concentrator()], "EMPTY": []}
        places = {"BROKER": broker.url, "OPCUA": str(opcua_port), "WEBHOOK": hook.label}
        for name, devices in buses.items():
            places[name] = simulator.serve_tcp(ModbusTcpBus(*devices)).endpoint
        text = PROJECT
        for name, place in places.items():
            text = text.replace(name, place)
        project = write_project(folder / "project", text)
        for name, content in FILES.items():
            (project / name).parent.mkdir(exist_ok=True)
            (project / name).write_text(content, encoding="utf-8")
        headers = version.admin_headers(project)
        client = stack.enter_context(version.serving(project))()
        client.headers.update(headers)
        try:
            wait_until(lambda: not any(_unsettled(client)), PATIENCE_S)
        except AssertionError as error:
            error.add_note("\n".join([*_unsettled(client), (project / "server.log").read_text()]))
            raise
        yield SimpleNamespace(client=client, broker=broker, places=places)


def _unsettled(client):
    """What is still to come. Only once all is there does every run see the same fields."""

    def get(path):
        return client.get(f"/api/v1/{path}").json()

    yield from (str(link) for link in get("admin/links")["links"] if link["state"] in _NOT_UP)
    for tag, reading in get("values")["values"].items():
        if reading["quality"] != "good" and tag not in ("meter.probe", "absent.flow"):
            yield f"{tag}: {reading}"
    raised = {alarm["id"] for alarm in get("alarms")["alarms"]}
    yield from {"meter.level.high", "absent.offline"} - raised
    for tag in ("meter.level", "power.used"):
        if not any(get(f"history?tags={tag}&from=-2h")["series"][tag]["value"]):
            yield f"the history of {tag}"
    if "scada_device_cycle_seconds{" not in client.get("/metrics").text:
        yield "a cycle time"
