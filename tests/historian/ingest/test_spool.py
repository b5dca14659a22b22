"""A database that fails, hangs or fills up."""

import os
from concurrent.futures import Future
from contextlib import closing, contextmanager

import pytest
from sqlalchemy import event, select

from scada_web.core.database import DatabaseError, open_database, writing
from scada_web.core.events import Event, EventKind
from scada_web.historian import archive as archive_module
from scada_web.historian.archive import Archive
from scada_web.historian.event_log import EventFilter, find_events
from scada_web.historian.ingest import backlog, batcher
from scada_web.historian.ingest.batcher import Batcher
from scada_web.historian.ingest.spool import Spool
from scada_web.historian.storage.tables import progress_table
from scada_web.project.model import ArchiveSettings
from tests.support.archive import T0, Bench, batch, on_sqlite
from tests.support.server import wait_until

EVENT = Event(T0 - 1, EventKind.WRITE, "a.x", "set to «5»", "operator1")


def restart(bench, path):
    bench.writer = Batcher(bench.engine, lambda: bench.now_ms, Spool(path))


@pytest.fixture
def path(bench, tmp_path):
    restart(bench, tmp_path / "spool.db")
    yield tmp_path / "spool.db"
    bench.writer.close()


@contextmanager
def failing(bench):
    with bench.engine.begin() as connection:
        connection.exec_driver_sql("ALTER TABLE archive_head RENAME TO away")
    yield
    with bench.engine.begin() as connection:
        connection.exec_driver_sql("ALTER TABLE away RENAME TO archive_head")


def logged(bench):
    return find_events(bench.engine, EventFilter(), 1000, oldest_first=True)


def log(bench, message=EVENT.message):
    confirmed = Future()
    bench.writer.log(Event(EVENT.time_ms, EVENT.kind, "a.x", message, EVENT.user), confirmed)
    bench.writer.commit()
    return confirmed


def test_the_spool_outlives_a_restart_and_is_written_once(bench, path):
    bench.write("a.x", [(0, 1)])
    with failing(bench):
        bench.commit(batch(1000, {"a.x": 2, "a.new": "пуск"}))
        log(bench).result(0)
        bench.writer.add_late([batch(-5, {"a.x": 0})], late := Future())
        bench.writer.commit()
        late.result(0)
        state, reason, spooled_bytes = bench.writer.health
        assert (state, spooled_bytes) == ("spooling", path.stat().st_size)
        assert "archive_head" in reason
    spooled = path.read_bytes()
    bench.writer.close()
    restart(bench, path)
    bench.writer.db_writer.deliver()
    bench.writer.close()
    path.write_bytes(spooled)  # as if killed between the database's commit and the spool's
    restart(bench, path)
    bench.commit(batch(9000, {"a.other": 7, "a.x": 2}))
    assert bench.stored("a.x") == [(-5, 0), (0, 1), (1000, 2), (1001, "stale"), (9000, 2)]
    assert bench.stored("a.new") == [(1000, "пуск"), (1001, "stale")]
    assert [found[2:] for found in logged(bench) if found.user] == [
        ("write", "a.x", EVENT.message, "operator1")
    ]
    assert bench.writer.health == ("ok", None, 0)
    assert not path.exists()


def test_a_hanging_database_is_spooled_for_and_catches_up(bench, tmp_path, monkeypatch):
    monkeypatch.setattr(batcher, "HANGING_AFTER_S", 0.1)
    monkeypatch.setattr(archive_module, "COMMIT_PERIOD_S", 0.02)
    with closing(Archive(bench.engine, tmp_path, lambda: T0 + 5000)) as archive:
        with writing(bench.engine) as other:
            other.execute(select(progress_table).with_for_update()).all()
            for n in range(5):
                archive.record(batch(n, {"a.x": n}))
            archive.start()
            archive.log(EVENT).result(30)
            assert archive.health.state == "spooling"
            assert archive.health.spooled_bytes
        wait_until(lambda: archive.health.state == "ok")
    assert bench.stored("a.x") == [*((n, n) for n in range(5)), (5000, "stale")]
    assert [found.kind for found in logged(bench)][:2] == ["write", "error"]


