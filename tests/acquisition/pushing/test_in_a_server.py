"""A pushing driver in a real server: history, state, alarms, writes and its own list of tags."""

import asyncio

import pytest

from drivers import DeviceEvent, Sample
from scada_web.core.times import now_ms
from scada_web.historian import archive
from scada_web.runtime import driver_storage
from scada_web.runtime.plant import Plant
from tests.support.plants.sites import exported, messages, shows
from tests.support.server import running_server, wait_until, write_project

PROJECT = """\
server: {{allow_writes: true}}
lines: {{bus: {{tcp: "127.0.0.1:9"}}}}
devices:
  {name}:
    line: bus
    protocol: pushing
    address: 1
    {more}
    tags:
      level: {{scale: 10, writable: true}}
      total: {{logged: true}}
"""


def write(folder, name="tank", more=""):
    return write_project(folder, PROJECT.format(name=name, more=more))


@pytest.fixture(autouse=True)
def quick_commits(monkeypatch):
    monkeypatch.setattr(archive, "COMMIT_PERIOD_S", 0.05)


def history(client, tag):
    return [row[2] or row[3] for row in exported(client) if row[1] == tag]


def test_a_write_an_outage_and_its_alarm_in_both_languages(pushing, tmp_path):
    async def echo(feed):
        feed.publish({"level": 1})
        while not pushing.written:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        feed.publish({"level": pushing.written[0] / 10})
        await asyncio.to_thread(wait_until, lambda: len(pushing.written) > 1)
        pushing.script = None
        raise KeyError("a mistake")

    pushing.script = echo
    with running_server(write(tmp_path)) as server:
        admin = server.client("admin")
        shows(server, "tank.level", 10)
        assert admin.post("/api/v1/tags/tank.level/write", json={"value": 50}).status_code == 200
        pushing.written.append("crash")
        wait_until(lambda: server.plant.alarms.get("tank.offline").active)
        wait_until(lambda: history(admin, "tank.level") == ["10.0", "50.0", "stale"])
        events = admin.get("/api/v1/events?source=tank", headers={"X-Language": "uk"}).json()
        assert any("не на зв’язку: збій у драйвері" in each["message"] for each in events["events"])


def test_past_samples_are_stored_once_and_not_from_the_future(pushing, tmp_path):
    past_ms, done = now_ms() - 60_000, []

    async def fill(feed):
        times_ms = past_ms, past_ms + 1000, past_ms + 10**9
        for _ in range(2):
            samples = [("total", Sample(n, time_ms)) for n, time_ms in enumerate(times_ms)]
            await feed.backfill(samples, [DeviceEvent("change", "Reset", past_ms)])
        with pytest.raises(ValueError, match="no pushed tag"):
            await feed.backfill([("other", Sample(1, past_ms))])
        done.append(True)
        await asyncio.Future()

    pushing.script = fill
    with running_server(write(tmp_path)) as server:
        admin = server.client("admin")
        wait_until(lambda: done)
        assert history(admin, "tank.total")[:2] == ["0.0", "1.0"]
        assert messages(admin, "tank").count("Reset") == 1
        assert "impossible times" in messages(admin, "tank")[-1]

        def qualities():
            reply = admin.get("/api/v1/history?tags=tank.total&from=-1h").json()
            return reply["series"]["tank.total"]["quality"]

        wait_until(lambda: qualities() == ["good", "good", "stale"])


def test_state_survives_a_restart_and_a_renaming(pushing, tmp_path):
    async def count(feed):
        runs = (await feed.load_state() or 0) + 1
        feed.publish({"level": runs})
        try:
            await asyncio.Future()
        finally:
            feed.save_state(runs)

    pushing.script = count
    with running_server(write(tmp_path)) as server:
        shows(server, "tank.level", 10)
    with running_server(tmp_path) as server:
        shows(server, "tank.level", 20)
        write(tmp_path, "vat", "renamed_from: tank")
        shows(server, "vat.level", 30)


def test_offered_tags_become_the_devices_profile(pushing, tmp_path):
    async def offer(feed):
        await feed.offer_tags({"flow": {"unit": "m³/h", "decimals": 0}})
        feed.publish(dict.fromkeys(feed.points, 7))
        await asyncio.Future()

    pushing.script = offer
    with running_server(write(tmp_path)) as server:
        shows(server, "tank.flow", 7)
        flow = server.plant.project.tags["tank.flow"]
        assert (flow.unit, flow.decimals) == ("m³/h", 0)
        assert server.plant.project.devices["tank"].profile == "pushing-tank"


def test_whoever_copies_the_archive_learns_of_a_value_that_came_late(
    pushing, tmp_path, monkeypatch
):
    monkeypatch.setattr(driver_storage, "_COMMIT_WAIT_S", 0.05)
    ahead_ms, times_ms = [0], []

    async def late(feed):
        ahead_ms[0] = 3000
        times_ms.append(feed.now_ms() - 2000)
        feed.publish({"level": 1}, times_ms[0])
        await asyncio.Future()

    async def run():
        plant = Plant(write(tmp_path), lambda: now_ms() + ahead_ms[0])
        await plant.start()
        try:
            return await asyncio.to_thread(wait_until, lambda: plant.backfill_log.since(0))
        finally:
            await plant.stop()

    pushing.script = late
    assert asyncio.run(run()) == {"tank": times_ms[0]}
