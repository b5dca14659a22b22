"""A server that wakes from a freeze runs on for a moment. Here that moment lasts."""

import json
import time
from contextlib import ExitStack, closing, suppress
from types import SimpleNamespace

import pytest
from asyncua import Client

from scada_web.runtime.plant import Leadership
from tests.support.peers.broker import Broker
from tests.support.plants.pair import Device
from tests.support.plants.ua_server import read, watch
from tests.support.ports import free_port
from tests.support.server import running_server, wait_until, write_project

PROJECT = """
server: {{public_view: true}}
lines:
  lan: {{tcp: "127.0.0.1:{device}", timeout: 30s}}
devices:
  rig: {{line: lan, protocol: modbus-tcp, period: 100ms, tags: {{count: {{input: 0}}}}}}
computed:
  recipe: {{type: int, initial: 7}}
links:
  mqtt: {{broker: "{broker}", interval: 100ms}}
  opcua: {{port: {port}, allow_unencrypted: true}}
  centre: {{site: north, broker: "{broker}"}}
"""


class Deposed(Leadership):
    is_active = False


@pytest.fixture
def running(tmp_path):
    port = free_port()
    with ExitStack() as cleanup:
        broker = cleanup.enter_context(Broker(tmp_path / "broker"))
        device = cleanup.enter_context(closing(Device()))
        device.names.append("a")
        write_project(tmp_path, PROJECT.format(device=device.port, broker=broker.url, port=port))
        server = cleanup.enter_context(running_server(tmp_path))
        runner = server.services.links
        wait_until(lambda: runner.links and all(link.is_up for link in runner.links), timeout_s=90)
        yield SimpleNamespace(server=server, broker=broker, port=port)


@pytest.fixture
def depose(running, monkeypatch):
    """Gives the first count that it reads afterwards, once several more have followed."""
    plant = running.server.plant

    def count():
        return plant.snapshot["rig.count"].value

    def act():
        monkeypatch.setattr(plant, "leadership", Deposed())
        last = count()
        wait_until(lambda: count() > last + 4)
        return last + 1

    wait_until(count)
    return act


def test_streams_fall_silent(running, depose):
    with running.server.stream() as stream:
        stream.send(json.dumps({"subscribe": ["rig.count"]}))
        messages = [stream.recv(30)]
        first_after = depose()
        with suppress(TimeoutError):
            while len(messages) < 10:
                messages.append(stream.recv(0.1))
    readings = [each for text in messages for each in json.loads(text)["values"].values()]
    assert max(each["value"] for each in readings) < first_after


async def test_opc_ua_calls_nothing_good(running, depose):
    async with Client(f"opc.tcp://127.0.0.1:{running.port}", timeout=20) as client:
        watcher = await watch(client, "computed.recipe")
        await watcher.until(7, "Good")
        depose()
        assert await read(client, "computed.recipe") == (None, "BadNoCommunication")
        assert await watcher.next() == (7, "UncertainLastUsableValue")


def test_links_neither_publish_nor_oust_the_other_server(running, depose):
    broker = running.broker
    with broker.subscriber("scada/values/rig/count") as heard:
        wait_until(lambda: heard)
        first_after = depose()
        assert max(json.loads(each.payload)["value"] for each in heard) < first_after
    log = broker.folder / "log"
    connections = log.read_text().count(" as scadaweb")
    broker.kill()
    broker.start()
    time.sleep(1)  # twice the first pause
    assert log.read_text().count(" as scadaweb") == connections > 0