@on_sqlite
def test_stopping_does_not_wait_for_a_hanging_database(bench, tmp_path, monkeypatch):
    monkeypatch.setattr(archive_module, "CLOSING_TIMEOUT_S", 0.1)
    archive = Archive(bench.engine, tmp_path, lambda: T0 + 5000)
    with writing(bench.engine):
        archive.start()
        archive.record(batch(0, {"a.x": 1}))
        confirmed = archive.log(EVENT)
        archive.close()
        confirmed.result(0)
        assert bench.stored("a.x") == []
    archive._db_writer.join()
    Archive(bench.engine, tmp_path).close()
    assert bench.stored("a.x") == [(0, 1), (5000, "stale")]
    assert sum(found.kind == "write" for found in logged(bench)) == 1


@on_sqlite
def test_a_full_database_overflows_the_spool_into_a_recorded_gap(bench, path):
    def limit(connection, *_):
        connection.execute(f"PRAGMA max_page_count = {pages}")

    pages = 1  # SQLite takes this as the present size
    event.listen(bench.engine, "checkout", limit)
    bench.writer.settings = ArchiveSettings("", spool_bytes=200_000)
    texts = [(n, os.urandom(3000).hex()) for n in range(100)]
    for pair in texts:
        bench.write("a.x", [pair])
    assert bench.writer.health[:2] == ("dropping", "database or disk is full")
    assert path.stat().st_size <= 200_000
    log(bench).result(0)
    log(bench, "long " * 9000).result(0)
    with pytest.raises(DatabaseError, match="the spool is full"):
        log(bench).result(0)

    pages = 10**6
    bench.writer.commit()
    bench.write("a.x", [(500, "again")])
    *kept, gap, resumed = bench.stored("a.x")
    assert len(kept) > 30
    assert (kept, gap, resumed) == (texts[: len(kept)], (len(kept), "stale"), (500, "again"))
    assert sum("being dropped" in found.message for found in logged(bench)) == 1
    assert bench.writer.health.state == "ok"


@on_sqlite
def test_without_a_spool_history_waits_in_bounded_memory(bench, path, monkeypatch):
    monkeypatch.setattr(backlog, "MAX_MEMORY_BYTES", 10_000)
    path.mkdir()
    with failing(bench):
        bench.write("a.x", [(0, 0)])
        with pytest.raises(DatabaseError, match="neither the database nor the spool"):
            log(bench).result(0)
        assert bench.writer.health.state == "at-risk"
        for n in range(1, 20):
            bench.write("a.x", [(n, n)])
        assert bench.writer.health.state == "dropping"
    bench.writer.commit()
    *kept, gap = bench.stored("a.x")
    assert (kept, gap) == ([(n, n) for n in range(len(kept))], (len(kept), "stale"))


@on_sqlite
@pytest.mark.parametrize("cause", ["another database", "damaged"])
def test_an_unusable_spool_is_kept_aside_and_reported(bench, path, cause):
    bench.write("a.x", [(0, 1)])
    with failing(bench):
        bench.write("a.x", [(1, 2)])
    bench.writer.close()
    if cause == "damaged":
        path.write_bytes(b"garbage" + path.read_bytes()[7:])
    else:
        bench = Bench(open_database(f"sqlite:///{path.parent}/other.db"))
    restart(bench, path)
    bench.write("b.y", [(5, 5)])
    assert bench.stored("b.y") == [(5, 5)]
    assert cause in logged(bench)[-1].message
    assert [file.name for file in path.parent.glob("spool*")] == [f"spool-unused-{T0}.db"]
    bench.engine.dispose()
