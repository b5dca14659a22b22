"""Values from a simulated device, through the running server, to real websockets."""

import json
import re
import socket
from contextlib import ExitStack

import pytest
from hypothesis import given
from hypothesis import strategies as st
from websockets.exceptions import ConnectionClosed

from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from scada_web.web.routes.api.stream import MAX_SUBSCRIBED_TAGS, parse_subscription
from scada_web.web.server.websocket import MAX_MESSAGE_BYTES
from scada_web.web.streaming import broadcast
from tests.support.server import running_server, wait_until, write_project

PROJECT = """\
lines:
  lan: {{tcp: "{endpoint}", timeout: 1s, retries: 0}}
devices:
  tank:
    line: lan
    protocol: modbus-tcp
    address: 1
    period: {period}
    tags:
      level: {{holding: 0, scale: 0.5, unit: m, description: Water level}}
      тиск: {{holding: 1}}
      {more}
"""


@pytest.fixture
def tank():
    return ModbusDevice(1, holding={0: 10, 1: 7, 2: 99})


@pytest.fixture
def port(tank):
    with Simulator() as simulator:
        yield simulator.serve_tcp(ModbusTcpBus(tank))


@pytest.fixture
def write(port, tmp_path):
    def write_tank(period="50ms", more=""):
        text = PROJECT.format(endpoint=port.endpoint, period=period, more=more)
        return write_project(tmp_path, text)

    return write_tank


@pytest.fixture
def server(write):
    with running_server(write()) as running:
        wait_for_level(running)
        yield running


def wait_for_level(server):
    viewer = server.client("viewer")
    wait_until(lambda: viewer.get("/api/v1/values").json()["values"]["tank.level"]["value"])


def subscribe(stream, *tags):
    stream.send(json.dumps({"subscribe": tags}))
    return next_change(stream)


def next_change(stream):
    return wait_until(lambda: json.loads(stream.recv(10))["values"])


def next_with(stream, tag, quality):
    def find():
        reading = next_change(stream).get(tag)
        return reading if reading and reading["quality"] == quality else None

    return wait_until(find)


def test_values(server):
    viewer = server.client("viewer")
    assert list(viewer.get("/api/v1/values").json()["values"]) == ["tank.level", "tank.тиск"]
    values = viewer.get("/api/v1/values?tags=tank.level").json()["values"]
    assert re.fullmatch(r"[\d-]{10}T[\d:]{8}\.\d{3}Z", values["tank.level"].pop("time"))
    assert values == {"tank.level": {"value": 5.0, "quality": "good", "reason": None}}

    missing = viewer.get("/api/v1/values?tags=tank.level,tank.nope")
    assert (missing.status_code, missing.json()) == (404, {"detail": "No such tag: tank.nope"})
    posted = viewer.post("/api/v1/values", json={"tags": ["tank.тиск", "tank.nope"]}).json()
    assert [reading["quality"] for reading in posted["values"].values()] == ["good", "bad"]


def test_tags_and_status(server):
    viewer = server.client("viewer")
    assert viewer.get("/api/v1/tags?device=tank").json()["tags"][0] == {
        "id": "tank.level",
        "device": "tank",
        "name": "level",
        "kind": "float",
        "unit": "m",
        "description": "Water level",
        "decimals": 1,
        "states": {},
        "bits": {},
        "location": "holding 0",
        "period_ms": 50,
    }
    assert viewer.get("/api/v1/tags?device=nope").status_code == 404
    status = viewer.get("/api/v1/status").json()
    expected = {"name": "tank", "address": 1, "state": "online", "tags": 2, "good": 2, "stale": 0}
    assert status["devices"][0].items() >= expected.items()
    assert [(line["name"], line["state"]) for line in status["lines"]] == [("lan", "online")]


def test_the_stream_gives_the_whole_then_changes_and_heartbeats(server, tank):
    with server.stream("viewer") as stream:
        assert "Sec-WebSocket-Extensions" not in stream.response.headers
        assert list(subscribe(stream, "tank.level", "tank.тиск")) == ["tank.level", "tank.тиск"]
        assert stream.recv(10) == '{"values":{}}'
        tank.set("holding", 1, 8)
        assert {tag: r["value"] for tag, r in next_change(stream).items()} == {"tank.тиск": 8}

        assert list(subscribe(stream, "tank.level")) == ["tank.level"]
        tank.set("holding", 0, [11, 9])
        assert list(next_change(stream)) == ["tank.level"]


def test_a_tag_may_appear_and_go_while_watched(server, write):
    with server.stream("viewer") as stream:
        unknown = subscribe(stream, "tank.later")["tank.later"]
        assert (unknown["quality"], unknown["reason"]) == ("bad", "the project has no such tag")
        write(more="later: {holding: 2}")
        assert next_with(stream, "tank.later", "good")["value"] == 99
        write()
        assert next_with(stream, "tank.later", "bad") == unknown


