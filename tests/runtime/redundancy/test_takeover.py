"""Real processes. The tests share one pair, and each leaves it with an active and a standby."""

import re
import signal
import sys
import threading
import time
from collections import Counter
from contextlib import ExitStack, suppress
from itertools import groupby

import httpx
import pytest
from sqlalchemy import text
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from scada_web.access.accounts import Accounts
from scada_web.access.roles import Role
from scada_web.core.database import open_database
from scada_web.historian.event_log import EventFilter, find_events
from tests.support.archive import stored
from tests.support.plants.pair import PROJECT, Device, Member
from tests.support.server import PASSWORD, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

JOG = "/api/v1/tags/rig.jog"


class Pair:
    def __init__(self, folder, url, cleanup):
        self.url, self.device, self.engine = url, Device(), open_database(url)
        cleanup.callback(self.device.close)
        cleanup.callback(self.engine.dispose)
        Accounts(self.engine).add_user("admin", Role.ADMIN, PASSWORD)
        self.members = [Member(name, folder, url, self.device, cleanup) for name in "ab"]
        for member in self.members:
            member.start()
        form = {"name": "admin", "password": PASSWORD}
        client = self.roles()[0].client
        assert client.post("/sign-in", data=form).status_code == 303
        token = re.search(r'"csrf-token" content="(\w+)"', client.get("/no-such-page").text)[1]
        for member in self.members:
            member.client.cookies, member.client.headers["X-CSRF-Token"] = client.cookies, token

    def roles(self):
        """The active one and the standby, once both are at work."""

        def settled():
            time.sleep(0.1)
            roles = {member.role: member for member in self.members}
            return roles.keys() == {"ok", "standby"} and (roles["ok"], roles["standby"])

        active, standby = wait_until(settled, timeout_s=60)
        self.wait_for_polls(active)
        wait_until(self._is_standby_connected, timeout_s=60)
        return active, standby

    def _is_standby_connected(self):
        waiting = "FROM pg_stat_activity WHERE starts_with(application_name, 'scada-web standby')"
        alive = "state_change > now() - interval '0.5s'"
        with self.engine.connect() as connection:
            return connection.scalar(text(f"SELECT count(*) {waiting} AND {alive}"))

    def wait_for_polls(self, member):
        since = len(self.device.requests)
        wait_until(lambda: self.device.askers(since).count(member.name) >= 6, timeout_s=60)

    def turns(self, since):
        return [who for who, _ in groupby(self.device.askers(since))]

    def events(self):
        return [event.message for event in find_events(self.engine, EventFilter(), 1000)]


@pytest.fixture(scope="module")
def pair(postgresql, tmp_path_factory):
    with ExitStack() as cleanup:
        pair = Pair(tmp_path_factory.mktemp("pair"), postgresql(), cleanup)
        yield pair
        for member in pair.members:
            assert "Traceback" not in member.log, member.log


def post(member, path, **body):
    reply = member.client.post(path, json=body)
    assert reply.is_success, reply.text


def value(member, tag):
    return member.client.get("/api/v1/values", params={"tags": tag}).json()["values"][tag]["value"]


def keep_holding(member):
    def renew():
        with suppress(httpx.TransportError):
            while member.client.post(f"{JOG}/hold/renew", json={"press": "1"}).is_success:
                time.sleep(0.2)

    post(member, f"{JOG}/hold", press="1")
    threading.Thread(target=renew, daemon=True).start()


def switchings(pair, since):
    writes = [each for each in pair.device.requests[since:] if each.switched is not None]
    return [(pair.device.who(write), write.switched) for write in writes]


def test_the_standby_says_so_and_shows_nothing(pair):
    active, standby = pair.roles()
    assert pair.turns(0) == [active.name]
    reply = standby.client.get("/api/v1/values", headers={"Accept": "text/html"})
    assert (reply.status_code, list(reply.json())) == (503, ["detail"])
    reply = standby.client.post(f"{JOG}/write", json={"value": True}, headers={"X-Language": "uk"})
    assert reply.status_code == 503
    assert reply.json()["detail"].startswith("Цей сервер у резерві.")
    page = standby.client.get("/trend", headers={"Accept": "text/html", "Accept-Language": "uk"})
    assert (page.status_code, page.headers["Refresh"]) == (503, "3")
    assert "Цей сервер резервний" in page.text
    files = re.findall(r'"(/static/[^"#]+)', page.text)
    assert {standby.client.get(file).status_code for file in files} == {200}
    with pytest.raises(InvalidStatus, match="503"):
        connect(f"ws://127.0.0.1:{standby.port}/api/v1/stream", proxy=None)


