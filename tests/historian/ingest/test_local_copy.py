"""States through kills, outages and full disks, with the archive's writer stepped by hand."""

import shutil
from concurrent.futures import Future

import pytest

from scada_web.core.database import DatabaseError, open_database
from scada_web.core.events import Event, EventKind
from scada_web.historian.archive import Archive
from scada_web.historian.event_log import EventFilter, find_events
from scada_web.historian.ingest import local_copy, reserved_log
from scada_web.historian.ingest.alarm_journal import JournalRow, transitions
from scada_web.historian.ingest.batcher import Batcher
from scada_web.historian.ingest.local_copy import LocalCopy
from scada_web.historian.ingest.progress import read_progress
from scada_web.historian.ingest.spool import Spool
from scada_web.project.model import ArchiveSettings
from tests.support.archive import T0, batch, on_sqlite, stored

TOTAL = ("computed", "сума")


def total(value):
    return f'{{"totals":[["total",{float(value)}]]}}'


def row(at, state, alarm="a.x.high"):
    return JournalRow(T0 + at, alarm, "raise", state, "high", True, f'{{"at":{at}}}')


class Server:
    """One machine's data folder. To start again without `stop` is to have been killed."""

    def __init__(self, engine, folder):
        self.engine, self.folder = engine, folder
        folder.mkdir()

    def start(self, *, away=False, **options):
        self.copy, spool = LocalCopy(self.folder), Spool(self.folder / "spool.db")
        engine = None if away else self.engine
        self.writer = Batcher(engine, lambda: T0, spool, self.copy, **options)
        self.writer.absence = "it is away" if away else None
        return self.writer.resumed

    def fill_disk(self):
        self.writer._backlog._spool.path = self.folder / "no room" / "spool.db"

    def step(self, at, value, *journal, tag="a.x"):
        """A sample, a total of the same value and an event."""
        self.writer.add([batch(at, {tag: value})])
        self.writer.log(Event(T0 + at, EventKind.WRITE, tag, f"step {at}"))
        self.writer.save({TOTAL: total(value)}, list(journal), saved := Future())
        self.settle()
        return saved

    def settle(self):
        if self.writer.absence:
            self.writer.pack()
        else:
            self.writer.commit()
        self.writer.review()

    def events(self, kind):
        found = find_events(self.engine, EventFilter(kinds=[kind]), 999, oldest_first=True)
        return [event.message for event in found]

    def said(self, words):
        return sum(words in message for message in self.events(EventKind.ERROR))

    @property
    def total(self):
        return read_progress(self.engine).states[TOTAL]


@pytest.fixture
def server(bench, tmp_path):
    server = Server(bench.engine, tmp_path / "a")
    server.start()
    server.step(0, 4.2)
    return server


def journal_of(bench):
    rows = bench.rows(transitions)
    return [(r["time_ms"] - T0, r["state"], r["until_ms"] and r["until_ms"] - T0) for r in rows]


@on_sqlite
@pytest.mark.parametrize("starts_away", [False, True])
@pytest.mark.parametrize("is_killed", [False, True])
@pytest.mark.parametrize("is_full", [False, True])
def test_a_total_and_an_unanswered_alarm_outlast(server, bench, is_full, is_killed, starts_away):
    server.writer.absence = "it is down"
    if is_full:
        server.fill_disk()
    server.step(1000, 20, row(1000, "unacknowledged"))
    server.step(2000, 35.2, row(2000, "returned"))
    if not is_killed:
        server.writer.close()

    resumed = server.start(away=starts_away)
    assert resumed.states[TOTAL] == total(35.2)
    assert resumed.alarms["a.x.high"][0] == "returned"
    if starts_away:
        server.settle()
        assert server.writer.join(bench.engine)
    server.step(9000, 36)
    assert server.total == total(36)
    assert journal_of(bench) == [(1000, "unacknowledged", 2000), (2000, "returned", None)]
    assert server.events(EventKind.WRITE) == [f"step {at}" for at in (0, 1000, 2000, 9000)]
    assert server.said("its last samples are lost") == is_full
    samples = bench.stored("a.x")
    known = [(1, "stale")] if is_full else [(1000, 20), (2000, 35.2), (2001, "stale")]
    assert (samples[: len(known) + 1], samples[-1]) == ([(0, 4.2), *known], (9000, 36))
    assert all(value == "stale" for _, value in samples[len(known) : -1])