def test_a_lost_device_turns_stale_with_one_event_each_way(server, tank, port):
    viewer = server.client("viewer")

    def kinds():
        events = viewer.get("/api/v1/events").json()["events"]
        return [event["kind"] for event in reversed(events) if event["source"] == "tank"]

    with server.stream("viewer") as stream:
        subscribe(stream, "tank.level")
        tank.silent = True
        stale = next_with(stream, "tank.level", "stale")
        assert (stale["value"], bool(stale["reason"])) == (5.0, True)
        asked = tank.requests
        wait_until(lambda: tank.requests > asked)
        tank.silent = False
        assert next_with(stream, "tank.level", "good")["time"] > stale["time"]
    wait_until(lambda: "recovery" in kinds())
    assert kinds() == ["error", "recovery"]


def test_fifty_viewers_cause_as_many_device_requests_as_none(write, tank):
    def requests_with(viewers):
        # With a period of an hour there is one poll, however long the test takes.
        tank.requests = 0
        with running_server(write(period="1h")) as server, ExitStack() as streams:
            wait_until(lambda: tank.requests)
            opened = [streams.enter_context(server.stream("viewer")) for _ in range(viewers)]
            for stream in opened:
                stream.send('{"subscribe": ["tank.level"]}')
            for stream in opened:
                assert next_with(stream, "tank.level", "good")["value"] == 5.0
                assert stream.recv(10) == '{"values":{}}'
            if viewers:
                for path in ("/", "/devices/tank", "/api/v1/values", "/api/v1/status"):
                    assert server.client("viewer").get(path).status_code == 200
        return tank.requests

    assert requests_with(50) == requests_with(0) == 1


def test_history_survives_a_restart(write, tank):
    with running_server(write()) as server, server.stream("viewer") as stream:
        wait_for_level(server)
        subscribe(stream, "tank.level")
        tank.set("holding", 0, 43)
        assert next_change(stream)["tank.level"]["value"] == 21.5
    tank.silent = True
    with running_server(write()) as server:
        text = server.client("engineer").get("/api/v1/export.csv?tags=tank.level&layout=long").text
    rows = [line.split(",") for line in text.splitlines()]
    assert [float(row[2]) for row in rows if row[3] == "good"][:2] == [5.0, 21.5]


def test_a_viewer_that_stops_reading_holds_nobody_up_and_is_dropped(server, tank, monkeypatch):
    monkeypatch.setattr(broadcast, "STALL_TICKS", 10)
    big = json.dumps({"subscribe": [f"{number:0200}" for number in range(5000)]})
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    connection.connect(("127.0.0.1", server.port))
    with (
        server.stream("viewer", sock=connection, max_queue=1, max_size=None) as stalled,
        server.stream("viewer") as reading,
    ):
        subscribe(reading, "tank.level")

        def keep_both_busy():
            for level in range(100, 160):
                stalled.send(big)  # each asks for a megabyte, which is never read
                tank.set("holding", 0, level)
                assert next_change(reading)["tank.level"]["value"] == level / 2

        with pytest.raises(ConnectionClosed):
            keep_both_busy()
        tank.set("holding", 0, 2)
        assert next_change(reading)["tank.level"]["value"] == 1


def test_a_malformed_message_is_answered_and_changes_nothing(server, tank):
    too_many = json.dumps({"subscribe": ["a"] * (MAX_SUBSCRIBED_TAGS + 1)})
    with server.stream("viewer") as stream:
        subscribe(stream, "tank.level")
        for message, cause in [
            ("hello", "not JSON"),
            (b"\x00", "as text"),
            ("[" * 100_000, "not JSON"),
            ('{"subscribe": "tank.level"}', "no list of tag ids"),
            (too_many, "at most 50000 tags"),
        ]:
            stream.send(message)
            assert cause in wait_until(lambda: json.loads(stream.recv(10)).get("detail"))
        tank.set("holding", 0, 12)
        assert next_change(stream)["tank.level"]["value"] == 6


def test_limits_on_size_and_connections_close_the_stream(server, monkeypatch):
    monkeypatch.setattr(broadcast, "MAX_VIEWERS", 1)
    with server.stream("viewer") as first:
        subscribe(first, "tank.level")
        with server.stream("viewer") as second, pytest.raises(ConnectionClosed, match="1013"):
            second.recv(10)
        with pytest.raises(ConnectionClosed):
            subscribe(first, "x" * MAX_MESSAGE_BYTES)


JSON = st.recursive(
    st.none() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(["subscribe", "x"]), inner),
    max_leaves=5,
)


@given(JSON)
def test_any_message_gives_its_tag_ids_or_a_value_error(message):
    try:
        tags = parse_subscription(json.dumps(message))
    except ValueError:
        return
    assert tags == message["subscribe"]
    assert all(isinstance(tag, str) for tag in tags)
