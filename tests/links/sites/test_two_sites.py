"""Two real sites and a centre, with a real broker between them."""

import asyncio
from contextlib import ExitStack
from itertools import count

import pytest
from typer.testing import CliRunner

from scada_web.cli.main import build_cli
from scada_web.core.readings import Batch
from scada_web.core.times import iso_utc, now_ms
from scada_web.simulator import ModbusDevice, ModbusTcpBus, Simulator
from tests.support.peers.broker import Broker
from tests.support.plants.sites import exported, messages, reading, shows, write_centre, write_site
from tests.support.server import running_server, wait_until

NAMES = ("north", "south")


class Estate:
    def __init__(self, folder, cleanup):
        self.folder, self._cleanup = folder, cleanup
        self.broker = cleanup.enter_context(Broker(folder / "broker"))
        simulator = cleanup.enter_context(Simulator())
        self.pumps, self.endpoints, self.servers, self.clients, self._stops = {}, {}, {}, {}, {}
        for name in NAMES:
            pump = self.pumps[name] = ModbusDevice(1, holding=dict(enumerate([0, 1, 40, 5, 77])))
            self.endpoints[name] = simulator.serve_tcp(ModbusTcpBus(pump)).endpoint
            speeds = count(1)
            simulator.every(0.07, lambda p=pump, s=speeds: p.set("holding", 0, next(s)))
            self.edit(name)
            self.start(name)
        write_centre(folder / "centre", self.broker.port, NAMES)
        self.start("centre")

    @property
    def centre(self):
        return self.servers["centre"]

    def edit(self, name, more=""):
        write_site(self.folder / name, name, self.endpoints[name], self.broker.url, more)

    def start(self, name):
        stack = self._stops[name] = self._cleanup.enter_context(ExitStack())
        self.servers[name] = stack.enter_context(running_server(self.folder / name))
        self.clients[name] = self.servers[name].client("admin")

    def stop(self, name):
        self._stops[name].close()

    def status(self, kind, name):
        listed = self.clients["centre"].get("/api/v1/status").json()[kind]
        return next(each for each in listed if each["name"] == name)

    def active_alarms(self):
        alarms = self.clients["centre"].get("/api/v1/alarms").json()["alarms"]
        return {alarm["id"] for alarm in alarms if alarm["active"]}

    def history_of(self, name):
        """Up to now, once the centre has it, which must be sample for sample."""
        until, site, centre = iso_utc(now_ms()), self.clients[name], self.clients["centre"]
        wait_until(lambda: exported(centre, f"{name}.")[-1:] > [(until, "~")], timeout_s=40)
        rows = [row for row in exported(site) if row[0] < until]
        assert [row for row in exported(centre, f"{name}.") if row[0] < until] == rows
        return rows


@pytest.fixture(scope="module")
def estate(tmp_path_factory):
    with ExitStack() as cleanup:
        estate = Estate(tmp_path_factory.mktemp("estate"), cleanup)
        for name in NAMES:
            shows(estate.centre, f"{name}.pump__level", 40)
        yield estate


def test_tags_appear_with_their_meaning_and_their_own_times(estate):
    tags = estate.centre.plant.project.tags
    speed = tags["north.pump__speed"]
    assert (speed.unit, speed.description, speed.decimals) == ("rpm", "Shaft speed", 1)
    assert tags["south.pump__mode"].states == {0: "Stopped", 1: "Running"}
    assert shows(estate.centre, "north.pump__running", True).value is True
    shows(estate.centre, "north.pump__scratch", 5)
    assert estate.status("devices", "north")["state"] == "online"

    live = wait_until(lambda: reading(estate.centre, "north.pump__level"))
    estate.pumps["north"].set("holding", 2, 0x8000)
    bad = shows(estate.centre, "north.pump__level", None, "bad")
    assert bad.reason == reading(estate.servers["north"], "pump.level").reason
    assert bad.time_ms > live.time_ms
    assert reading(estate.centre, "south.pump__level")[:2] == (40, "good")
    estate.pumps["north"].set("holding", 2, 40)


def test_a_sites_tags_cannot_be_written(estate):
    reply = estate.clients["centre"].post("/api/v1/tags/north.pump__mode/write", json={"value": 0})
    assert reply.status_code in (403, 409)
    assert estate.pumps["north"].holding[1] == 1


def test_a_site_tells_once_of_malformed_questions(estate):
    for payload in (b"\x01junk", b"{}"):
        estate.broker.publish("scada-web-sites/north/ask/stranger/1", payload)
    estate.pumps["north"].set("holding", 3, 6)
    shows(estate.centre, "north.pump__scratch", 6)
    told = wait_until(lambda: messages(estate.clients["north"], "links.centre"))
    assert told == ["A message from the broker was ignored: it is damaged"]


