"""A real lone server whose database is away, comes late, or shares a full disk with the spool."""

import resource
from contextlib import ExitStack, closing

import pytest

from scada_web.access.accounts import Accounts
from scada_web.access.roles import Role
from scada_web.core.database import open_database
from scada_web.core.database.late import LateDatabase
from scada_web.project.loading.loader import load_project
from scada_web.runtime import lifecycle
from tests.support.archive import states_in
from tests.support.plants.pair import Device, Listener, Member
from tests.support.server import EMPTY_PROJECT, PASSWORD, wait_until, write_project

PROJECT = """
server: {public_view: true}
archive: {url: "${DATABASE_URL}"}
lines:
  lan: {tcp: "${DEVICE}", timeout: 30s}
devices:
  rig:
    line: lan
    protocol: modbus-tcp
    address: 1
    period: 100ms
    tags:
      count: {input: 0, alarms: {early: {below: 4}}}
computed:
  polls: {expr: "count(rig.count % 2 == 0)"}
  limit: {type: float, initial: 7}
"""


@pytest.fixture
def make_lone(postgresql, tmp_path):
    with ExitStack() as cleanup:
        device, url = cleanup.enter_context(closing(Device())), postgresql()
        yield lambda project=PROJECT: (Member("lone", tmp_path, url, device, cleanup, project), url)


def start(lone, *, away):
    lone.link.hangs_up = away
    lone.start()
    lone.wait_for("ok")


def reading(lone, tag="computed.polls"):
    return lone.client.get("/api/v1/values").json()["values"][tag]


def good_total(lone, above=-1):
    def look():
        found = reading(lone)
        return found["quality"] == "good" and found["value"] > above and [found["value"]]

    return wait_until(look, timeout_s=60)[0]


def alarms(lone):
    return {each["id"]: each for each in lone.client.get("/api/v1/alarms").json()["alarms"]}


def events(lone):
    reply = lone.client.get("/api/v1/events")
    return [each["message"] for each in reply.json()["events"]] if reply.is_success else []


def bring_database(lone):
    lone.link.hangs_up = False
    wait_until(lambda: events(lone) and not alarms(lone)["server:archive"]["active"], timeout_s=60)


def test_it_runs_without_its_database_and_then_catches_up(make_lone):
    lone, url = make_lone()
    start(lone, away=True)  # for the very first time
    wait_until(lambda: alarms(lone).get("rig.count.early", {}).get("state") == "returned")
    assert reading(lone, "rig.count")["quality"] == "good"
    assert reading(lone)["quality"] == "stale"  # the database may hold a total
    assert reading(lone, "computed.limit")["quality"] == "stale"
    assert lone.client.get("/", follow_redirects=True).status_code == 200
    for reply in (
        lone.client.get("/api/v1/history?tags=rig.count"),
        lone.client.get("/api/v1/events"),
        lone.client.get("/api/v1/values", headers={"Authorization": "Bearer scada_x"}),
        lone.client.post("/api/v1/alarms/rig.count.early/ack"),
        lone.client.post("/sign-in", data={"name": "admin", "password": PASSWORD}),
        lone.client.get("/setup?token="),
    ):
        assert (reply.status_code, "has been away" in reply.text) == (503, True), reply.url
    assert "/setup" not in lone.log
    bring_database(lone)
    wait_until(lambda: "/setup?token=" in lone.log)
    before = good_total(lone, above=1)
    wait_until(lambda: reading(lone, "computed.limit")["value"] == 7)
    assert events(lone).count("Started") == 1
    engine = open_database(url)
    Accounts(engine).add_user("admin", Role.ADMIN, PASSWORD)
    lone.stop()

    start(lone, away=True)
    assert good_total(lone) >= before
    assert alarms(lone)["rig.count.early"]["state"] == "returned"
    before = good_total(lone, above=before + 1)
    lone.stop()
    start(lone, away=False)
    assert good_total(lone) >= before
    lone.stop()

    for path in (lone.folder / "data").glob("state*"):  # as release 1 leaves the folder
        path.unlink()
    states_in(engine).put("computed", "polls", {"totals": [["count", 5000]]})
    engine.dispose()
    start(lone, away=True)
    polled = wait_until(lambda: reading(lone, "rig.count")["value"])
    wait_until(lambda: reading(lone, "rig.count")["value"] > polled + 6)
    assert reading(lone)["quality"] == "stale"
    bring_database(lone)
    assert good_total(lone) >= 5003
    signed_in = lone.client.post("/sign-in", data={"name": "admin", "password": PASSWORD})
    assert signed_in.status_code == 303
    assert sum(message.startswith("Raised: rig.count") for message in events(lone)) == 1
    assert lone.log.count("/setup") == 1
    assert "Traceback" not in lone.log


def test_a_database_that_comes_emptied_is_alarmed_by_name(make_lone):
    lone, url = make_lone()
    engine = open_database(url)
    with engine.begin() as connection:
        connection.exec_driver_sql("DELETE FROM archive_progress")
    engine.dispose()
    start(lone, away=True)
    lone.link.hangs_up = False
    alarm = wait_until(lambda: alarms(lone).get("server:database"), timeout_s=60)
    assert "it has been emptied" in alarm["detail"]
    assert (lone.folder / "data" / "spool.db").exists()
    assert lone.client.get("/sign-in").status_code == 503


def test_a_total_outlasts_a_stop_when_no_file_can_grow(make_lone):
    lone, _ = make_lone(PROJECT.replace("${DATABASE_URL}", "sqlite:///data/scada.db"))
    start(lone, away=False)
    wait_until(lambda: events(lone))
    # Less than one page of the database or the spool, but the local copy is written in place.
    resource.prlimit(lone.process.pid, resource.RLIMIT_FSIZE, (4000, 4000))
    wait_until(lambda: "server:history-loss" in alarms(lone))
    before = good_total(lone, above=good_total(lone) + 5)
    lone.stop()
    lone.start()
    resource.prlimit(lone.process.pid, resource.RLIMIT_FSIZE, (4000, 4000))
    lone.wait_for("ok")
    assert good_total(lone) >= before
    before = good_total(lone, above=before + 1)
    lone.stop()
    start(lone, away=False)
    assert good_total(lone) >= before
    wait_until(lambda: any("its last samples are lost" in each for each in events(lone)))


def test_a_silent_database_does_not_hold_up_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr(lifecycle, "MAX_SILENCE_S", 0.1)
    with closing(Listener(lambda connection: connection.makefile("rb").read())) as silent:
        url = f"postgresql://scada@127.0.0.1:{silent.port}/scada?connect_timeout=2"
        folder = write_project(tmp_path, f'archive: {{url: "{url}"}}\n{EMPTY_PROJECT}')
        late = lifecycle.open_or_await(load_project(folder))
    assert isinstance(late, LateDatabase)
    assert "does not answer" in late.reason
