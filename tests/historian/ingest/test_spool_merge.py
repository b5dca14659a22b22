"""A spool that is written after another server has had its turn."""

import pytest

from scada_web.core.database import open_database
from scada_web.core.events import Event, EventKind
from scada_web.historian.event_log import EventFilter, find_events
from scada_web.historian.ingest.backfill_log import EVERY_DEVICE
from scada_web.historian.ingest.batcher import Batcher
from scada_web.historian.ingest.spool import Spool
from scada_web.historian.ingest.spool_merge import begin_term
from scada_web.runtime.plant import Plant
from tests.support.archive import T0, Bench, batch
from tests.support.server import EMPTY_PROJECT, write_project

pytestmark = pytest.mark.parametrize("url", ["postgresql"], indirect=True)


def take_term(bench, path):
    bench.now_ms += 1
    begin_term(bench.engine, bench.now_ms)
    bench.writer = Batcher(bench.engine, lambda: bench.now_ms, Spool(path))


def queue(bench, *batches):
    bench.writer.add(batches)
    bench.writer.log(Event(batches[0].time_ms, EventKind.WRITE, "a.x", "set"))
    bench.writer.pack()


def write_times(bench):
    found = find_events(bench.engine, EventFilter(kinds=[EventKind.WRITE]), 99, oldest_first=True)
    return [event.time_ms - T0 for event in found]


@pytest.fixture
def left(bench, tmp_path):
    """A killed server's spool, whose first commit the database has taken unbeknown to it."""
    path = tmp_path / "a.db"
    take_term(bench, path)
    bench.write("a.x", [(0, 0)])
    queue(bench, batch(100, {"a.x": 1}))
    bench.writer.db_writer._write(bench.writer._backlog.oldest())
    queue(bench, batch(200, {"a.x": 2, "a.mine": "пуск", "a.both": 20}))
    queue(bench, batch(300, {"a.x": 3, "a.both": 30}))
    bench.writer.close()
    return path


@pytest.mark.parametrize("false_starts", [0, 2])
def test_it_is_written_once_and_to_its_own_tags(bench, left, tmp_path, false_starts):
    for start in range(false_starts + 1):
        take_term(bench, tmp_path / "b.db")
        for at in range(9000, 9005) if start == 0 else ():
            bench.commit(batch(at, {"a.theirs": 7, "a.both": 90, "a.x": 9}))
        bench.commit(batch(9005, {f"a.later{start}": start}))
        bench.seal()
        take_term(bench, left)
        if start < false_starts:
            bench.writer.close()
    bench.commit(batch(20000, {"a.x": 20, "a.mine": "стоп"}))
    bench.seal()
    *known, newest = bench.stored("a.x")
    assert known[:7] == [
        (0, 0),
        (100, 1),
        (101, "stale"),
        (200, 2),
        (300, 3),
        (301, "stale"),
        (9000, 9),
    ]
    assert (set(known[7:]), newest) == ({(9006, "stale")}, (20000, 20))  # both may mark that gap
    assert bench.stored("a.mine") == [(200, "пуск"), (301, "stale"), (20000, "стоп")]
    assert bench.stored("a.both")[:4] == [(200, 20), (300, 30), (301, "stale"), (9000, 90)]
    assert bench.stored("a.theirs") == [(9000, 7), *known[7:]]
    assert write_times(bench) == [100, 200, 300]
    assert not left.exists()


def test_with_no_term_between_it_joins_on_without_a_gap(bench, left):
    take_term(bench, left)
    bench.writer.commit()
    assert bench.stored("a.x") == [(0, 0), (100, 1), (200, 2), (300, 3), (301, "stale")]
    assert write_times(bench) == [100, 200, 300]


def test_it_is_not_written_to_another_database(left, postgresql):
    other = Bench(open_database(postgresql()))
    other.now_ms += 5000
    take_term(other, left)
    other.writer.commit()
    assert write_times(other) == []
    assert len(list(left.parent.glob("a-unused-*"))) == 1
    other.engine.dispose()


async def test_a_centre_is_told_to_go_back_for_it(bench, left, url, tmp_path):
    take_term(bench, tmp_path / "b.db")
    bench.commit(batch(9000, {"a.x": 9}))
    folder = write_project(tmp_path / "a", f'archive: {{url: "{url}"}}\n{EMPTY_PROJECT}')
    (folder / "data").mkdir()
    left.rename(folder / "data" / "spool.db")
    plant = Plant(folder, lambda: T0 + 10**7)
    await plant.start()
    await plant.stop()
    assert plant.backfill_log.since(0) == {EVERY_DEVICE: T0 + 200}