def test_states_and_renamed_alarms_are_written_on_every_database(server, bench):
    rows = (
        row(1, "returned", "a.x.high"),
        row(2, "normal", "a.x.high"),
        row(3, "shelved", "b.x.low"),
    )
    renaming = {"devices": {"a": "я", "я": "a"}, "tags": {}}
    server.step(1, 5, *rows, renaming, row(4, "returned", "я.x.high"))
    server.writer.save({TOTAL: None, ("x", "Gone"): "1", ("x", "gone"): "2"}, [], Future())
    server.settle()
    found = read_progress(bench.engine)
    assert [each["alarm"][0] for each in bench.rows(transitions)] == ["я", "я", "b", "я"]
    assert found.alarms == {
        "b.x.low": ("shelved", '{"at":3}'),
        "я.x.high": ("returned", '{"at":4}'),
    }
    assert found.states == {("x", "Gone"): "1", ("x", "gone"): "2"}
    copied = server.start(away=True)
    assert (copied.alarms, copied.states) == (found.alarms, found.states)


@on_sqlite
def test_what_was_written_unbeknown_to_the_copy_is_not_written_twice(server, bench):
    server.writer.add([batch(1000, {"a.x": 5})])
    server.writer.save({}, [row(1000, "unacknowledged")], Future())
    server.writer.pack()
    server.writer.db_writer.deliver()
    server.start(away=True)
    assert server.writer.join(bench.engine)
    server.step(9000, 6)
    assert journal_of(bench) == [(1000, "unacknowledged", None)]
    assert bench.stored("a.x") == [(0, 4.2), (1000, 5), (1001, "stale"), (9000, 6)]


@on_sqlite
def test_a_long_outage_fills_neither_the_spool_nor_the_reserve(server, bench, monkeypatch):
    monkeypatch.setattr(local_copy, "MAX_RECORD_BYTES", 5000)
    server.start()
    server.writer.settings = ArchiveSettings("", spool_bytes=30_000)
    server.writer.absence = "it is down"
    for at in range(200, 300):
        saved = server.step(at, at, row(at, "returned" if at % 2 else "unacknowledged"))
    assert isinstance(saved.exception(0), DatabaseError)
    assert server.writer.health.spooled_bytes < 40_000
    assert len(server.copy.after(0)) < 20
    assert server.start(away=True).states[TOTAL] == total(299)
    assert server.writer.join(bench.engine)
    server.writer.db_writer.deliver()
    server.start()
    server.settle()
    assert (server.total, journal_of(bench)[-1]) == (total(299), (299, "returned", None))
    assert not server.said("set aside")


@on_sqlite
def test_a_lost_spool_costs_no_state(server):
    server.writer.absence = "it is down"
    server.step(1000, 35.2)
    (server.folder / "spool.db").write_bytes(b"not a database" * 99)
    assert server.start().states[TOTAL] == total(35.2)


@on_sqlite
@pytest.mark.parametrize("starts_away", [False, True])
def test_a_restored_database_is_not_overridden(server, bench, tmp_path, starts_away):
    bench.engine.dispose()
    shutil.copy(bench.engine.url.database, tmp_path / "backup.db")
    server.step(1000, 100, tag="a.later")
    server.writer.close()
    server.engine = restored = open_database(f"sqlite:///{tmp_path}/backup.db")
    if starts_away:
        server.start(away=True)
        server.step(2000, 101, tag="a.later")
        assert not server.writer.join(restored)
        server.writer.close()
    for _ in range(2):
        assert server.start().states[TOTAL] == total(5.2 if starts_away else 4.2)
        server.settle()
    assert stored(restored, "a.x")[:2] == [(0, 4.2), (1, "stale")]
    if starts_away:
        assert (2000, 101) in stored(restored, "a.later")
    restored.dispose()


