"""The whole server and a simulated device, seen through Mosquitto's own clients."""

import json
import subprocess
import sys
from types import SimpleNamespace

import pytest

from scada_web.core.times import now_ms
from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from tests.support.peers.broker import Broker, Heard
from tests.support.ports import free_port
from tests.support.server import EMPTY_PROJECT, running_server, wait_until, write_project

PROJECT = """\
server: {{allow_writes: true}}
lines:
  lan: {{tcp: "{endpoint}", timeout: 5s}}
devices:
  піч:
    line: lan
    protocol: modbus-tcp
    period: 100ms
    tags:
      温度: {{holding: 0, alarms: {{hot: {{above: 90}}}}}}
      target: {{holding: 1, writable: {{max: 50}}}}
      private: {{holding: 2, writable: true, alarms: {{on: {{above: 1}}}}}}
      absent: {{holding: 900}}
      {spare}: {{holding: 3}}
links:
  mqtt:
    broker: {broker}
    prefix: plant/north
    tags: ["*.温度", піч.target, піч.absent, піч.spare*]
    interval: 100ms
    repeat: 1h
    allow_writes: {allow_writes}
"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    device = ModbusDevice(1, holding={0: 20, 1: 5, 2: 7, 3: 8})
    with Broker(folder / "broker") as broker, Simulator() as simulator:
        endpoint = simulator.serve_tcp(ModbusTcpBus(device)).endpoint

        def write(spare="spare", allow_writes=True):
            keys = {"spare": spare, "allow_writes": allow_writes}
            write_project(folder, PROJECT.format(endpoint=endpoint, broker=broker.url, **keys))

        write()
        with running_server(folder) as server:
            wait_until(lambda: server.plant.snapshot["піч.target"].quality == "good")
            yield SimpleNamespace(server=server, broker=broker, device=device, write=write)


@pytest.fixture
def rig(running):
    with running.broker.subscriber("plant/north/#") as running.heard:
        wait_until(lambda: texts(running.heard, "status")[-1:] == ["online"])
        yield running


def texts(heard, topic):
    return [each.payload for each in heard if each.topic == f"plant/north/{topic}"]


def messages(heard, topic):
    return [json.loads(each) for each in texts(heard, topic)]


def command(rig, tag, value, *options, **keys):
    """Returns the answer, and what was sent."""
    payload = json.dumps({"value": value, "time": now_ms(), **keys})
    count = len(texts(rig.heard, f"result/{tag}"))
    rig.broker.publish(f"plant/north/write/{tag}", payload, *options)
    return wait_until(lambda: messages(rig.heard, f"result/{tag}")[count:])[0], payload


def confirmed(rig, value, **keys):
    def attempt():
        answer, payload = command(rig, "піч/target", value, **keys)
        return "before the link was ready" not in answer["detail"] and (answer, payload)

    answer, payload = wait_until(attempt)
    assert answer["result"] == "confirmed", answer
    return answer, payload


def test_a_change_is_published_once_and_never_retained(rig):
    rig.device.holding[0] = 21
    wait_until(lambda: [m for m in messages(rig.heard, "values/піч/温度") if m["value"] == 21])
    rig.device.holding[3] = 9
    wait_until(lambda: [m for m in messages(rig.heard, "values/піч/spare") if m["value"] == 9])
    [reading] = [each for each in messages(rig.heard, "values/піч/温度") if each["value"] == 21]
    from_api = rig.server.client("viewer").get("/api/v1/values").json()["values"]["піч.温度"]
    assert reading == from_api | {"time": reading["time"]}
    with rig.broker.subscriber("plant/#") as later:
        rig.broker.publish("plant/end", "end")
        wait_until(lambda: Heard("plant/end", "end", False) in later)
    assert [each for each in later if each.is_retained] == [
        Heard("plant/north/status", "online", True)
    ]


def test_an_alarm_is_published_as_it_comes_and_goes(rig):
    def last_state():
        return [each["state"] for each in messages(rig.heard, "alarms/піч/温度/hot")][-1:]

    rig.device.holding[0] = 95
    wait_until(lambda: last_state() == ["unacknowledged"])
    listed = rig.server.client("viewer").get("/api/v1/alarms?tag=піч.温度").json()["alarms"]
    assert messages(rig.heard, "alarms/піч/温度/hot")[-1:] == listed
    rig.device.holding[0] = 20
    wait_until(lambda: last_state() == ["returned"])


def test_a_renamed_tag_is_taken_back(rig):
    rig.write(spare="spare2")
    wait_until(lambda: messages(rig.heard, "values/піч/spare2"))
    last = messages(rig.heard, "values/піч/spare")[-1]
    assert (last["value"], last["quality"]) == (None, "bad")
    assert last["reason"] == "no longer in the project"


def test_a_write_is_checked_recorded_and_answered(rig):
    answer, _ = confirmed(rig, 30, id="a1")
    assert (answer["id"], answer["read_back"], rig.device.holding[1]) == ("a1", 30, 30)
    assert command(rig, "піч/target", 51)[0]["cause"] == "invalid"
    assert command(rig, "піч/温度", 1)[0]["cause"] == "not-writable"
    assert command(rig, "піч/private", 1)[0]["cause"] == "no-such-tag"
    assert [rig.device.holding[at] for at in (1, 2)] == [30, 7]
    client = rig.server.client("admin")
    wait_until(lambda: '"user":"links.mqtt"' in client.get("/api/v1/events").text)


def test_no_retained_late_or_repeated_command_is_carried_out(rig):
    _, first = confirmed(rig, 31)
    confirmed(rig, 32)
    rig.broker.publish("plant/north/write/піч/target", first)
    rig.broker.publish("plant/north/write/піч/target", first + " " * 5000)
    assert "retained" in command(rig, "піч/target", 33, "-r")[0]["detail"]
    assert "is not now" in command(rig, "піч/target", 34, time=now_ms() - 60_000)[0]["detail"]
    rig.broker.publish("plant/north/write/піч/target", "", "-r")
    confirmed(rig, 35)
    answers = messages(rig.heard, "result/піч/target")
    assert [each["read_back"] for each in answers if each["cause"] is None] == [31, 32, 35]


def test_everything_chosen_is_sent_again_after_the_broker_restarts(running):
    [link] = running.server.services.links.links
    running.broker.kill()
    wait_until(lambda: "refused" in link.detail)
    running.broker.start()
    with running.broker.subscriber("plant/north/#") as heard:
        wait_until(lambda: texts(heard, "status"))
        # It may have been back before the subscriber, so have the broker drop it once more.
        heard.clear()
        running.broker.publish("plant/end", "end", "-i", client_name(running.broker))
        wait_until(lambda: texts(heard, "status")[-1:] == ["online"])
    assert messages(heard, "values/піч/target")[0]["quality"] == "good"
    assert messages(heard, "values/піч/absent")[0]["quality"] == "bad"
    assert messages(heard, "alarms/піч/offline")[0]["state"] == "normal"
    assert not [each for each in heard if "private" in each.topic]


def client_name(broker):
    return next(w for w in (broker.folder / "log").read_text().split() if w.startswith("scadaweb"))


def test_it_is_read_only_unless_writes_are_allowed(rig):
    rig.write(allow_writes=False)
    wait_until(lambda: texts(rig.heard, "status")[-2:] == ["offline", "online"])
    payload = json.dumps({"value": 1, "time": now_ms() + 2000})
    rig.broker.publish("plant/north/write/піч/target", payload)
    rig.device.holding[0] = 22
    wait_until(lambda: [m for m in messages(rig.heard, "values/піч/温度") if m["value"] == 22])
    assert texts(rig.heard, "result/піч/target") == []
    assert rig.device.holding[1] != 1


def test_values_are_repeated_until_a_kill_and_then_the_will_speaks(running, tmp_path):
    links = f"links:\n  mqtt: {{broker: '{running.broker.url}', repeat: 1s}}\n"
    write_project(tmp_path, EMPTY_PROJECT + "computed:\n  batch: {type: int, initial: 4}\n" + links)
    serve = [sys.executable, "-m", "scada_web", "serve", "--project", tmp_path]
    with running.broker.subscriber("scada/#") as heard:
        with subprocess.Popen([*serve, "--port", str(free_port())]) as server:
            try:
                batch = "scada/values/computed/batch"
                wait_until(lambda: sum(each.topic == batch for each in heard) >= 2, timeout_s=90)
            finally:
                server.kill()
        wait_until(lambda: heard[-1] == Heard("scada/status", "offline", False))
    with running.broker.subscriber("scada/#") as later:
        assert wait_until(lambda: later) == [Heard("scada/status", "offline", True)]