def test_a_server_without_the_key_is_refused(pair, tmp_path):
    pair.roles()
    with ExitStack() as cleanup:
        project = PROJECT.replace("standby: true", "standby: false")
        lone = Member("lone", tmp_path, pair.url, pair.device, cleanup, project)
        lone.start()
        assert lone.process.wait(60) == 2
    assert "another server is active" in lone.log
    assert "lone" not in pair.device.askers()


def test_after_a_kill_the_other_goes_on_from_the_same_state(pair):
    first, second = pair.roles()
    since = len(pair.device.requests)
    total = value(first, "computed.sum")
    post(first, "/api/v1/alarms/rig.count.begun/ack")
    post(first, "/api/v1/alarms/rig.count.going/shelve", duration_s=600, reason="testing")
    post(first, "/api/v1/tags/computed.recipe/write", value=7.5)
    time.sleep(1.5)  # totals are saved each second
    keep_holding(first)
    first.kill()
    first.start()
    assert pair.roles() == (second, first)

    assert pair.turns(since) == [first.name, second.name]
    assert switchings(pair, since) == [(first.name, True), (second.name, False)]
    listed = {a["id"]: a for a in second.client.get("/api/v1/alarms").json()["alarms"]}
    assert listed["rig.count.begun"]["acknowledged"]
    assert "rig.count.going" not in listed
    assert value(second, "computed.recipe") == 7.5
    assert any("which fell silent" in message for message in pair.events())
    sums = [sample for _, sample in stored(pair.engine, "computed.sum") if sample != "stale"]
    assert sums[-1] > total > 0
    assert min(sums[sums.index(total) :]) == total


def test_a_cut_link_ends_polling_first_and_its_spool_comes_later(pair):
    first, second = pair.roles()
    since = len(pair.device.requests)
    keep_holding(first)
    first.link.is_cut = True
    pair.wait_for_polls(second)
    first.wait_for("standby")
    assert "cannot use the database" in first.client.get("/", headers={"Accept": "text/html"}).text
    assert (first.folder / "data" / "spool.db").exists()
    first.link.is_cut = False
    assert pair.roles() == (second, first)
    second.stop()
    second.start()
    assert pair.roles() == (first, second)

    assert pair.turns(since) == [first.name, second.name, first.name]
    # The first could not record that it had switched it off.
    assert switchings(pair, since) == [
        (first.name, True),
        (first.name, False),
        (second.name, False),
    ]
    wait_until(lambda: not (first.folder / "data" / "spool.db").exists())
    reads = [request for request in pair.device.requests[since:] if request.count]
    history = [sample for _, sample in stored(pair.engine, "rig.count")]
    times_stored = Counter(history)
    turns = [[read.count for read in turn] for _, turn in groupby(reads, pair.device.who)]
    for counts in turns[:2]:
        assert {times_stored[count] for count in counts[:-1]} == {1}  # the last may be unanswered
        last = max(count for count in counts if count in times_stored)
        assert history[history.index(last) + 1] == "stale"
    assert sum("stands down" in message for message in pair.events()) == 1
    assert any("which stopped" in message for message in pair.events())


def test_a_frozen_server_wakes_and_does_nothing(pair):
    first, second = pair.roles()
    since = len(pair.device.requests)
    keep_holding(first)
    first.process.send_signal(signal.SIGSTOP)
    pair.wait_for_polls(second)
    threading.Timer(0.3, first.process.send_signal, [signal.SIGCONT]).start()
    with suppress(httpx.TransportError):
        assert first.client.post(f"{JOG}/write", json={"value": False}).status_code == 503
    assert pair.roles() == (second, first)
    assert pair.turns(since) == [first.name, second.name]
    assert switchings(pair, since) == [(first.name, True), (second.name, False)]


def test_a_lock_freed_at_once_is_not_used_while_its_holder_is_active(pair):
    first, second = pair.roles()
    since = len(pair.device.requests)
    first.link.is_cut = True  # so it does not hear of it
    with pair.engine.connect() as connection:
        active = "FROM pg_stat_activity WHERE application_name = 'scada-web active'"
        assert connection.scalar(text(f"SELECT count(pg_terminate_backend(pid)) {active}")) == 1
    pair.wait_for_polls(second)
    first.link.is_cut = False
    assert pair.turns(since) == [first.name, second.name]
    numbers = [sample for _, sample in stored(pair.engine, "rig.count") if sample != "stale"]
    assert numbers == sorted(set(numbers))