def test_a_draft_is_tested_against_the_real_site(estate):
    def test_read(site):
        values = {"line": "broker", "protocol": "site", "site": site, "security": "none"}
        values |= {"timeout": "1s", "tags": {"level": {"source": "pump.level"}}}
        body = {"name": "draft", "values": values}
        reply = estate.clients["centre"].post("/api/v1/admin/test", json=body)
        assert reply.status_code == 200, reply.text
        return {tag["name"]: tag["reading"] for tag in reply.json()["tags"]}

    found = test_read("south")
    assert (found["level"]["value"], found["clock_offset"]["value"]) == (40, 0)
    assert "the broker knows no site west" in test_read("west")["level"]["reason"]


def test_history_is_whole_after_the_broker_is_killed_and_a_site_restarts(estate):
    estate.history_of("north")
    estate.broker.kill()
    shows(estate.centre, "north.pump__level", 40, "stale")
    wait_until(lambda: estate.active_alarms() == {"server:offline:broker"})
    assert "broker" in estate.status("devices", "south")["reason"]
    assert estate.status("lines", "broker")["state"] == "offline"
    centre, level = estate.clients["centre"], "north.pump__level"

    def last_quality():
        return centre.get(f"/api/v1/history?tags={level}").json()["series"][level]["quality"][-1]

    wait_until(lambda: last_quality() == "stale")
    assert centre.get(f"/api/v1/report?columns={level}:mean").json()["unknown_from"]

    estate.pumps["south"].set("holding", 2, 41)
    back_dated = Batch(("pump.level",), now_ms() - 3_600_000, [39])
    asyncio.run(estate.servers["south"].plant.backfill.store([back_dated]))
    estate.stop("north")
    estate.edit("north", "      added: {holding: 4}")
    estate.start("north")
    estate.broker.start()

    shows(estate.centre, "south.pump__level", 41)
    shows(estate.centre, "north.pump__added", 77)
    wait_until(lambda: not estate.active_alarms())
    north, south = estate.history_of("north"), estate.history_of("south")
    wait_until(lambda: last_quality() == "good")
    assert {row[3] for row in north} == {"good", "stale", "bad"}
    assert {"pump.added", "computed.double"} < {row[1] for row in north}
    assert len(south) > 50
    assert south[0][1:] == ("pump.level", "39", "good")
    told = [text for text in messages(estate.clients["centre"], "south") if "line" in text]
    assert [text.split(") ")[1][:10] for text in told] == ["is offline", "is online "]


def test_history_is_whole_after_the_centre_restarts_and_a_tag_is_removed(estate):
    estate.stop("centre")
    estate.edit("north")
    wait_until(lambda: "pump.added" not in estate.servers["north"].plant.project.tags)
    estate.stop("south")
    estate.start("centre")
    assert estate.centre.plant.states.load("site")["north"]["tags"]  # where release 1 has it

    wait_until(lambda: "has left the broker" in (estate.status("devices", "south")["reason"] or ""))
    assert reading(estate.centre, "south.pump__speed")[:2] == (None, "stale")
    assert estate.status("lines", "broker")["state"] == "online"
    wait_until(lambda: "north.pump__added" not in estate.centre.plant.project.tags)
    added = [row for row in estate.history_of("north") if row[1] == "pump.added"]
    assert added[-1][3] == "stale"


def test_a_sites_reason_is_translated_at_the_centre(estate):
    estate.pumps["north"].set("holding", 2, 0x8000)
    english = shows(estate.centre, "north.pump__level", None, "bad").reason

    def in_ukrainian(server, tag):
        reply = estate.clients[server].get(
            f"/api/v1/values?tags={tag}", headers={"X-Language": "uk"}
        )
        return reply.json()["values"][tag]["reason"]

    assert (
        in_ukrainian("centre", "north.pump__level")
        == in_ukrainian("north", "pump.level")
        != english
    )
    estate.pumps["north"].set("holding", 2, 40)


def test_a_site_is_read_from_the_command_line(estate, tmp_path):
    write_centre(
        tmp_path, estate.broker.port, ["north"], "security: none, tags: {m: {source: pump.mode}}"
    )
    result = CliRunner().invoke(build_cli(), ["read", "north.m", "--project", str(tmp_path)])
    assert (result.exit_code, result.output) == (0, "north.m = 1\n")


def test_a_site_that_is_removed_ends_in_a_gap(estate):
    centre, tag = estate.clients["centre"], "north.pump__mode"

    def last_quality():
        return centre.get(f"/api/v1/history?tags={tag}").json()["series"][tag]["quality"][-1]

    wait_until(lambda: last_quality() == "good")
    write_centre(estate.folder / "centre", estate.broker.port, ["south"])
    wait_until(lambda: "north" not in estate.centre.plant.project.devices)
    wait_until(lambda: last_quality() == "stale")
