import sqlite3
from contextlib import closing

import pytest

from scada_web.core.database import DatabaseError
from scada_web.core.events import Event, EventKind
from scada_web.historian import archive as archive_module
from scada_web.historian.archive import Archive
from scada_web.historian.event_log import EventFilter, find_events
from tests.support.archive import T0, batch, on_sqlite

pytestmark = on_sqlite

EVENT = Event(T0, EventKind.SIGN_IN, "access", "signed in", "admin")


@pytest.fixture
def archive(bench, tmp_path):
    with closing(Archive(bench.engine, tmp_path, lambda: T0 + 5000)) as archive:
        yield archive


def messages(bench):
    return [event.message for event in find_events(bench.engine, EventFilter(), 1000)]


def test_closing_writes_everything_and_marks_the_gap(bench, archive):
    archive.start()
    archive.record(batch(0, {"a.x": 1, "a.removed": 1}))
    archive.end(["a.removed", "a.never_read"], T0 + 500)
    archive.record(batch(1000, {"a.x": 2}))
    archive.close()
    assert bench.stored("a.x") == [(0, 1), (1000, 2), (5000, "stale")]
    assert bench.stored("a.removed") == [(0, 1), (500, "stale")]
    with pytest.raises(DatabaseError, match="the server stopped"):
        archive.log(EVENT).result(0)


def test_an_event_is_confirmed_only_once_committed(bench, archive, monkeypatch):
    monkeypatch.setattr(archive_module, "COMMIT_PERIOD_S", 3600)
    archive.start()
    with closing(sqlite3.connect(bench.engine.url.database)) as other:
        other.execute("BEGIN IMMEDIATE")
        stored = archive.log(EVENT)
        with pytest.raises(TimeoutError):
            stored.result(0.2)
        assert not stored.cancel()
    stored.result(30)
    archive.log(EVENT).result(30)
    assert messages(bench) == ["signed in"] * 2


def test_an_overflow_becomes_a_gap_and_an_event(bench, archive, monkeypatch):
    monkeypatch.setattr(archive_module, "MAX_WAITING_VALUES", 10)
    for n in range(100):
        archive.record(batch(n * 10, {"a.x": n}))
    archive.start()
    archive.log(EVENT).result(30)
    archive.record(batch(2000, {"a.x": 1}))
    archive.close()
    assert bench.stored("a.x") == [(0, 0), (10, 1), (20, "stale"), (2000, 1), (5000, "stale")]
    assert sum("being dropped" in message for message in messages(bench)) == 1


def test_a_value_of_no_known_type_costs_only_its_own_batch(bench, archive):
    for polled in batch(0, {"a.x": 1}), batch(10, {"a.x": b"?"}), batch(20, {"b.y": 2}):
        archive.record(polled)
    archive.close()
    assert bench.stored("a.x") == [(0, 1), (10, "stale")]
    assert bench.stored("b.y") == [(20, 2), (5000, "stale")]


def test_one_server_at_a_time(bench, archive, tmp_path):
    with pytest.raises(DatabaseError, match="another scada-web server is using"):
        Archive(bench.engine, tmp_path)
    archive.close()
    Archive(bench.engine, tmp_path).close()
