"""Each fence by itself: of the database, of lines, and against a lone server."""

import asyncio
import socket
from contextlib import ExitStack, closing

import pytest
from sqlalchemy import insert, select
from sqlalchemy.exc import OperationalError

from drivers import LineSettings, protocols
from scada_web.core.database import DatabaseError, open_alone, open_database, writing
from scada_web.core.database.states import states
from scada_web.runtime.plant import Plant
from scada_web.runtime.redundancy import term as term_module
from scada_web.runtime.redundancy.db_fencing import DbFence
from scada_web.runtime.redundancy.election import Election
from scada_web.runtime.redundancy.leader_lock import LeaderLock
from scada_web.runtime.redundancy.lease import LEASE_S, Lease
from scada_web.runtime.redundancy.term import Term
from tests.support.plants.pair import PROJECT, Device
from tests.support.server import EMPTY_PROJECT, wait_until, write_project

ROW = insert(states).values(kind="test", name="x", value="1")


@pytest.fixture
def url(postgresql):
    return postgresql()


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


def start_term(url, cleanup, clock=lambda: 0):
    lock = LeaderLock(url, DbFence())
    wait_until(lock.try_lock)
    lock.take()
    lock.close()  # the lock is free, and the term does not know
    term = Term(url, lock.term, Lease(0, clock), None)
    cleanup.callback(term.finish)
    return term


def open_in(term, cleanup):
    engine = term.open_database("")
    cleanup.callback(engine.dispose)
    return engine


def rows(url):
    engine = open_database(url)
    with engine.connect() as connection:
        found = connection.execute(
            select(*states.c["kind", "name", "value"]).filter_by(kind="test")
        ).all()
    engine.dispose()
    return found


def test_no_commit_goes_out_after_the_lease(url, cleanup):
    times = [0]
    engine = open_in(start_term(url, cleanup, lambda: times[-1]), cleanup)
    with engine.connect() as connection:
        connection.execute(ROW)
        times.append(LEASE_S)
        with pytest.raises(OperationalError):
            connection.commit()
    assert rows(url) == []


def test_a_takeover_shuts_out_a_server_whose_clock_stood_still(url, cleanup):
    old = open_in(start_term(url, cleanup), cleanup)
    with old.connect() as connection:
        connection.execute(ROW)
        with writing(open_in(start_term(url, cleanup), cleanup)) as new:
            new.execute(ROW.values(value="2"))  # it would wait for the old one's row
        with pytest.raises(OperationalError):
            connection.commit()
    with pytest.raises(OperationalError, match="another server has taken over"):
        old.connect()
    assert rows(url) == [("test", "x", "2")]


def test_no_server_of_a_pair_starts_beside_a_lone_one(url, cleanup):
    lone = open_alone(url)
    lone.connect().close()
    lock = cleanup.enter_context(closing(LeaderLock(url, DbFence())))
    assert not lock.try_lock()
    lone.dispose()
    wait_until(lock.try_lock)
    with pytest.raises(DatabaseError, match="another server is active"):
        open_alone(url)


async def until(condition):
    await asyncio.to_thread(wait_until, condition)


async def test_nothing_reaches_a_device_after_the_lease(url, cleanup, tmp_path, monkeypatch):
    device = cleanup.enter_context(closing(Device()))
    device.names.append("a")
    for name, text in {
        "DATABASE_URL": url,
        "DEVICE": f"127.0.0.1:{device.port}",
        "INPUT": "0",
    }.items():
        monkeypatch.setenv(name, text)
    times = [0]
    term = start_term(url, cleanup, lambda: times[-1])
    plant = Plant(write_project(tmp_path, PROJECT), leadership=term)
    await plant.start()
    await until(lambda: len(device.requests) >= 4)
    owner = plant.poller.borrow("lan")

    async def run_out():
        times.append(LEASE_S)
        return len(device.requests)

    asked = await owner.submit(run_out)
    await asyncio.sleep(0.6)  # three periods
    await plant.stop()
    assert len(device.requests) == asked


async def test_nor_does_a_driver_with_its_own_connection_start_anything(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as plc:
        term = Term("", "", Lease(0, lambda: LEASE_S), None)
        opcua, settings = (
            protocols()["opcua"],
            LineSettings(tcp=f"127.0.0.1:{plc.getsockname()[1]}"),
        )
        async with term.open_line(settings, tmp_path) as line:
            driver = opcua.driver(line, opcua.settings(security="none"))
            write = driver.write(opcua.point(node="ns=2;s=Jog", type="bool"), False)
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(write, 1)
        plc.setblocking(False)
        with pytest.raises(BlockingIOError):
            plc.accept()


async def test_a_plant_that_hangs_ends_its_term(url, cleanup, tmp_path, monkeypatch):
    election = cleanup.enter_context(closing(Election(url, write_project(tmp_path))))
    term = wait_until(lambda: election.term)
    plant = Plant(tmp_path, leadership=term)
    await plant.start()
    await asyncio.sleep(0)
    monkeypatch.setattr(term_module, "_HUNG_AFTER_S", 0.2)
    wait_until(lambda: term.is_ending)  # which blocks the event loop
    await plant.stop()


async def test_a_missing_or_different_standby_is_an_alarm(
    url, cleanup, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(term_module, "_ALARM_AFTER_S", 0)
    text = f'server: {{standby: true}}\narchive: {{url: "{url}"}}\n{EMPTY_PROJECT}'
    here, there = write_project(tmp_path / "a", text), write_project(tmp_path / "b", text)
    election = cleanup.enter_context(closing(Election(url, here)))
    plant = Plant(here, leadership=wait_until(lambda: election.term))
    await plant.start()

    def cause():
        alarm = plant.alarms["server:standby"]
        return alarm.detail if alarm.active else ""

    await until(lambda: "no standby" in cause())
    (there / "scada.yaml").write_bytes(text.replace("\n", "\r\n").encode())
    other = cleanup.enter_context(closing(Election(url, there)))
    await until(lambda: not cause())
    write_project(there, f"{text}# edited\n")
    await until(lambda: "other project files" in cause())
    assert not any("The cause" in each for each in caplog.messages)
    other.close()
    await until(lambda: any("is now: no standby" in each for each in caplog.messages))
    await plant.stop()


def test_a_mistake_in_the_url_is_not_waited_out(url, tmp_path):
    with closing(Election(f"{url}_misspelt", write_project(tmp_path))) as election:
        assert "does not exist" in str(wait_until(lambda: election.fatal_error))