@on_sqlite
@pytest.mark.parametrize("has_spool", [False, True])
def test_a_server_without_a_copy_adds_to_what_the_database_holds(server, bench, has_spool):
    server.step(500, 30, row(500, "shelved"))
    server.writer.absence = "it is down" if has_spool else None
    server.step(1000, 35)
    for path in server.folder.glob("state*"):  # as release 1 leaves the folder
        path.unlink()
    for at, value in [(2000, 1), (3000, 2)]:
        server.start(away=True)
        assert not server.copy.departure.is_complete
        raised = row(at, "unacknowledged"), row(at, "returned", "a.new.high")
        server.step(at, value, *raised, tag="a.new")
    assert not server.writer.join(bench.engine)
    for _ in range(2):
        resumed = server.start()
        assert resumed.states[TOTAL] == total(37)
        states = {alarm: state for alarm, (state, _) in resumed.alarms.items()}
        assert states == {"a.x.high": "shelved", "a.new.high": "returned"}
    server.settle()
    assert (server.total, read_progress(bench.engine).alarms) == (total(37), resumed.alarms)
    assert bench.stored("a.x") == [(0, 4.2), (500, 30), (1000, 35), (1001, "stale")]
    assert bench.stored("a.new") == [(2000, 1), (2001, "stale"), (3000, 2), (3001, "stale")]
    assert (len(server.events(EventKind.WRITE)), len(journal_of(bench))) == (5, 5)


@on_sqlite
def test_a_deposed_server_adds_history_and_no_state(server, bench, tmp_path):
    other = Server(bench.engine, tmp_path / "b")
    server.start(has_standby=True)
    server.writer.absence = "it is cut off"
    unconfirmed = server.step(1000, 10, row(1000, "unacknowledged"))
    server.writer.close()
    assert isinstance(unconfirmed.exception(0), DatabaseError)
    assert other.start(has_standby=True).states[TOTAL] == total(4.2)
    other.step(5000, 50, row(5000, "acknowledged")).result(0)
    resumed = server.start(has_standby=True)
    server.settle()
    assert resumed.states[TOTAL] == server.total == total(50)
    assert resumed.alarms["a.x.high"][0] == "acknowledged"
    assert journal_of(bench) == [(5000, "acknowledged", None), (1000, "unacknowledged", 1000)]


@on_sqlite
def test_when_nothing_can_be_written_the_next_start_says_so(server, monkeypatch):
    def refuse(*_, **__):
        raise OSError(28, "No space left on device")

    server.writer.absence = "it is down"
    server.fill_disk()
    with monkeypatch.context() as patch:
        patch.setattr(reserved_log, "_write", refuse)
        server.step(1000, 35.2)
        server.writer.close()
    for _ in range(2):
        server.start()
        server.settle()
    assert server.said("may have gone back") == 1


@on_sqlite
def test_what_is_gathered_goes_into_one_commit_and_in_order(bench, tmp_path):
    archive = Archive(bench.engine, tmp_path)
    archive.states.put("x", "a", 0)
    with archive.one_commit():
        archive.states.put("x", "a", 1)
        archive._take(samples=True)  # as the packing thread may, at any moment
        assert not archive._batcher.pack()
        archive.states.put("x", "b", 2)
    archive.states.put("x", "b", 3)
    archive.close()
    found = read_progress(bench.engine)
    assert (found.last_commit, found.states) == (1, {("x", "a"): "1", ("x", "b"): "3"})


def test_a_write_that_is_cut_short_costs_only_itself(tmp_path):
    log = reserved_log.ReservedLog(tmp_path / "log")
    log.begin(b"first")
    log.append(b"second", sync=False)
    for write in (lambda: log.append(b"third", sync=False), lambda: log.begin(b"anew")):
        records = reserved_log.ReservedLog(tmp_path / "log").read()
        before = {path: path.read_bytes() for path in tmp_path.iterdir()}
        write()
        [(path, old, new)] = [
            (path, old, new) for path, old in before.items() if (new := path.read_bytes()) != old
        ]
        for cut in range(len(new.rstrip(b"\0"))):
            path.write_bytes(new[:cut] + old[cut:])
            assert reserved_log.ReservedLog(tmp_path / "log").read() == records
        path.write_bytes(new)
    assert reserved_log.ReservedLog(tmp_path / "log").read() == [b"anew"]
