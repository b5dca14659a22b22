import asyncio
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import httpx

from scada_web.access.accounts import Accounts
from scada_web.access.roles import Role
from scada_web.alarms import journal, recorder
from scada_web.core.database import open_database
from scada_web.core.events import EventKind
from scada_web.core.times import iso_utc, now_ms
from scada_web.historian import archive
from scada_web.historian.event_log import EventFilter, count_events
from scada_web.runtime.plant import Plant
from tests.support.ports import free_port
from tests.support.server import EMPTY_PROJECT, running_server, wait_until, write_project

PROJECT = f"""{EMPTY_PROJECT}
server: {{allow_writes: true}}
computed:
  level:
    type: float
    initial: 0
    writable: true
    alarms:
      high: {{above: 5, area: Tanks}}
      рівень: {{above: 8, priority: critical}}
      spill: {{above: 10, priority: low}}
"""
ALARMS = "/api/v1/alarms"
HIGH, CRITICAL, SPILL = (f"computed.level.{name}" for name in ("high", "рівень", "spill"))


def write(client, value):
    reply = client.post("/api/v1/tags/computed.level/write", json={"value": value})
    assert reply.status_code == 200, reply.text


def states(client, **query):
    return [(a["id"], a["state"]) for a in client.get(ALARMS, params=query).json()["alarms"]]


def test_an_operators_shift_and_a_restart(tmp_path):
    with running_server(write_project(tmp_path, PROJECT)) as server:
        operator, engineer = server.signed_in("operator"), server.client("engineer")
        write(operator, 9)
        seen = operator.get(ALARMS).json()
        assert [(a["id"], a["active"], a["acknowledged"]) for a in seen["alarms"]] == [
            (CRITICAL, True, False),
            (HIGH, True, False),
        ]
        for query in ({"area": "Tanks"}, {"priority": "medium"}, {"text": "HIGH", "offset": 1}):
            assert states(operator, **query) == [(HIGH, "unacknowledged")]
        summary = operator.get(f"{ALARMS}/summary?detail=true").json()
        assert summary["tags"] == {
            "computed.level": {"total": 2, "unacknowledged": 2, "priority": "critical"}
        }
        moment = iso_utc(now_ms())
        time.sleep(0.005)

        write(operator, 11)
        reply = operator.post(f"{ALARMS}/ack", json={"revision": seen["revision"]})
        assert reply.json() == {"acknowledged": 2}
        assert operator.get(f"{ALARMS}/summary").json()["top"][0]["id"] == SPILL
        assert operator.post(f"{ALARMS}/{SPILL}/ack").json()["user"] == "operator1"

        shelf = {"duration_s": 600, "reason": "gauge sticks"}
        for path, body, status in [
            (f"{HIGH}/shelve", shelf | {"reason": " "}, 422),
            (f"{HIGH}/shelve", shelf | {"duration_s": 1e6}, 422),
            (f"{HIGH}/unshelve", None, 409),
            (f"{HIGH}/shelve", shelf, 200),
            (f"{HIGH}/ack", None, 409),
            (f"{SPILL}/ack", None, 200),
            (f"{SPILL}/out-of-service", {"reason": "repair"}, 403),
            ("nothing/ack", None, 404),
            ("ack", {}, 422),
        ]:
            assert operator.post(f"{ALARMS}/{path}", json=body).status_code == status, path
        engineer.post(f"{ALARMS}/{SPILL}/out-of-service", json={"reason": "repair"})
        for query in ("?state=odd", "?at=never", "/health?from=-90d"):
            assert operator.get(ALARMS + query).status_code == 422
        before = operator.get(ALARMS, params={"state": "all", "device": "computed"}).json()

    with running_server(tmp_path) as server:
        client = server.client("engineer")
        after = client.get(ALARMS, params={"state": "all", "device": "computed"}).json()
        assert after["alarms"] == before["alarms"]
        assert states(client) == [(CRITICAL, "acknowledged")]
        assert states(client, at=moment) == [(CRITICAL, "unacknowledged"), (HIGH, "unacknowledged")]
        events = client.get("/api/v1/events", params={"source": HIGH}).json()["events"]
        assert [(e["kind"], e["message"].split()[0], e["user"]) for e in events] == [
            ("alarm", "Shelved", "operator1"),
            ("alarm", "Acknowledged:", "operator1"),
            ("alarm", "Raised:", None),
        ]
        assert client.get(f"{ALARMS}/health").json()["total"] == 3
        assert client.post(f"{ALARMS}/{SPILL}/in-service").json()["state"] == "unacknowledged"


def test_an_acknowledgement_that_cannot_be_saved_yet_is_in_force_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "FLUSH_TIMEOUT_S", 0.2)
    with running_server(write_project(tmp_path, PROJECT)) as server:
        client = server.client("operator")
        write(client, 6)
        with closing(sqlite3.connect(tmp_path / "data" / "scada.db", timeout=20)) as other:
            other.execute("BEGIN IMMEDIATE")
            reply = client.post(f"{ALARMS}/{HIGH}/ack")
            assert (reply.status_code, reply.json()["acknowledged"]) == (200, True)
            assert "will be saved later" in reply.json()["warning"]
            assert (HIGH, "acknowledged") in states(client)
        wait_until(lambda: any(a.user for a in journal.last_states(server.plant.engine)))


async def test_a_flood_beyond_the_archives_queue_loses_no_event(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_WAITING_EVENTS", 200)
    rules = ", ".join(f"a{n}: {{above: 1}}" for n in range(600))
    text = f"{EMPTY_PROJECT}computed:\n  x: {{expr: '2', alarms: {{{rules}}}}}\n"
    plant = await asyncio.to_thread(Plant, write_project(tmp_path, text))
    await plant.start()
    await plant.stop()
    assert count_events(plant.engine, EventFilter(kinds=[EventKind.ALARM])) == 600
    assert len(journal.last_states(plant.engine)) == 600
    plant.engine.dispose()


def test_a_confirmed_acknowledgement_survives_a_kill(tmp_path):
    write_project(tmp_path, PROJECT.replace("initial: 0", "initial: 6"))
    database = open_database(f"sqlite:///{tmp_path}/data/scada.db")
    token = Accounts(database).create_token("panel", Role.OPERATOR)
    database.dispose()
    port = free_port()
    command = [sys.executable, "-m", "scada_web", "serve", "--project", tmp_path, f"--port={port}"]

    def acknowledge():
        with suppress(httpx.ConnectError):
            url = f"http://127.0.0.1:{port}{ALARMS}/{HIGH}/ack"
            headers = {"Authorization": f"Bearer {token}"}
            return httpx.post(url, headers=headers, trust_env=False, verify=False, timeout=30)
        return None

    with subprocess.Popen(command) as process:
        try:
            assert wait_until(acknowledge, timeout_s=90).status_code == 200
        finally:
            process.kill()
    with running_server(tmp_path) as server:
        client = server.client("viewer")
        assert states(client) == [(HIGH, "acknowledged")]
        events = client.get("/api/v1/events", params={"source": HIGH}).json()["events"]
        assert [event["user"] for event in events] == ["panel", None]
